"""Classes, grades and several responses, beside cv.glmnet and abess.

    python benchmarks/outcomes.py SHARED [--parts default search scaling] [--tables NAME ...]

Times are CPU seconds on one thread, after a warm-up. The default fit trains on three quarters of
the rows, and its error is the log loss, or the mean squared error, of the others. The search has a
grid of 20 ridge penalties by k up to 15.
"""

import argparse
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds
from pysubshrink.model.holder import state_of
from pysubshrink.problem import PENALTIES

N_LAMBDA, K_MAX, STRIDE = 20, 15, 4  # abess's supports are collected at every fourth penalty
GRADES = {"hpc": ["VF", "F", "M", "L"], "hepatic": ["none", "mild", "severe"]}


class Table(NamedTuple):
    name: str
    family: str
    y: np.ndarray  # the numbers of classes, or a column for each response
    X: np.ndarray

    def split(self, seed: int) -> tuple["Table", "Table"]:
        """Every fourth row of each class is held out."""
        order = np.random.default_rng(seed).permutation(len(self.y))
        order = order[np.argsort(self.y[order], kind="stable")] if self.y.ndim == 1 else order
        train, test = np.sort(np.delete(order, np.s_[::4])), order[::4]
        return self.only(train), self.only(test)

    def only(self, rows: np.ndarray) -> "Table":
        return self._replace(y=self.y[rows], X=self.X[rows])

    def error(self, means: np.ndarray) -> float:
        if self.y.ndim > 1:
            return float(np.mean((self.y - means) ** 2))
        return float(-np.log(means[np.arange(len(self.y)), self.y]).mean())

    def model(self, penalty: str = "l2") -> ss.SubsetShrinkage:
        return ss.SubsetShrinkage(self.y, self.X, family=self.family, penalty=penalty)

    def path(self, penalty: str = "ridge") -> ss.Path:
        k_max = min(K_MAX, self.X.shape[1])
        return self.model(penalty).fit_path(k_max, n_lambda=N_LAMBDA, progress=False)


