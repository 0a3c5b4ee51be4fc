"""Bias, coverage and width of the 95% intervals of `effects()`, where the true effect is 0.

    python benchmarks/effects.py [--replications 300] [--families | --features]

Five independent Gaussian columns each add `to_exposure` to the exposure and `to_outcome` to the
linear predictor. The other columns are noise, and both errors have variance 1. The oracle is the
same unshrunk fit and robust error on the five true confounders. "Single" is the kept coefficient
of a fit that BIC tunes. Monte Carlo standard errors are in brackets.

`--features` counts false findings with strata, clusters, sampling weights and interactions.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

import pysubshrink as ss
from measuring import header, row
from uncertainty import response

FIRST_SEED = 1000
CONFOUNDERS = 5
SETTINGS = [  # family, n, p, to_exposure, to_outcome
    ("gaussian", 150, 20, 0.8, 0.2),
    ("gaussian", 150, 20, 0.25, 0.25),
    ("gaussian", 150, 200, 0.8, 0.2),
    ("gaussian", 150, 200, 0.25, 0.25),
]
FAMILIES = ("binomial", "poisson", "negative_binomial", "gamma", "cox")
FEATURES = [
    *product(("gaussian", "binomial", "poisson"), ("clusters", "sampling weights", "interactions")),
    *product(["cox"], ("clusters", "sampling weights", "interactions", "5 strata", "100 strata")),
    *product(["cox"], ("100 strata within clusters", "100 strata across clusters")),
]


def trial(seed: int, family: str, n: int, p: int, to_exposure: float, to_outcome: float) -> list:
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    common = X[:, :CONFOUNDERS].sum(axis=1)
    X = np.column_stack([to_exposure * common + rng.normal(size=n), X])
    eta = to_outcome * common
    y = eta + rng.normal(size=n) if family == "gaussian" else response(rng, family, eta)
    fit = ss.SubsetShrinkage(y, X, family=family, keep="x1", penalty="none").fit(
        select="bic", k_max=8
    )
    true = [f"x{j + 1}" for j in range(1 + CONFOUNDERS)]
    oracle = ss.SubsetShrinkage(y, X[:, : len(true)], family=family, keep=true).fit(k=0, lam=0)
    ours, best = (one.effects(n_jobs=1).summary_frame().loc["x1"] for one in (fit, oracle))
    covers = [one["ci_lower"] <= 0 <= one["ci_upper"] for one in (ours, best)]
    widths = [one["ci_upper"] - one["ci_lower"] for one in (ours, best)]
    return [fit.params["x1"], ours["coef"], *covers, widths[0] / widths[1]]


def rejects(seed: int, family: str, feature: str) -> bool:
    """Whether a true effect of 0 has p < 0.05, in 400 rows with this feature and 12 columns."""
    rng, n = np.random.default_rng(seed), 400
    d = pd.DataFrame(rng.normal(size=(n, 12))).add_prefix("x")
    common, terms, options = d.iloc[:, :CONFOUNDERS].sum(axis=1), " + ".join(d), {}
    d["exposure"], eta = 0.5 * common + rng.normal(size=n), 0.15 * common
    if "strata" in feature:
        count = int(feature.split()[0])
        options["strata"] = labels = np.arange(n) % count
        d["exposure"] += 10 * labels
        eta += rng.normal(size=count)[labels]
    if "clusters" in feature:
        labels = rng.permutation(n) % 40 if "across" in feature else np.arange(n) % 50
        options["cluster"] = labels
        d["exposure"] += rng.normal(size=50)[labels]
        eta += 0.5 * rng.normal(size=50)[labels]
    if "weights" in feature:
        options |= {"weights": rng.integers(2000, 60000, n), "weight_type": "sampling"}
    if "interactions" in feature:
        d["x0"] += 6  # so that its product with the exposure is nearly the exposure
        terms = f"({terms}) * exposure + I(exposure**2)"
    y = eta + rng.normal(size=n) if family == "gaussian" else response(rng, family, eta.to_numpy())
    d[["y", "event"]] = y if family == "cox" else np.column_stack([y, y])
    formula = f"{'Surv(y, event)' if family == 'cox' else 'y'} ~ exposure + {terms}"
    fit = ss.subshrink(formula, d, family=family, keep="exposure", **options).fit(k=0, lam=0)
    return bool(fit.effects(n_jobs=1).summary_frame()["pvalue"].item() < 0.05)


def print_rejections(replications: int) -> None:
    header(f"{replications} data sets each", "family", "with", "rejections at 5%, %")
    for family, feature in FEATURES:
        seeds = range(FIRST_SEED, FIRST_SEED + replications)
        share = np.mean([rejects(seed, family, feature) for seed in seeds])
        error = np.sqrt(share * (1 - share) / replications)
        row(family, feature, f"{100 * share:.1f} ({100 * error:.1f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--families", action="store_true")
    parser.add_argument("--features", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.features:
        print_rejections(options.replications)
        return
    settings = [(name, 150, 20, 0.8, 0.2) for name in FAMILIES] if options.families else SETTINGS
    design = "family", "n", "p", "to exposure", "to outcome"
    results = "bias, single", "bias", "coverage, %", "oracle's, %", "width / oracle's"
    header(f"{options.replications} data sets each", *design, *results)
    for setting in settings:
        seeds = range(FIRST_SEED, FIRST_SEED + options.replications)
        found = np.array([trial(seed, *setting) for seed in seeds]) * [1, 1, 100, 100, 1]
        errors = found.std(axis=0, ddof=1) / np.sqrt(len(found))
        cells = zip(found.mean(axis=0), errors, (3, 3, 1, 1, 2), strict=True)
        row(*setting, *(f"{mean:.{d}f} ({error:.{d}f})" for mean, error, d in cells))


if __name__ == "__main__":
    main()
