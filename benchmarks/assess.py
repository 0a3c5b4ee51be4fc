"""The error that `assess()` reports, beside the true error of the same recipe.

    python benchmarks/assess.py [--replications 40] [--designs noise sparse binomial]

Each data set is fitted with 5-fold tuning and assessed in 10 outer folds. The truth is that fit's
error on 4000 new rows. Brackets hold Monte Carlo standard errors.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import pysubshrink as ss

NEW_ROWS = 4000
DESIGNS = {  # the family, n, p, and the coefficient of three columns
    "noise": ("gaussian", 50, 200, 0.0),
    "sparse": ("gaussian", 100, 200, 0.7),
    "binomial": ("binomial", 150, 20, 1.0),
}


def replicate(family: str, n: int, p: int, beta: float, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n + NEW_ROWS, p))
    eta = beta * X[:, :3].sum(axis=1)
    y = rng.normal(eta) if family == "gaussian" else rng.binomial(1, expit(eta))
    model = ss.SubsetShrinkage(y[:n], X[:n], family=family)
    fit = model.fit(k_max=6, n_lambda=5, cv=5, repeats=1, seed=seed, n_jobs=1)
    found = fit.assess(seed=seed, n_jobs=1).summary_frame().loc["model"]
    new, y = fit.predict(X[n:], which="linear").to_numpy(), y[n:]
    truth = np.mean(
        (y - new) ** 2 if family == "gaussian" else 2 * (np.logaddexp(0, new) - y * new)
    )
    return {
        "true": truth,
        "tuning": fit.tuning["error"].min(),
        "assessed": found["error"],
        "assessed − true": found["error"] - truth,
        "R²": found["rsquared"],
        "within 2 se": abs(found["error"] - truth) < 2 * found["se"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in args.designs:
        runs = [replicate(*DESIGNS[name], seed) for seed in range(args.replications)]
        table = pd.DataFrame(runs).astype(float)
        cells = [f"{key} {table[key].mean():.3f} ({table[key].sem():.3f})" for key in table]
        print(f"{name}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