def simulated(family: str, n: int, p: int) -> Table:
    """Four classes, grades or responses, for which eight columns matter."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    eta = X[:, :8] @ rng.normal(size=(8, 4))
    y = {
        "multinomial": np.argmax(eta + rng.gumbel(size=(n, 4)), axis=1),
        "ordinal": np.digitize(eta[:, 0] + rng.logistic(size=n), [-2, 0, 2]),
        "mgaussian": eta + 3 * rng.normal(size=(n, 4)),
    }
    return Table("simulated", family, y[family], X)


def tables(folder: Path) -> Iterator[Table]:
    for name, response in {"glass": "type", "hpc": "class", "hepatic": "class"}.items():
        frame = pd.read_csv(folder / f"{name}.csv.xz")
        y = pd.Categorical(frame.pop(response), GRADES.get(name)).codes.astype(int)
        X = pd.get_dummies(frame, drop_first=True).to_numpy(float)
        for family in ["multinomial", "ordinal"][: 1 + (name in GRADES)]:
            yield Table(name, family, y, X[:, np.ptp(X, axis=0) > 0])
    values = pd.read_csv(folder / "meats.csv.xz").to_numpy(float)
    yield Table("meats", "mgaussian", values[:, -3:], values[:, :-3])
    yield simulated("multinomial", 200, 5000)


def ours(train: Table, test: Table, seed: int) -> tuple[float, float, int]:
    """Seconds, error and columns."""
    start = time.process_time()
    fit = train.model().fit(seed=seed, n_jobs=1, progress=False)
    taken = time.process_time() - start
    return taken, test.error(fit.predict(test.X).to_numpy()), len(fit.selected)


def glmnet(train: Table, test: Table, seed: int) -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"x": train.X, "y": train.y, "new": test.X}.items():
            np.savetxt(f"{folder}/{name}.csv", values, delimiter=",")
        command = [
            "Rscript",
            str(Path(__file__).with_suffix(".R")),
            folder,
            train.family,
            str(seed),
        ]
        taken, size = subprocess.check_output(command, text=True).split()
        means = pd.read_csv(f"{folder}/predictions.csv").to_numpy()
    return float(taken), test.error(means), int(size)


def default(chosen: list[Table], splits: int = 2) -> None:
    names = "training", "seconds", "their ratio", "error", "columns"
    header("The default fit / cv.glmnet", "table", "family", *names)
    for table in chosen:
        pairs = [(*table.split(seed), seed) for seed in range(splits)]
        fits = [ours] if table.family == "ordinal" else [ours, glmnet]
        found = np.array([np.mean([fit(*pair) for pair in pairs], axis=0) for fit in fits]).T
        times, errors, sizes = (" / ".join(f"{value:.3g}" for value in each) for each in found)
        ratio = f"{found[0, 0] / found[0, 1]:.2f}" if len(fits) > 1 else ""
        shape = "{} × {}".format(*pairs[0][0].X.shape)
        row(table.name, table.family, shape, times, ratio, errors, sizes)


def fit_abess(table: Table, sizes: list[int], alphas: np.ndarray) -> tuple[int, ...]:
    import abess

    kind = {
        "multinomial": abess.MultinomialRegression,
        "ordinal": abess.OrdinalRegression,
        "mgaussian": abess.MultiTaskRegression,
    }[table.family]
    found = kind(support_size=sizes, alpha=alphas, thread=1).fit(table.X, table.y).coef_
    return tuple(np.flatnonzero(found.reshape(table.X.shape[1], -1).any(axis=1)).tolist())


def search(chosen: list[Table]) -> None:
    """abess returns only the model that it chooses, so each size and penalty is asked for alone.

    Every one of those supports is then refitted exactly in every cell that has room for it.
    """
    names = "as good (%)", "better (%)", "seconds", "their ratio"
    header("The search / abess", "table", "family", *names)
    for table in chosen:
        path, problem = table.path(), state_of(table.model("ridge")).problem
        sizes, alphas = path.ks[1:].tolist(), path.lams * len(table.y)  # its columns have norm √n
        supports = {fit_abess(table, [k], alphas[[i]]) for k in sizes for i in range(3, 20, STRIDE)}
        theirs = np.full(path.objective.shape, np.inf)
        for support in supports:
            for best, lam in zip(theirs, path.lams, strict=True):
                found = problem.refit(PENALTIES["ridge"], lam, np.array(support))
                best[len(support) :] = np.minimum(best[len(support) :], found.objective)
        ratios = path.objective[:, 1:] / theirs[:, 1:]
        shares = (
            f"{100 * np.mean(flags):.1f}" for flags in (ratios <= 1 + 1e-6, ratios < 1 - 1e-6)
        )
        own, other = seconds(table.path), seconds(partial(fit_abess, table, sizes, alphas))
        row(table.name, table.family, *shares, f"{own:.3g} / {other:.3g}", f"{own / other:.2f}")


def scaling(_: list[Table]) -> None:
    header("A path of 2,000 × 30 / 20,000 × 30", "family", "seconds", "megabytes")
    for family in ("multinomial", "ordinal", "mgaussian"):
        times, peaks = [], []
        for n in (2000, 20_000):
            tracemalloc.start()
            times.append(f"{seconds(partial(simulated(family, n, 30).path, 'l2')):.2f}")
            peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
            tracemalloc.stop()
        row(family, " / ".join(times), " / ".join(peaks))


def main() -> None:
    parts = {"default": default, "search": search, "scaling": scaling}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shared", type=Path, help="the folder that holds data/studies")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--tables", nargs="+", metavar="NAME", help="run only these")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    every = tables(args.shared / "data/studies")
    chosen = [table for table in every if not args.tables or table.name in args.tables]
    with threadpool_limits(1):
        ours(*simulated("multinomial", 60, 8).split(0), 0)
        for name in args.parts:
            parts[name](chosen)


if __name__ == "__main__":
    main()
