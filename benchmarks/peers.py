"""Other packages that search for subsets, each on a grid of 100 penalties, like ours."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from cases import K_MAX, Support
from measuring import CRASHED, Cost, cost, cost_within

ABESS_ALPHAS = np.geomspace(10, 1e-4, 100)
L0LEARN_PENALTIES = {"l1": "L0L1", "l2": "L0L2"}


@dataclass(frozen=True)
class Job:
    """One surface, or with `folds` a cross-validation. A `limit` is in seconds."""

    X: Any
    y: np.ndarray
    k_max: int = K_MAX
    folds: int = 0
    repeats: int = 1
    limit: float | None = None
    penalty: str = "l2"

    def cost(self, run: Callable[[], object]) -> Cost:
        return cost(run, self.repeats) if self.limit is None else cost_within(run, self.limit)


@dataclass(frozen=True)
class Peer:
    """`time` measures a job; `collect` gives every support that the peer finds in it.

    A peer that has no form for each of our penalties ignores the job's, and one run serves both.
    """

    time: Callable[[Job], Cost]
    collect: Callable[[Job], set[Support]]
    follows_penalty: bool = False


def fit_abess(job: Job, sizes: Any = None, alphas: Any = ABESS_ALPHAS) -> Support:
    from abess import LinearRegression

    sizes = range(job.k_max + 1) if sizes is None else sizes
    y = 100 * job.y / job.y.std()  # its stopping rule is absolute: on a small y it stops early
    X = sparse.coo_matrix(job.X) if sparse.issparse(job.X) else job.X
    model = LinearRegression(support_size=sizes, alpha=alphas, cv=job.folds or 1, thread=1)
    return tuple(np.flatnonzero(model.fit(X, y).coef_).tolist())


def _time_abess(job: Job) -> Cost:
    fit_abess(Job(np.eye(5), np.arange(5.0), k_max=1))  # loads it
    return job.cost(partial(fit_abess, job))


def _collect_abess(job: Job) -> set[Support]:
    """abess returns only the model that it chooses, so ask for each size and alpha alone."""
    sizes = range(1, job.k_max + 1)
    alone = {fit_abess(job, [k], [alpha]) for k in sizes for alpha in ABESS_ALPHAS}
    return alone | {fit_abess(job)}


def _l0learn(algorithm: str, job: Job) -> tuple[Cost, set[Support]]:
    """R times itself, so its start-up and the handing over of data are not counted."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        job.y.tofile(folder / "y")
        if sparse.issparse(job.X):
            job.X.data.tofile(folder / "x")
            job.X.indices.astype(np.int32).tofile(folder / "indices")
            job.X.indptr.astype(np.int32).tofile(folder / "indptr")
        else:
            job.X.T.tofile(folder / "x")
        settings = map(str, [L0LEARN_PENALTIES[job.penalty], job.k_max, job.folds, job.repeats])
        command = ["Rscript", Path(__file__).with_name("l0learn.R"), folder, algorithm, *settings]
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | threads) as r:
            if not r.stdout.readline():
                raise RuntimeError('L0Learn did not load. In R: install.packages("L0Learn")')
            try:
                if r.wait(job.limit):
                    return CRASHED, set()
            except subprocess.TimeoutExpired:
                r.kill()
                return Cost(job.limit, finished=False), set()
        lines = (folder / "supports").read_text().splitlines()
        supports = {tuple(map(int, line.split())) for line in lines}
        return Cost(*np.loadtxt(folder / "cost")), supports


def _lasso(job: Job) -> set[Support]:
    """A path down to 1% of the largest λ, which passes k_max columns in every case."""
    from sklearn.linear_model import lasso_path

    alphas = np.abs(job.y @ job.X).max() / len(job.y) * np.geomspace(1, 1e-2, 100)
    coefficients = lasso_path(job.X, job.y, alphas=alphas, max_iter=10_000)[1]
    return {tuple(np.flatnonzero(beta).tolist()) for beta in coefficients.T}


def _collect_l0learn(algorithm: str, job: Job) -> set[Support]:
    spent, supports = _l0learn(algorithm, job)
    if not spent.finished:
        raise RuntimeError(f"L0Learn's {algorithm} did not finish, so it has no supports to score.")
    return supports


def _l0learn_peer(algorithm: str) -> Peer:
    collect = partial(_collect_l0learn, algorithm)
    return Peer(lambda job: _l0learn(algorithm, job)[0], collect, follows_penalty=True)


PEERS = {
    "abess": Peer(_time_abess, _collect_abess),
    "L0Learn-CD": _l0learn_peer("CD"),
    "L0Learn-CDPSI": _l0learn_peer("CDPSI"),
    "lasso": Peer(lambda job: job.cost(partial(_lasso, job)), _lasso),
}
