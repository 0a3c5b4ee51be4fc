"""Coverage of 90% prediction intervals, and the error and power of `inference()` at level 5%.

    python benchmarks/uncertainty.py [--replications 100] [--splits 10]

Columns are Gaussian with correlation ρ^|i − j|, three have the coefficient β, and σ is 1. Figures
are percentages, with Monte Carlo standard errors in brackets.
"""

import argparse

import numpy as np

import pysubshrink as ss

FIRST_SEED = 1000  # the rule that combines the splits was chosen on the seeds below 100
TRUE = [0, 5, 10]
SETTINGS = [  # n, p, ρ, β
    (100, 20, 0.0, 1.0),
    (100, 20, 0.8, 1.0),
    (100, 150, 0.5, 1.0),
    (100, 150, 0.9, 0.3),
]


def replicate(n: int, p: int, rho: float, beta: float, seed: int, splits: int) -> list[float]:
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n + 1000, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    y = beta * X[:, TRUE].sum(axis=1) + rng.normal(size=len(X))
    fit = ss.SubsetShrinkage(y[:n], X[:n]).fit(k_max=8, n_lambda=20, seed=seed, n_jobs=1)
    bounds = fit.get_prediction(X[n:]).summary_frame(alpha=0.1)
    covered = (bounds["obs_ci_lower"] <= y[n:]) & (y[n:] <= bounds["obs_ci_upper"])
    result = fit.inference(n_splits=splits, seed=seed, n_jobs=1)
    rejected = result.pvalues.to_numpy() <= 0.05
    retained = result.summary_frame()["frequency"].iloc[TRUE].mean()
    return [covered.mean(), retained, np.delete(rejected, TRUE).any(), rejected[TRUE].mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--setting", type=int, choices=range(len(SETTINGS)), help="run only this")
    options = parser.parse_args()
    print(
        "| n | p | ρ | β | coverage | retained | family-wise error | power |\n" + "|---" * 8 + "|"
    )
    for setting in SETTINGS if options.setting is None else [SETTINGS[options.setting]]:
        seeds = range(FIRST_SEED, FIRST_SEED + options.replications)
        runs = 100 * np.array([replicate(*setting, seed, options.splits) for seed in seeds])
        errors = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
        cells = [f"{m:.1f} ({e:.1f})" for m, e in zip(runs.mean(axis=0), errors, strict=True)]
        print("|", " | ".join([*map(str, setting), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
