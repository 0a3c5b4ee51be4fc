"""The ten best subsets of every size, beside R's leaps.

    python benchmarks/alternatives.py

It needs `install.packages("leaps")` in R. At 40 columns leaps takes minutes.
"""

import argparse
import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row
from pysubshrink.basics.arrays import Floats

BEST, ROWS, REPEATS = 10, 1000, 5

Subsets = list[tuple[int, ...]]  # by size, and then best first


def weak_signal(p: int, seed: int) -> tuple[Floats, Floats]:
    """Every pair of columns has correlation 0.5, and every third column a slope of 0.05."""
    rng = np.random.default_rng(seed)
    X = np.sqrt(0.5) * (rng.normal(size=(ROWS, p)) + rng.normal(size=(ROWS, 1)))
    return X, 0.05 * X[:, ::3].sum(axis=1) + rng.normal(size=ROWS)


def ours(X: Floats, y: Floats) -> tuple[float, float, Subsets]:
    """The CPU seconds of the path and of its alternatives, and the subsets."""
    start = time.process_time()
    model = ss.SubsetShrinkage(y, X, penalty="none")
    path = model.fit_path(k_max=X.shape[1], n_jobs=1, progress=False)
    middle = time.process_time()
    found = path.alternatives(BEST, time_limit=600, progress=False)
    table, end = found.to_frame(), time.process_time()
    if not found.proven:
        raise RuntimeError("The lists were not proven within the time limit.")
    place = {name: j for j, name in enumerate(table["columns"].iloc[-1])}
    subsets = [tuple(place[name] for name in names) for names in table["columns"] if names]
    return middle - start, end - middle, subsets


def leaps(X: Floats, y: Floats) -> tuple[float, Subsets]:
    """The CPU seconds of `regsubsets`, and its subsets."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        X.T.tofile(folder / "x")
        y.tofile(folder / "y")
        command = ["Rscript", str(Path(__file__).with_name("leaps.R")), name, str(BEST)]
        subprocess.run(command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        lines = (folder / "supports").read_text().splitlines()
        subsets = [tuple(map(int, line.split())) for line in lines]
        return float((folder / "seconds").read_text()), subsets


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--columns", type=int, nargs="+", default=[30, 40])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    args = parser.parse_args()

    ours(*weak_signal(8, 0))  # compiles
    names = (
        "columns",
        "seed",
        "the path",
        "its alternatives",
        "leaps",
        "ratio",
        "subsets that agree",
    )
    header("CPU seconds", *names)
    for p in args.columns:
        for seed in args.seeds:
            X, y = weak_signal(p, seed)
            runs = sorted((ours(X, y) for _ in range(REPEATS)), key=lambda run: run[0] + run[1])
            path, listing, subsets = runs[REPEATS // 2]
            theirs, expected = leaps(X, y)
            agree = sum(a == b for a, b in zip(subsets, expected, strict=True))
            times = (f"{seconds:.3g}" for seconds in (path, listing, theirs))
            row(p, seed, *times, f"{theirs / (path + listing):.0f}", f"{agree} of {len(expected)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
