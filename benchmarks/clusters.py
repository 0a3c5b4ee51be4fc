"""The error and coverage of `inference()`, and of the jackknife alone, when rows come in clusters.

    python benchmarks/clusters.py [--replications 100] [--splits 6] [--families gaussian cox]

There are 400 rows and 10 independent columns, of which the first has an effect. Half of each
column's variance lies between clusters, and each cluster shifts the response. Figures are
percentages, with Monte Carlo standard errors in brackets.
"""

import argparse
import warnings

import numpy as np
from scipy import stats

import pysubshrink as ss
from pysubshrink.model.holder import state_of
from pysubshrink.search.unshrunk import unshrunk
from pysubshrink.uncertainty.clusters import jackknife

FAMILIES = ["gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox"]
ROWS, COLUMNS, LEVEL, COVERAGE = 400, 10, 0.05, 0.9
BETA = np.r_[0.8, np.zeros(COLUMNS - 1)]


def draw(family: str, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The response, the columns and the clusters.

    The noise is correlated within a cluster, but each row alone follows the family with the
    coefficients BETA. So those are the truth for every family.
    """
    rng, cluster = np.random.default_rng(seed), np.arange(ROWS) % count
    shape = ROWS, COLUMNS + 1
    Z = (rng.normal(size=(count, shape[1]))[cluster] + rng.normal(size=shape)) / np.sqrt(2)
    X, noise = Z[:, 1:], Z[:, 0]
    eta, u = X @ BETA, stats.norm.cdf(noise)
    if family == "cox":
        times, ends = -np.log(u) / np.exp(eta), rng.exponential(3, ROWS)
        return np.c_[np.minimum(times, ends), times <= ends], X, cluster
    y = {
        "gaussian": lambda: eta + noise,
        "binomial": lambda: (stats.logistic.ppf(u) < eta).astype(float),
        "poisson": lambda: stats.poisson.ppf(u, np.exp(eta)),
        "negative_binomial": lambda: stats.nbinom.ppf(u, 2, 2 / (2 + np.exp(eta))),
        "gamma": lambda: stats.gamma.ppf(u, 3) * np.exp(eta),
    }[family]()
    return y, X, cluster


def by_splitting(model: ss.SubsetShrinkage, splits: int) -> list[bool]:
    """Whether there is a false finding, whether all intervals cover, and whether x1 is found."""
    tests = model.fit(k=3, lam=0, n_jobs=1).inference(n_splits=splits, n_jobs=1)
    table = tests.summary_frame(1 - COVERAGE).loc[[f"x{j + 1}" for j in range(COLUMNS)]]
    found = table["pvalue"].to_numpy() < LEVEL
    covers = (table["ci_lower"] <= BETA) & (table["ci_upper"] >= BETA)
    return [found[1:].any(), covers.all(), found[0]]


def by_jackknife(model: ss.SubsetShrinkage) -> float:
    """The share of single intervals that cover, with three columns and no selection."""
    data = state_of(model).data.rows(np.arange(ROWS), np.arange(3))
    fit = unshrunk(data)
    errors = jackknife(fit, data)
    width = stats.t.ppf((1 + COVERAGE) / 2, errors.df) * errors.se
    return np.mean(np.abs(fit.estimate - BETA[:3]) <= width)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--splits", type=int, default=6)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| family | clusters | false finding, without `cluster` | coverage, without "
        "| false finding | coverage | power | jackknife alone |\n" + "|---" * 8 + "|"
    )
    for family in arguments.families:
        for count in (20, 100):
            rows = []
            for seed in range(arguments.replications):
                y, X, cluster = draw(family, count, seed)
                plain = by_splitting(ss.SubsetShrinkage(y, X, family=family), arguments.splits)
                model = ss.SubsetShrinkage(y, X, family=family, cluster=cluster)
                rows.append(
                    [*plain[:2], *by_splitting(model, arguments.splits), by_jackknife(model)]
                )
            shares = 100 * np.array(rows, dtype=float)
            pairs = zip(shares.mean(axis=0), stats.sem(shares), strict=True)
            cells = " | ".join(f"{mean:.0f} ({se:.1f})" for mean, se in pairs)
            print(f"| {family} | {count} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
