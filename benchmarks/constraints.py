"""What constraints cost in time, and what hierarchy gains in error beside the lasso.

    python benchmarks/constraints.py paths
    python benchmarks/constraints.py interactions

Times are seconds of CPU on one thread, after a warm-up.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds

MAINS = 30
PAIRS = list(combinations(range(MAINS), 2))
PARENTS = {f"x{MAINS + 1 + i}": [f"x{a + 1}", f"x{b + 1}"] for i, (a, b) in enumerate(PAIRS)}


def correlated(n: int, p: int, rng: np.random.Generator) -> np.ndarray:
    """Neighbouring columns have correlation 0.5."""
    X = rng.normal(size=(n, p))
    for j in range(1, p):
        X[:, j] = 0.5 * X[:, j - 1] + np.sqrt(0.75) * X[:, j]
    return X


def with_interactions(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """All 465 columns, and a mean with five main effects and three of their interactions."""
    M = correlated(n, MAINS, rng)
    a, b, c, d, e = M[:, ::6].T
    mean = a - b + c + 0.5 * (d - e) + a * b - 0.7 * c * d + 0.5 * a * e
    return np.column_stack([M, *(M[:, i] * M[:, j] for i, j in PAIRS)]), mean


def designs() -> Iterator[tuple[str, np.ndarray, np.ndarray, str]]:
    rng = np.random.default_rng(0)
    for n, p in [(200, 40), (200, 465), (100, 4000), (2000, 465)]:
        if p == 465:
            X, mean = with_interactions(n, rng)
        else:
            X = correlated(n, p, rng)
            mean = X[:, : 40 : 40 // 8] @ np.resize([1, 1, -1], 8)
        yield f"{n:,} × {p:,}", X, mean + mean.std() * rng.normal(size=n), "gaussian"
        if (n, p) == (200, 465):
            yield f"{n} × {p}, binomial", X, rng.random(n) < 1 / (1 + np.exp(-mean)), "binomial"


def constraints_for(p: int) -> dict[str, dict[str, Any]]:
    neighbours = {
        f"x{j + 1}": [f"x{j - p // 2 + 1}", f"x{j - p // 2}"] for j in range(p // 2 + 1, p)
    }
    parents = PARENTS if p == 465 else neighbours
    return {
        "β ≥ 0": {"bounds": (0, None)},
        "box": {"bounds": (-0.5, 0.5)},
        "strong": {"hierarchy": parents},
        "weak": {"hierarchy": ("weak", parents)},
        "exclusive": {"exclusive": [[f"x{j}", f"x{j + 5}"] for j in range(1, p - 5)]},
    }


def paths() -> None:
    title = "A path of k ≤ 15 and 100 λ: seconds when free, and ratios to that"
    header(title, "design", "penalty", "free", *constraints_for(40))
    for name, X, y, family in designs():
        for penalty in ("l2", "l1", "ridge", "none"):
            model = partial(ss.SubsetShrinkage, y, X, family=family, penalty=penalty)
            free, *others = (
                seconds(partial(model(**options).fit_path, 15, progress=False), 3)
                for options in [{}, *constraints_for(X.shape[1]).values()]
            )
            row(name, penalty, f"{free:.3f}", *(f"{each / free:.2f}" for each in others))


def interactions(seeds: int = 10) -> None:
    title = f"All pairwise interactions of {MAINS} columns, means of {seeds} draws"
    header(title, "rows", "SNR", "method", "relative error", "columns", "seconds")
    for n, snr in [(100, 3), (200, 1), (200, 3), (1000, 1)]:
        results: dict[str, list[tuple[float, int, float]]] = {}
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            (X, mean), (new, new_mean) = with_interactions(n, rng), with_interactions(5000, rng)
            y = mean + new_mean.std() / np.sqrt(snr) * rng.normal(size=n)
            for name, method in METHODS.items():
                start = time.process_time()
                predict, size = method(y, X)
                took = time.process_time() - start
                error = np.mean((predict(new) - new_mean) ** 2) / new_mean.var()
                results.setdefault(name, []).append((error, size, took))
        for name, found in results.items():
            error, size, took = np.mean(found, axis=0)
            row(n, snr, name, f"{error:.3f}", f"{size:.1f}", f"{took:.2f}")


def ours(y: np.ndarray, X: np.ndarray, **options: Any) -> tuple[Callable[..., Any], int]:
    fit = ss.SubsetShrinkage(y, X, **options).fit(n_jobs=1, progress=False)
    return fit.predict, len(fit.selected)


def lasso(y: np.ndarray, X: np.ndarray) -> tuple[Callable[..., Any], int]:
    """On standardised columns, with 10 folds and glmnet's depth of grid."""
    tuned = LassoCV(cv=10, eps=1e-2 if len(X) < X.shape[1] else 1e-4)
    return make_pipeline(StandardScaler(), tuned).fit(X, y).predict, np.count_nonzero(tuned.coef_)


METHODS = {"strong hierarchy": partial(ours, hierarchy=PARENTS), "free": ours, "lasso": lasso}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["paths", "interactions"])
    table = parser.parse_args().table
    warnings.simplefilter("ignore")
    X, y = with_interactions(60, np.random.default_rng(0))
    for method in METHODS.values():
        method(y, X)
    {"paths": paths, "interactions": interactions}[table]()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
