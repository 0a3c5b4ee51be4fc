"""The default fit beside cv.glmnet with its defaults, on every real table that has a family.

    python benchmarks/default_fit.py SHARED [--splits 2] [--five] [--tables NAME ...]

Each split trains on three quarters of the rows. Times are CPU seconds on one thread, after a
warm-up, and the error is the mean deviance of the other rows. `--five` compares models of at most
five columns instead, on the tables of numbers, with at most 150 training rows.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row
from real_tables import Table, tables

FIVE, MOST_ROWS = 5, 150


class Outcome(NamedTuple):
    seconds: float
    error: float
    size: int

    @classmethod
    def of(cls, seconds: float, params: np.ndarray, test: Table) -> "Outcome":
        return cls(seconds, test.error(params), int(np.count_nonzero(params[-test.X.shape[1] :])))


def ours(train: Table, test: Table, seed: int, k: int | None = None) -> Outcome:
    start, offset = time.process_time(), train.offset if train.offset.any() else None
    model = ss.SubsetShrinkage(train.y, train.X, family=train.family, offset=offset)
    params = model.fit(k, seed=seed, n_jobs=1, progress=False).params.to_numpy()
    return Outcome.of(time.process_time() - start, params, test)


class Glmnet:
    """One R process, which glmnet.R keeps waiting for work."""

    def __init__(self, folder: Path) -> None:
        self.file, script = folder / "rows", str(Path(__file__).with_name("glmnet.R"))
        pipe = subprocess.PIPE
        self.r = subprocess.Popen(["Rscript", script], stdin=pipe, stdout=pipe, text=True)

    def __call__(
        self, train: Table, test: Table, seed: int, size: int = 0, relax: bool = False
    ) -> Outcome:
        assert self.r.stdin
        assert self.r.stdout
        np.column_stack([train.offset, train.y[:, [0, -1]], train.X]).T.tofile(self.file)
        job = self.file, train.family, len(train.y), seed, size, int(relax)
        print(*job, sep="\t", file=self.r.stdin, flush=True)
        seconds, *params = map(float, self.r.stdout.readline().split())
        return Outcome.of(seconds, np.array(params), test)


def geometric_mean(values: np.ndarray | list) -> np.ndarray:
    return np.exp(np.log(values).mean(axis=0))


def print_defaults(chosen: list[Table], splits: int, glmnet: Glmnet) -> None:
    names = "training", "seconds: ours / glmnet", "time", "error", "columns: ours / glmnet"
    header("The default fit, and its ratios to cv.glmnet", "table", "family", *names)
    every = []
    for table in chosen:
        pairs = [(*table.split(seed), seed) for seed in range(splits)]
        mine, theirs = (np.array([fit(*pair) for pair in pairs]) for fit in (ours, glmnet))
        least = [0, 0, 1]  # an empty model counts as one column
        every.append(geometric_mean(np.maximum(mine, least) / np.maximum(theirs, least)))
        (seconds, _, size), (their_seconds, _, their_size) = mine.mean(axis=0), theirs.mean(axis=0)
        shape, times = (
            "{} × {}".format(*pairs[0][0].X.shape),
            f"{seconds:.2f} / {their_seconds:.2f}",
        )
        ratios = (f"{ratio:.2f}" for ratio in every[-1][:2])
        row(table.name, table.family, shape, times, *ratios, f"{size:.0f} / {their_size:.0f}")
    row(f"**all {len(every)}**", "", "", "", *(f"**{r:.2f}**" for r in geometric_mean(every)))


def print_five(chosen: list[Table], splits: int, glmnet: Glmnet) -> None:
    header(
        "Error at five columns, over the full lasso's", "table", "ours", "lasso", "relaxed lasso"
    )
    every = []
    for table in (one for one in chosen if one.family == "gaussian"):
        ratios = []
        for seed in range(splits):
            rows = (*table.split(seed, MOST_ROWS), seed)
            small = ours(*rows, FIVE), glmnet(*rows, FIVE), glmnet(*rows, FIVE, relax=True)
            ratios.append(np.array([one.error for one in small]) / glmnet(*rows).error)
        every.append(geometric_mean(ratios))
        row(table.name, *(f"{ratio:.2f}" for ratio in every[-1]))
    row(f"**all {len(every)}**", *(f"**{ratio:.2f}**" for ratio in geometric_mean(every)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shared", type=Path, help="the folder that holds data")
    parser.add_argument("--splits", type=int, default=2)
    parser.add_argument("--five", action="store_true")
    parser.add_argument("--tables", nargs="+", metavar="NAME", help="run only these")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        glmnet = Glmnet(Path(folder))
        for table in tables(args.shared / "data", ["hitters", "saheart", "veteran"]):
            ours(*table.split(0), 0), glmnet(*table.split(0), 0)
        chosen = list(tables(args.shared / "data", args.tables))
        (print_five if args.five else print_defaults)(chosen, args.splits, glmnet)


if __name__ == "__main__":
    main()
