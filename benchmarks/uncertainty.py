"""Coverage of 90% prediction intervals, and the error and power of `inference()` at level 5%.

    python benchmarks/uncertainty.py [--replications 100] [--splits 10] [--families]

Columns are Gaussian with correlation ρ^|i − j|, three have the coefficient β, and σ is 1. Figures
are percentages, with Monte Carlo standard errors in brackets. With --families, the responses are
not Gaussian, and the coefficients are on the scale of the link.
"""

import argparse
import warnings

import numpy as np
from scipy.special import expit

import pysubshrink as ss

FIRST_SEED = 1000  # the rule that combines the splits was chosen on the seeds below 100
TRUE = [0, 5, 10]
SETTINGS = [  # n, p, ρ, β
    (100, 20, 0.0, 1.0),
    (100, 20, 0.8, 1.0),
    (100, 150, 0.5, 1.0),
    (100, 150, 0.9, 0.3),
]
FAMILY_SETTINGS = [  # the family that is fitted, the one that draws the response, and β
    ("binomial", "binomial", 1.2),
    ("poisson", "poisson", 0.5),
    ("poisson", "negative_binomial", 0.5),
    ("negative_binomial", "negative_binomial", 0.5),
    ("gamma", "gamma", 0.5),
    ("cox", "cox", 0.7),
]


def columns(rng: np.random.Generator, n: int, p: int, rho: float) -> np.ndarray:
    X = rng.normal(size=(n, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    return X


def response(rng: np.random.Generator, family: str, eta: np.ndarray) -> np.ndarray:
    """The dispersions are 0.5, and about a quarter of the survival times are censored."""
    mean = np.exp(1 + eta)
    if family == "binomial":
        return rng.binomial(1, expit(eta))
    if family == "cox":
        times, ends = rng.exponential(1 / mean), rng.exponential(1.5, len(eta))
        return np.c_[np.minimum(times, ends), times <= ends]
    if family != "poisson":
        mean = rng.gamma(2, mean / 2)
    return mean if family == "gamma" else rng.poisson(mean)


def replicate_family(fitted: str, drawn: str, beta: float, seed: int, splits: int) -> list[float]:
    rng, n = np.random.default_rng(seed), 200
    X = columns(rng, n + 1000, 20, 0.5)
    eta = beta * X[:, TRUE].sum(axis=1)
    y = response(rng, drawn, eta)
    model = ss.SubsetShrinkage(y[:n], X[:n], family=fitted)
    fit = model.fit(k_max=6, n_lambda=4, cv=3, seed=seed, n_jobs=1)
    coverage = [np.nan, np.nan]
    if fitted not in ("binomial", "cox"):
        covered = is_covered(fit, X[n:], y[n:])
        coverage = [covered.mean(), covered[eta[n:] > np.quantile(eta, 0.75)].mean()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The response is overdispersed")
        return [*coverage, *inference_figures(fit, seed, splits)]


def replicate(n: int, p: int, rho: float, beta: float, seed: int, splits: int) -> list[float]:
    rng = np.random.default_rng(seed)
    X = columns(rng, n + 1000, p, rho)
    y = beta * X[:, TRUE].sum(axis=1) + rng.normal(size=len(X))
    fit = ss.SubsetShrinkage(y[:n], X[:n]).fit(k_max=8, n_lambda=20, seed=seed, n_jobs=1)
    return [is_covered(fit, X[n:], y[n:]).mean(), *inference_figures(fit, seed, splits)]


def is_covered(fit: ss.Fit, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    bounds = fit.get_prediction(X).summary_frame(alpha=0.1)
    return ((bounds["obs_ci_lower"] <= y) & (y <= bounds["obs_ci_upper"])).to_numpy()


def inference_figures(fit: ss.Fit, seed: int, splits: int) -> list[float]:
    """How often a true variable is retained, whether a false one is rejected, and the power."""
    result = fit.inference(n_splits=splits, seed=seed, n_jobs=1)
    rejected = result.pvalues.to_numpy() <= 0.05
    retained = result.summary_frame()["frequency"].iloc[TRUE].mean()
    return [retained, np.delete(rejected, TRUE).any(), rejected[TRUE].mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--families", action="store_true")
    parser.add_argument("--setting", type=int, help="run only this row, counted from 0")
    options = parser.parse_args()
    one, settings, heads = replicate, SETTINGS, ["n", "p", "ρ", "β", "coverage"]
    if options.families:
        one, settings = replicate_family, FAMILY_SETTINGS
        heads = ["family", "drawn from", "β", "coverage", "at high means"]
    heads += ["retained", "family-wise error", "power"]
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    for setting in settings if options.setting is None else [settings[options.setting]]:
        seeds = range(FIRST_SEED, FIRST_SEED + options.replications)
        runs = 100 * np.array([one(*setting, seed, options.splits) for seed in seeds])
        errors = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
        cells = [
            "" if np.isnan(m) else f"{m:.1f} ({e:.1f})"
            for m, e in zip(runs.mean(axis=0), errors, strict=True)
        ]
        print("|", " | ".join([*map(str, setting), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
