"""Test error of the single model and of the average, as ratios to the cross-validated lasso.

    python benchmarks/average.py ../shared --cache FOLDER

The real tables are split as in real_tables.py. The weights were chosen at seed 0, on the
simulations and every second table, so seeds start at 1 and the other tables are reported apart.
In the simulations, error is that of the estimated mean.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row
from real_tables import Rows, cached_lasso, geometric_mean, lasso, split, tables

Case = tuple[str, str, Rows, Rows, float]  # set, name, training rows, test rows, lasso's error


def real(shared: Path, skip: list[str], seeds: range, cache: Path | None) -> Iterator[Case]:
    for place, (name, rows) in enumerate(tables(shared, None)):
        part = "real, other tables" if place % 2 else "real, tables tuned on"
        for seed in [] if name in skip else seeds:
            yield part, name, *split(rows, seed), cached_lasso(name, rows, seed, cache)[0]


def simulated(seeds: range) -> Iterator[Case]:
    designs = [(ss.datasets.example1, 50, 100), (ss.datasets.example2, 50, 100)]
    designs += [(example, 100, 1000) for example, _, _ in designs]
    for (example, n, p), snr, seed in product(designs, [1, 2, 5], seeds):
        sim = example(n=n, p=p, snr=snr, seed=seed)
        train, test = (sim.y, sim.X), (sim.X @ sim.beta, sim.X)
        name = f"{example.__name__}, {n} × {p}, SNR {snr}"
        yield "simulated", name, train, test, lasso(train, test, seed)[0]


def measure(case: Case) -> dict[str, object]:
    (part, name, train, (y, X), theirs), start = case, time.process_time()
    fit = ss.SubsetShrinkage(*train).fit(n_jobs=1, progress=False)
    middle = time.process_time()
    average = fit.average(n_jobs=1, progress=False)
    added = (time.process_time() - middle) / (middle - start)
    single, averaged = (np.mean((y - one.predict(X)) ** 2) / theirs for one in (fit, average))
    return {"set": part, "name": name, "single": single, "average": averaged, "time": added}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds data/numeric")
    add("--skip", nargs="+", default=[], metavar="NAME", help="leave these tables out")
    add("--splits", type=int, default=10)
    add("--cache", type=Path, help="a folder that keeps the lasso's results")
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    seeds = range(1, 1 + args.splits)
    cases = [*real(args.shared, args.skip, seeds, args.cache), *simulated(seeds)]
    found = pd.DataFrame(map(measure, cases))
    header("Ratios to the lasso", "data", "single", "average", "its se", "time added to the fit")
    groups = [*found.groupby("name", sort=False), *found.groupby("set")]
    for name, part in [*groups, ("real, all", found[found["set"] != "simulated"])]:
        single, average = geometric_mean(part["single"]), geometric_mean(part["average"])
        logs = np.log(part["average"]).groupby(part["name"])
        se = average * np.sqrt((logs.var() / logs.size()).sum()) / logs.ngroups
        row(name, f"{single:.3f}", f"{average:.3f}", f"{se:.3f}", f"{part['time'].median():.0%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
