"""How often the 95% intervals of `measures()` and `at_threshold()` hold the truth.

    python benchmarks/validation.py [--cohorts 400] [--nested 100] [--designs binomial horizon]

On a new cohort, one fitted model is scored on many samples, and the truth is its measure on a very
large one. In outer folds, every sample gets a tuned model of its own, and the truth is that
model's measure on new rows. Coverage is in percent, with the Monte Carlo standard error of 95%.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import pysubshrink as ss
from pysubshrink.model.assessment import Assessment

N, N_TRAINING, N_TRUTH, N_NESTED_TRUTH, THRESHOLD = 500, 200, 200_000, 10_000, 0.3
COLUMNS = ["a", "b", "c", "d", "e", "f"]
RESPONSES = {"gaussian": "level", "binomial": "ill", "poisson": "visits", "cox": "Surv(time, died)"}


class Design(NamedTuple):
    family: str
    weighted: bool = False
    cluster_size: int = 1
    horizon: float | None = None


DESIGNS = {
    "binomial": Design("binomial"),
    "weighted": Design("binomial", weighted=True),
    "clustered": Design("binomial", cluster_size=10),
    "gaussian": Design("gaussian"),
    "poisson": Design("poisson"),
    "cox": Design("cox"),
    "horizon": Design("cox", horizon=1.0),
    "horizon, both": Design("cox", weighted=True, cluster_size=10, horizon=1.0),
}
NESTED = ("binomial", "gaussian", "horizon")


def sample(design: Design, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Two columns matter. A cluster shares half of their variance, and an effect of its own."""
    site = np.arange(n) // design.cluster_size
    X = (rng.normal(size=(n, len(COLUMNS))) + rng.normal(size=(n, len(COLUMNS)))[site]) / 2**0.5
    eta = X[:, :2] @ [0.8, 0.5] + 0.5 * rng.normal(size=n)[site] - 0.8
    time, end = rng.exponential(np.exp(-eta)), rng.uniform(0, 3, n)
    ill = rng.binomial(1, expit(eta))
    return pd.DataFrame(X, columns=COLUMNS).assign(
        level=rng.normal(eta),
        ill=ill,
        visits=rng.poisson(np.exp(eta / 2 + 1)),
        time=np.minimum(time, end),
        died=1 * (time < end),
        site=site,
        weight=rng.uniform(1, 3, n) * (2 - ill),
    )


def model_of(design: Design, rows: pd.DataFrame) -> Any:
    options = {"weights": "weight", "weight_type": "sampling"} if design.weighted else {}
    options |= {"cluster": "site"} if design.cluster_size > 1 else {}
    formula = f"{RESPONSES[design.family]} ~ {' + '.join(COLUMNS)}"
    return ss.SubsetShrinkage.from_formula(formula, rows, family=design.family, **options)


def table_of(assessed: Assessment) -> pd.DataFrame:
    table = assessed.measures()
    return pd.concat([table, assessed.at_threshold(THRESHOLD)]) if "auc" in table.index else table


def truth_of(fit: Any, design: Design, rows: pd.DataFrame) -> pd.Series:
    return table_of(fit.assess(rows, horizon=design.horizon))["estimate"]


def holds(assessed: Assessment, truth: pd.Series) -> pd.Series:
    """A missing interval counts as a miss."""
    table = table_of(assessed)
    return (table["ci_lower"] <= truth) & (truth <= table["ci_upper"])


def on_cohorts(design: Design, count: int, rng: np.random.Generator) -> list[pd.Series]:
    fit = model_of(design, sample(design, N_TRAINING, rng)).fit(k=3, lam=0)
    truth = truth_of(fit, design, sample(design, N_TRUTH, rng))
    cohorts = (sample(design, N, rng) for _ in range(count))
    return [holds(fit.assess(rows, horizon=design.horizon), truth) for rows in cohorts]


def in_folds(design: Design, count: int, rng: np.random.Generator) -> list[pd.Series]:
    found = []
    for _ in range(count):
        model = model_of(design, sample(design, N_TRAINING, rng))
        fit = model.fit(k_max=4, n_lambda=3, select="bic", n_jobs=1)
        truth = truth_of(fit, design, sample(design, N_NESTED_TRUTH, rng))
        found.append(holds(fit.assess(cv=5, horizon=design.horizon, n_jobs=1), truth))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cohorts", type=int, default=400)
    parser.add_argument("--nested", type=int, default=100)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    studies = [
        ("New cohorts", on_cohorts, args.cohorts, args.designs),
        ("Outer folds", in_folds, args.nested, [name for name in args.designs if name in NESTED]),
    ]
    for title, study, count, names in studies:
        if count and names:
            rngs = {name: np.random.default_rng(list(name.encode())) for name in names}
            runs = {name: pd.DataFrame(study(DESIGNS[name], count, rngs[name])) for name in names}
            table = 100 * pd.DataFrame({name: run.mean() for name, run in runs.items()})
            print(f"{title}: {count} each, standard error {100 * (0.95 * 0.05 / count) ** 0.5:.1f}")
            print(table.to_string(na_rep="", float_format="{:.1f}".format), flush=True)


if __name__ == "__main__":
    main()
