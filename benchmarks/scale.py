"""Whole cross-validations, and wide, sparse and tall data, and large models, beside the peers.

    python benchmarks/scale.py ../shared

One thread unless a column says otherwise. A peer is stopped after `--limit` seconds. Our times and
memory include building the model, and use the default penalty, grid and effort.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse

import pysubshrink as ss
from cases import Case, load_case, refit_surface
from measuring import cost, header, row
from peers import PEERS, Job, fit_abess

RIVALS = ("abess", "L0Learn-CD", "L0Learn-CDPSI")


def path(X, y, k_max=15, penalty="l2", effort=1):
    model = ss.SubsetShrinkage(y, X, penalty=penalty)
    return model.fit_path(k_max=k_max, effort=effort, progress=False)


def tune(X, y, n_jobs=1):
    model = ss.SubsetShrinkage(y, X)
    return model.fit(k_max=15, n_lambda=100, repeats=1, n_jobs=n_jobs, progress=False)


def cross_validation(args: argparse.Namespace) -> None:
    names = "case", "ours", "on two threads", "gain", "gain of two processes"
    header("10-fold cross-validation, seconds", *names, *RIVALS)
    with Parallel(2) as pair:  # the ceiling that this machine puts on any gain
        for name in ("example1_large", "riboflavin"):
            case = load_case(args.shared / "cases" / f"{name}.npz")
            runs = [partial(tune, case.X, case.y, n_jobs) for n_jobs in (1, 2)]
            runs.append(partial(pair, [delayed(tune)(case.X, case.y)] * 2))
            turns = [[cost(run) for run in runs] for _ in range(12)]  # in turn, as speeds drift
            one, two, both = (
                min(each, key=lambda c: c.seconds) for each in zip(*turns, strict=True)
            )
            gains = (f"{one.seconds / other:.2f}" for other in (two.seconds, both.seconds / 2))
            job = Job(case.X, case.y, folds=10, limit=args.limit)
            row(name, one, two, *gains, *(PEERS[peer].time(job) for peer in RIVALS))


def dense_data(p: int):
    data = ss.datasets.example1(n=200, p=p, snr=3)
    return data.X, data.y


def sparse_data(p: int):
    rng = np.random.default_rng(0)
    X = sparse.random_array((10_000, p), density=1e-3, format="csc", rng=rng)
    X.data = rng.normal(size=X.nnz)
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    signal = X[:, :: p // 7].sum(axis=1)
    return X, signal + signal.std() * rng.normal(size=len(signal))


def wide(args: argparse.Namespace) -> None:
    names = "data", "input (MB)", "our extra (MB)", "ours", "with a tenth of the columns"
    header("One surface of wide data, seconds", *names, *RIVALS)
    for label, make, p in [
        ("200 × 100,000", dense_data, 100_000),
        ("sparse 10,000 × 1,000,000", sparse_data, 1_000_000),
    ]:
        tenth = cost(partial(path, *make(p // 10)))
        X, y = make(p)
        size = sum(a.nbytes for a in ((X.data, X.indices, X.indptr) if sparse.issparse(X) else [X]))
        ours = cost(partial(path, X, y))
        peers = (PEERS[peer].time(Job(X, y, limit=args.limit)) for peer in RIVALS)
        row(label, size >> 20, f"{ours.megabytes:.0f}", ours, tenth, *peers)


def tall(args: argparse.Namespace) -> None:
    names = "one XᵀX", "ours", "ratio", "our extra (MB)", "change in β from a mean of 1e8"
    header("10-fold cross-validation of 1,000,000 × 200, seconds", *names)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1_000_000, 200))
    y = X[:, ::30].sum(axis=1) + 3 * rng.normal(size=len(X))
    product, ours = cost(lambda: X.T @ X, 3), cost(partial(tune, X, y), 3)
    before = tune(X, y).params.to_numpy()[1:]
    X[:, 0] += 1e8
    change = np.abs(tune(X, y).params.to_numpy()[1:] - before).max()
    ratio = ours.seconds / product.seconds
    row(product, ours, f"{ratio:.1f}", f"{ours.megabytes:.0f}", f"{change:.0e}")


def large(args: argparse.Namespace) -> None:
    data = ss.datasets.example1(n=1000, p=10_000, k=50, snr=3)
    X, y, sizes = data.X, data.y - data.y.mean(), [25, 50, 75, 100]
    job = Job(X, y, k_max=100, limit=args.limit)
    header("k up to 100 at 1,000 × 10,000, seconds", "grid", "ours", "abess")
    found = []
    row("100 values of λ", cost(lambda: found.append(path(X, y, 100))), PEERS["abess"].time(job))
    unshrunk = cost(lambda: found.append(path(X, y, 100, penalty="none")))
    theirs = job.cost(partial(fit_abess, job, alphas=[0.0]))
    row("no penalty", unshrunk, theirs)
    row("no penalty, effort 0", cost(partial(path, X, y, 100, penalty="none", effort=0)), theirs)

    header("No penalty: abess's objective above ours (%)", *map("k = {}".format, sizes))
    supports = {fit_abess(job, [k], [0.0]) for k in sizes}
    surface = refit_surface(Case("", X, y, {"l2": np.zeros(1)}, {}), "l2", supports, 100)
    row(*(f"{value:.2f}" for value in 100 * (surface / found[1].objective - 1)[0, sizes]))

    alphas = np.geomspace(10, 1e-4, 11)
    supports = {fit_abess(job, [k], [alpha]) for k in sizes for alpha in alphas}
    surface = refit_surface(Case("", X, y, {"l2": found[0].lams}, {}), "l2", supports, 100)
    excess = 100 * (surface / found[0].objective - 1)[:, sizes]
    header("abess's objective above ours (%), over λ", "k", "least", "mean", "most")
    for k, column in zip(sizes, excess.T, strict=True):
        row(k, *(f"{value:.2f}" for value in (column.min(), column.mean(), column.max())))


PARTS = {"cv": cross_validation, "wide": wide, "tall": tall, "large": large}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("shared", type=Path, help="the folder that holds cases/*.npz")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run of a peer")
    args = parser.parse_args()
    tune(*dense_data(20))  # loads the compiled code
    for part in args.parts:
        PARTS[part](args)


if __name__ == "__main__":
    main()
