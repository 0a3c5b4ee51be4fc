"""Time of the default fit on large models, beside abess's cross-validation over the same k.

    python benchmarks/default_fit.py ../shared

Times are seconds of CPU on one thread, after a warm-up. Both use 10 folds.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row


def problems(shared: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    rng = np.random.default_rng(0)
    sim = ss.datasets.example1(n=100, p=1000)
    yield "Example 1, 100 × 1000", sim.y, sim.X
    X = rng.normal(size=(1000, 200))
    yield "1,000 × 200, 60 true columns", X[:, :60].sum(axis=1) + rng.normal(size=1000), X
    level, x = rng.integers(0, 200, 5000), rng.normal(size=5000)
    y = x + rng.normal(size=200)[level] + rng.normal(size=5000)
    yield "5,000 rows, 200 levels", y, np.column_stack([x, np.eye(200)[level, 1:]])
    spectra = pd.read_csv(shared / "data" / "numeric" / "tecator.csv.xz").to_numpy()
    spectra = spectra[rng.permutation(len(spectra))[:150]]
    yield "tecator, 150 × 100", spectra[:, 0], spectra[:, 1:]


def abess_seconds(y: np.ndarray, X: np.ndarray, k_max: int) -> float:
    from abess import LinearRegression

    start = time.process_time()
    LinearRegression(support_size=range(k_max + 1), cv=10, thread=1).fit(X, 100 * y / y.std())
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/numeric")
    parser.add_argument("--no-abess", action="store_true")
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit()
    header("The default fit", "problem", "k", "largest k tried", "seconds", "abess")
    for name, y, X in problems(args.shared):
        start = time.process_time()
        fit = ss.SubsetShrinkage(y, X).fit(n_jobs=1, progress=False)
        seconds, k_max = time.process_time() - start, int(fit.tuning["k"].max())
        theirs = "" if args.no_abess else f"{abess_seconds(y, X, k_max):.2f}"
        row(name, fit.k, k_max, f"{seconds:.2f}", theirs)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
