"""Test error and size of the default fit on real tables, as ratios to the cross-validated lasso.

    python benchmarks/real_tables.py ../shared --cache FOLDER

Each table is split at random into at most 150 training rows and the rest. The lasso is solved by
least angle regression, which is exact, so it has converged on the spectra too.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoLarsCV
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

MOST_ROWS, TRAINING_SHARE = 150, 0.75
OTHER_TABLES = {"riboflavin.csv.xz": "y", "rat.csv.xz": "y", "triazines.csv": "activity"}

Rows = tuple[np.ndarray, np.ndarray]  # y and X


def tables(shared: Path, names: list[str] | None) -> Iterator[tuple[str, Rows]]:
    files = sorted((shared / "data" / "numeric").glob("*.csv.xz"))
    for file in [*files, *(shared / "data" / name for name in OTHER_TABLES)]:
        if (name := file.name.split(".")[0]) in (names or [name]):
            frame = pd.read_csv(file)
            y = frame.pop(OTHER_TABLES.get(file.name, frame.columns[0]))
            yield name, (y.to_numpy(float), frame.to_numpy(float))


def split(rows: Rows, seed: int) -> tuple[Rows, Rows]:
    y, X = rows
    order = np.random.default_rng(seed).permutation(len(y))
    train, test = np.split(order, [min(MOST_ROWS, round(TRAINING_SHARE * len(y)))])
    return (y[train], X[train]), (y[test], X[test])


def lasso(train: Rows, test: Rows, seed: int) -> list[float]:
    """Its test error, its size, and how far its gradient is past λ, which is 0 at the optimum."""
    y, X = train
    distinct = np.sort(np.unique(X, axis=1, return_index=True)[1])
    distinct = distinct[np.ptp(X[:, distinct], axis=0) > 0]
    centre, scale = X[:, distinct].mean(axis=0), X[:, distinct].std(axis=0)
    Z, new = ((values[:, distinct] - centre) / scale for values in (X, test[1]))
    folds, unit = KFold(10, shuffle=True, random_state=seed), y.std() / 1000
    model = LassoLarsCV(cv=folds, max_iter=5000, precompute=False).fit(Z, y / unit)
    pull = np.abs((y / unit - model.predict(Z)) @ Z).max() / len(y)
    error = np.mean((test[0] - unit * model.predict(new)) ** 2)
    excess = max(pull / model.alpha_ - 1, 0.0) if model.alpha_ > 0 else 0.0
    return [float(error), int(np.count_nonzero(model.coef_)), float(excess)]


def cached_lasso(name: str, rows: Rows, seed: int, cache: Path | None) -> list[float]:
    file = cache / f"{name}-{seed}.json" if cache else None
    if file and file.exists():
        return json.loads(file.read_text())
    found = lasso(*split(rows, seed), seed)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(found))
    return found


def measure(name: str, rows: Rows, seed: int, cache: Path | None) -> dict[str, float]:
    (train, (y, X)), start = split(rows, seed), time.process_time()
    fit = ss.SubsetShrinkage(*train).fit(seed=seed, n_jobs=1, progress=False)
    seconds = time.process_time() - start
    error, size, excess = cached_lasso(name, rows, seed, cache)
    return {
        "error": np.mean((y - fit.predict(X)) ** 2) / error,
        "size": max(len(fit.selected), 1) / max(size, 1),
        "seconds": seconds,
        "excess": excess,
    }


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds data/numeric")
    add("--tables", nargs="+", metavar="NAME", help="run only these")
    add("--splits", type=int, default=10)
    add("--cache", type=Path, help="a folder that keeps the lasso's results")
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    ratios, everything = ["error", "size"], []
    header("Ratios to the lasso", "table", "size", *ratios, "seconds", "lasso's gradient past λ")
    for name, rows in tables(args.shared, args.tables):
        found = pd.DataFrame(measure(name, rows, seed, args.cache) for seed in range(args.splits))
        everything.append(found)
        means = [f"{geometric_mean(found[ratio]):.2f}" for ratio in ratios]
        size = " × ".join(map(str, rows[1].shape))
        row(name, size, *means, f"{found['seconds'].median():.2f}", f"{found['excess'].max():.0e}")
    found = pd.concat(everything)
    row("all", "", *(f"{geometric_mean(found[ratio]):.3f}" for ratio in ratios), "", "")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
