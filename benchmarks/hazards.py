"""How often `check_hazards()` rejects at 5%, where the hazards are proportional and where not.

    python benchmarks/hazards.py [--replications 400]

There are 300 rows and 6 columns, of which 3 matter, and about 30% of the times are censored. The
fit keeps the first, with k = 2 and λ = 3. Clusters share it and half the variance of a Gaussian
copula, which leaves each row's own hazard proportional. Sampling weights are log-normal. A quarter
of the first column is imputed 5 times from other rows. In the last setting its effect ends early.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr

import pysubshrink as ss
from measuring import header, row

N = 300
SETTINGS = {
    "independent rows": {},
    "60 clusters": {"clusters": 60},
    "15 clusters": {"clusters": 15},
    "60 clusters, not declared": {"clusters": 60, "declared": False},
    "60 clusters across 100 strata": {"clusters": 60, "strata": 100},
    "sampling weights": {"weighted": True},
    "5 imputations": {"imputations": 5},
    "an effect that ends": {"ends": 0.5},
}


def trial(
    seed: int,
    clusters: int = N,
    declared: bool = True,
    strata: int = 1,
    weighted: bool = False,
    imputations: int = 0,
    ends: float = np.inf,
) -> list[float]:
    """The p-values of the first term and of the global test."""
    rng = np.random.default_rng(seed)
    cluster, X = np.arange(N) % clusters, rng.normal(size=(N, 6))
    X[:, 0] = X[cluster, 0]
    draws = -np.log(ndtr((rng.normal(size=N) + rng.normal(size=N)[cluster]) / np.sqrt(2)))
    early, late = np.exp(0.6 * X[:, :3].sum(axis=1)), np.exp(0.6 * X[:, 1:3].sum(axis=1))
    time = np.minimum(draws / early, ends) + np.maximum(draws - early * ends, 0) / late
    censored = rng.exponential(3, N)
    data = pd.DataFrame(X).add_prefix("x").assign(time=np.minimum(time, censored))
    data["status"] = time < censored
    options = {"cluster": cluster} if clusters < N and declared else {}
    if strata > 1:
        options["strata"] = rng.permutation(N) % strata
    if weighted:
        options |= {"weights": rng.lognormal(0, 0.7, N), "weight_type": "sampling"}
    frames = [data.assign(x0=imputed(X[:, 0], data, rng)) for _ in range(imputations)]
    model = ss.subshrink(
        "Surv(time, status) ~ .", frames or data, family="cox", keep="x0", **options
    )
    return model.fit(k=2, lam=3).check_hazards()["pvalue"].iloc[[0, -1]].tolist()


def imputed(x: np.ndarray, data: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """The first quarter of x, drawn from a regression on the others, the status and the hazard."""
    gaps, hazard = N // 4, -np.log1p(-data["time"].rank() / (N + 1))
    Z = np.column_stack([np.ones(N), data[["x1", "x2", "status"]], hazard]).astype(float)
    seen = rng.integers(gaps, N, N - gaps)
    mean = Z @ np.linalg.lstsq(Z[seen], x[seen])[0]
    return np.r_[mean[:gaps] + rng.choice((x - mean)[seen], gaps), x[gaps:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=400)
    seeds = range(parser.parse_args().replications)
    warnings.simplefilter("ignore", UserWarning)
    header("Rejections at 5%", "setting", "first term", "global")
    for name, setting in SETTINGS.items():
        rejected = np.mean([np.less(trial(seed, **setting), 0.05) for seed in seeds], axis=0)
        row(name, *(f"{share:.1%}" for share in rejected))


if __name__ == "__main__":
    main()
