"""The tuned logistic fit of tall data: its passes over the rows, its time and its peak memory.

    python benchmarks/tall.py                  # 1,000,000 × 100 in memory, beside cv.glmnet
    python benchmarks/tall.py --parquet FOLDER # 10,000,000 × 100 on two Dask workers of 2 GB each

Everything runs on one thread to a process. The Parquet files are those of cluster.py.
"""

import argparse
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import perf_counter, process_time
from unittest.mock import patch

import dask.dataframe as dd
import numpy as np
from distributed import Client, LocalCluster

import pysubshrink as ss
from cluster import COLUMNS, FILE_ROWS, TRUE, usage, write
from measuring import cost, header, row
from pysubshrink.design import Stream
from pysubshrink.search import InMemory

# The same distribution as `simulated` draws from.
GLMNET = """
suppressMessages(library(glmnet)); set.seed(0); n <- {n}
X <- matrix(rnorm(n * {p}), n)
y <- rbinom(n, 1, plogis(rowSums(X[, seq(1, {p}, 15)]) / 2))
cat(sum(system.time(cv.glmnet(X, y, family = "binomial"))[1:2]))
"""


def simulated(n: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, COLUMNS))
    return 1.0 * (X[:, ::15].sum(axis=1) / 2 > rng.logistic(size=n)), X


@contextmanager
def counting(owner: type, method: str) -> Iterator[list[None]]:
    calls, original = [], getattr(owner, method)
    with patch.object(owner, method, lambda *given: calls.append(None) or original(*given)):
        yield calls


def in_memory(n: int, with_glmnet: bool) -> None:
    def tune(y: np.ndarray, X: np.ndarray) -> None:
        fits.append(ss.SubsetShrinkage(y, X, family="binomial").fit(n_jobs=1, progress=False))

    fits: list[ss.Fit] = []
    y, X = simulated(n)
    tune(y[:90_000], X[:90_000])  # so that loading the kernels is not timed
    with counting(InMemory, "summed") as passes:
        start = process_time()
        peak = cost(lambda: tune(y, X)).megabytes
        seconds = process_time() - start
    theirs = "not run"
    if with_glmnet:
        script = GLMNET.format(n=n, p=COLUMNS)
        theirs = subprocess.check_output(["Rscript", "-e", script], text=True)
    names = "passes", "CPU seconds", "cv.glmnet's", "peak beside X (MB)", "X (MB)", "k"
    header(f"{n:,} × {COLUMNS} in memory", *names)
    row(len(passes), f"{seconds:.1f}", theirs, f"{peak:.0f}", X.nbytes >> 20, fits[-1].k)


def on_cluster(n: int, folder: Path) -> None:
    files = write(folder, n // FILE_ROWS)
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    with ExitStack() as stack:
        cluster = LocalCluster(host="127.0.0.1", dashboard_address=None, **options)
        client = stack.enter_context(Client(stack.enter_context(cluster)))
        passes = stack.enter_context(counting(Stream, "pieces"))
        before, start = client.run(usage), perf_counter()
        model = ss.subshrink("I(y > 0) ~ .", dd.read_parquet(files), family="binomial")
        fit = model.fit(k_max=15, progress=False)
        seconds, after = perf_counter() - start, client.run(usage)
    if before.keys() != after.keys():
        raise SystemExit("A worker was restarted, so its peak memory is not known.")
    cpu = sum(after[worker][0] - before[worker][0] for worker in after)
    peak = max(megabytes for _, megabytes in after.values())
    found = f"{len(set(TRUE) & set(fit.selected))} of {len(TRUE)}"
    names = (
        "passes",
        "seconds",
        "workers' CPU seconds",
        "peak of a worker (MB)",
        "true columns",
        "k",
    )
    header(f"{fit.nobs:,} × {COLUMNS} from Parquet", *names)
    row(len(passes), f"{seconds:.0f}", f"{cpu:.0f}", f"{peak:.0f}", found, fit.k)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parquet", type=Path, metavar="FOLDER")
    parser.add_argument("--rows", type=int)
    parser.add_argument("--alone", action="store_true", help="leave cv.glmnet out")
    args = parser.parse_args()
    if args.parquet:
        on_cluster(args.rows or 10_000_000, args.parquet)
    else:
        in_memory(args.rows or 1_000_000, not args.alone)


if __name__ == "__main__":
    main()
