"""Cross-validate 10,000,000 × 100 from Parquet, on two Dask workers of 2 GB each.

    python benchmarks/cluster.py FOLDER

The data, 4 GB as float32, are written into FOLDER if they are not there, and are left there. Each
worker has one thread. Peak memory is the largest resident size in a worker's life, on Linux.
"""

import argparse
import resource
import shutil
from pathlib import Path
from time import perf_counter, process_time

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import pysubshrink as ss
from measuring import header, row

COLUMNS, FILE_ROWS = 100, 100_000
TRUE = [f"x{j + 1}" for j in range(0, COLUMNS, 15)]


def write(folder: Path, n_files: int) -> list[str]:
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / f"part-{i:04}.parquet" for i in range(n_files)]
    lacking = [i for i, file in enumerate(files) if not file.exists()]
    needed = 4.2 * len(lacking) * FILE_ROWS * (COLUMNS + 1)
    if needed > shutil.disk_usage(folder).free:
        raise SystemExit(f"{folder} needs {needed / 1e9:.1f} GB of free space.")
    for i in lacking:
        rng = np.random.default_rng(i)
        X = rng.standard_normal((COLUMNS, FILE_ROWS), dtype=np.float32).T
        frame = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(COLUMNS)], copy=False)
        frame["y"] = frame[TRUE].sum(axis=1) + 3 * rng.standard_normal(FILE_ROWS, dtype=np.float32)
        frame.to_parquet(files[i], compression=None, use_dictionary=False)
    return list(map(str, files))


def usage() -> tuple[float, float]:
    """This process's CPU seconds and peak megabytes."""
    return process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def tune(files: list[str]) -> ss.Fit:
    return ss.subshrink("y ~ .", dd.read_parquet(files)).fit(k_max=15, progress=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, default=100, help=f"of {FILE_ROWS:,} rows each")
    args = parser.parse_args()
    files = write(args.folder, args.files)
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        tune(files[:2])  # so that imports and loading the kernels are not timed
        before, start = client.run(usage), perf_counter()
        fit = tune(files)
        seconds, after = perf_counter() - start, client.run(usage)
    if before.keys() != after.keys():
        raise SystemExit("A worker was restarted, so its peak memory is not known.")
    cpu = sum(after[worker][0] - before[worker][0] for worker in after)
    peak = max(megabytes for _, megabytes in after.values())
    error = (fit.params - fit.params.index.isin(TRUE)).abs().max()
    names = "seconds", "workers' CPU seconds", "peak of a worker (MB)", "largest error in β"
    header(f"10-fold cross-validation of {fit.nobs:,} × {COLUMNS} from Parquet", *names)
    row(f"{seconds:.1f}", f"{cpu:.1f}", f"{peak:.0f}", f"{error:.4f}")


if __name__ == "__main__":
    main()
