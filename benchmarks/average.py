"""Test error of the single model and of the average, as ratios to cv.glmnet's.

    python benchmarks/average.py ../shared

The real tables are those of numbers, with at most 150 training rows. The weights were chosen on
other splits of half of them, and on other draws of the simulations. There, error is
that of the estimated mean.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from default_fit import MOST_ROWS, Glmnet, geometric_mean
from measuring import header, row
from real_tables import Table, tables

Case = tuple[str, Table, Table, int]  # the set, the training rows, the test rows and the seed


def real(shared: Path, skip: list[str], seeds: range) -> Iterator[Case]:
    for table in tables(shared / "data"):
        if table.family == "gaussian" and table.name not in skip:
            yield from (("real", *table.split(seed, MOST_ROWS), seed) for seed in seeds)


def simulated(seeds: range) -> Iterator[Case]:
    designs = [(ss.datasets.example1, 50, 100), (ss.datasets.example2, 50, 100)]
    designs += [(example, 100, 1000) for example, _, _ in designs]
    for (example, n, p), snr, seed in product(designs, [1, 2, 5], seeds):
        sim = example(n=n, p=p, snr=snr, seed=seed)
        name = f"{example.__name__}, {n} × {p}, SNR {snr}"
        train = Table(name, "gaussian", sim.y[:, None], sim.X, np.zeros(n))
        yield "simulated", train, train._replace(y=sim.X @ sim.beta[:, None]), seed


def measure(case: Case, glmnet: Glmnet) -> dict[str, object]:
    (part, train, test, seed), start = case, time.process_time()
    fit = ss.SubsetShrinkage(train.y, train.X).fit(n_jobs=1, progress=False)
    middle = time.process_time()
    average = fit.average(n_jobs=1, progress=False)
    added = (time.process_time() - middle) / (middle - start)
    theirs = glmnet(train, test, seed).error
    single, averaged = (test.error(one.params.to_numpy()) / theirs for one in (fit, average))
    return {"set": part, "name": train.name, "single": single, "average": averaged, "time": added}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds data/numeric")
    add("--skip", nargs="+", default=[], metavar="NAME", help="leave these tables out")
    add("--splits", type=int, default=10)
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    seeds = range(1, 1 + args.splits)
    cases = [*real(args.shared, args.skip, seeds), *simulated(seeds)]
    with tempfile.TemporaryDirectory() as folder:
        glmnet = Glmnet(Path(folder))
        found = pd.DataFrame(measure(case, glmnet) for case in cases)
    header("Ratios to the lasso", "data", "single", "average", "its se", "time added to the fit")
    groups = [*found.groupby("name", sort=False), *found.groupby("set")]
    for name, part in groups:
        single, average = geometric_mean(part["single"]), geometric_mean(part["average"])
        logs = np.log(part["average"]).groupby(part["name"])
        se = average * np.sqrt((logs.var() / logs.size()).sum()) / logs.ngroups
        row(name, f"{single:.3f}", f"{average:.3f}", f"{se:.3f}", f"{part['time'].median():.0%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
