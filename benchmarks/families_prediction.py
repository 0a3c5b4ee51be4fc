"""Held-out deviance and size of the default fit, beside glmnet's cross-validated lasso.

    python benchmarks/families_prediction.py DATA CACHE [--refit]

DATA has the folders binary, counts and survival. Each fit's coefficients are kept in CACHE, so a
run resumes, and needs R only for the lasso fits that are not there. --refit fits ours again.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from measuring import header, row
from pysubshrink import SubsetShrinkage
from pysubshrink.families import FAMILIES

FOLDERS = {"binary": "binomial", "counts": "poisson", "survival": "cox"}
FOLDS = 10
LASSO = """
arguments <- commandArgs(TRUE)
family <- arguments[2]
for (file in arguments[-(1:2)]) {
  d <- matrix(readBin(file, "double", file.size(file) / 8), as.integer(arguments[1]))
  y <- if (family == "cox") survival::Surv(d[, 3], d[, 4]) else d[, 3]
  call <- list(d[, -(1:4)], y, family = family, foldid = d[, 1] + 1)
  if (any(d[, 2] != 0)) call$offset <- d[, 2]
  if (family == "cox") call$cox.ties <- "efron"
  tune <- glmnet::cv.glmnet
  seconds <- system.time(fit <- do.call(tune, call))
  cat(sum(seconds[1:2]), sprintf("%.17g", as.numeric(coef(fit, s = "lambda.min"))), "\\n")
}
"""


class Table(NamedTuple):
    """`y` has a time and a status for Cox, and otherwise one column."""

    name: str
    family: str
    y: np.ndarray
    X: np.ndarray
    offset: np.ndarray

    def rows(self, rows: np.ndarray) -> "Table":
        return self._replace(y=self.y[rows], X=self.X[rows], offset=self.offset[rows])

    def deviance(self, params: list[float]) -> float:
        """The mean over these rows. The intercept, if there is one, comes first."""
        family, p = FAMILIES[self.family], self.X.shape[1]
        eta = self.offset + sum(params[:-p]) + self.X @ params[-p:]
        return float(family.deviances(family.encode(self.y, self.name), eta).mean())


def tables(data: Path) -> Iterator[Table]:
    for folder, family in FOLDERS.items():
        for file in sorted((data / folder).glob("*.csv.xz")):
            frame = pd.read_csv(file)
            exposure = frame.pop("exposure") if "exposure" in frame else np.ones(len(frame))
            y, X = np.hsplit(frame.to_numpy(float), [2 if family == "cox" else 1])
            yield Table(file.name.split(".")[0], family, y, X, np.log(np.asarray(exposure)))


def split(table: Table, seed: int, cap: int) -> tuple[Table, Table]:
    """Two thirds to train on, up to `cap` rows, stratified by class, event or a count above 0.

    The training rows come class by class, so dealing them out makes stratified folds.
    """
    n = len(table.y)
    order = np.random.default_rng(seed).permutation(n)
    order = order[np.argsort(table.y[order, -1] > 0, kind="stable")]
    is_train = np.diff(np.arange(n + 1) * min(2 * n // 3, cap) // n) > 0
    return table.rows(order[is_train]), table.rows(order[~is_train])


def fit(train: Table, seed: int, **options: Any) -> dict[str, Any]:
    y = train.y if train.family == "cox" else train.y[:, 0]
    offset = train.offset if train.offset.any() else None
    start = time.process_time()
    model = SubsetShrinkage(y, train.X, family=train.family, offset=offset)
    params = model.fit(seed=seed, n_jobs=1, progress=False, **options).params
    return {"params": np.asarray(params).tolist(), "seconds": time.process_time() - start}


def lassos(trains: list[Table]) -> list[dict[str, Any]]:
    """One call of R for all the splits of a table."""
    n = len(trains[0].y)
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{i}" for i in range(len(trains))]
        for file, train in zip(files, trains, strict=True):
            columns = [np.arange(n) % FOLDS, train.offset, train.y[:, [0, -1]], train.X]
            np.column_stack(columns).T.tofile(file)
        script = Path(folder, "lasso.R")
        script.write_text(LASSO)
        command = ["Rscript", str(script), str(n), trains[0].family, *files]
        lines = subprocess.check_output(command, text=True).splitlines()
    numbers = [[float(word) for word in line.split()] for line in lines]
    return [{"seconds": seconds, "params": params} for seconds, *params in numbers]


def measure(table: Table, cache: Path, splits: int, cap: int, refit: bool) -> list[object]:
    """One row of the report."""
    parts = [split(table, seed, cap) for seed in range(splits)]
    (n, p), found = parts[0][0].X.shape, []

    def file(method: str, seed: int) -> Path:
        return cache / f"{table.name}-{n}-{seed}-{method}.json"

    if absent := [seed for seed in range(splits) if not file("lasso", seed).exists()]:
        for seed, lasso in zip(absent, lassos([parts[seed][0] for seed in absent]), strict=True):
            file("lasso", seed).write_text(json.dumps(lasso))
    for seed, (train, test) in enumerate(parts):
        if refit or not file("ours", seed).exists():
            fit(train, seed, k=1, lam=0.01)  # compiles off the clock
            file("ours", seed).write_text(json.dumps(fit(train, seed)))
        fits = [json.loads(file(method, seed).read_text()) for method in ("ours", "lasso")]
        empty = test.deviance(fit(train, seed, k=0, lam=0)["params"])
        found.append(
            [
                [test.deviance(f["params"]), np.count_nonzero(f["params"][-p:]), f["seconds"]]
                for f in fits
            ]
            + [[empty, 0, 0]]
        )
    deviance, size, seconds = np.transpose(found)
    gap = deviance[0] - deviance[1]
    se = gap.std(ddof=1) / np.sqrt(splits) if splits > 1 else np.inf
    mark = "" if abs(gap.mean()) <= 2 * se else " loss" if gap.mean() > 0 else " win"
    return [
        table.name,
        table.family,
        f"{n} × {p}",
        *(f"{deviance[i].mean():.3f}" for i in (2, 0, 1)),
        f"{gap.mean():+.3f} ± {se:.3f}{mark}",
        " / ".join(f"{value:.1f}" for value in size[:2].mean(axis=1)),
        " / ".join(f"{value:.1f}" for value in seconds[:2].mean(axis=1)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--cap", type=int, default=1000, help="the most training rows")
    parser.add_argument("--refit", action="store_true", help="fit ours again")
    given = parser.parse_args()
    if not all((given.data / folder).is_dir() for folder in FOLDERS):
        sys.exit(f"{given.data} must hold the folders {', '.join(FOLDERS)}.")
    given.cache.mkdir(parents=True, exist_ok=True)
    names = "data", "family", "training", "empty model", "ours", "lasso", "ours − lasso"
    title = f"Held-out deviance per row over {given.splits} splits"
    header(title, *names, "size: ours / lasso", "seconds: ours / lasso")
    for table in tables(given.data):
        row(*measure(table, given.cache, given.splits, given.cap, given.refit))


if __name__ == "__main__":
    main()
