"""Which columns of a wide problem are worth a place in the Gram matrix.

There are two sieves. A cheap scan of every column fills a pool, and careful scores within the
pool choose the working set.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.problem import Solution
from pysubshrink.search.squares.least_squares import LeastSquares

ALL_COLUMNS = 1200  # up to this many, the search sees every column at once
POOL = 5000  # columns that pass the first sieve
FRESH = 900  # columns on trial, beside those that some cell uses
SKETCH_FRESH = 100  # the same for a sketch
FAVOURITES = 400  # columns kept because walks often pass through them


class WorkingSet:
    """`columns` are the ones that walks may use, in rising order, and `gram` is their matrix."""

    def __init__(self, problem: LeastSquares, k_max: int, is_sketch: bool = False) -> None:
        self._problem = problem
        self._per_unit = problem.p / problem.n_units  # each chosen column brings its group along
        fresh = SKETCH_FRESH if is_sketch else FRESH
        self._fresh = int(fresh / self._per_unit) + 2 * k_max
        self._visits = np.zeros(problem.p, dtype=np.float32)
        self.complete = problem.p <= ALL_COLUMNS or problem.n_units <= self._fresh
        merit = np.abs(problem.c)
        if problem.groups is not None:  # let one column stand for each group
            merit = np.zeros(problem.p)
            firsts = np.unique(problem.groups, return_index=True)[1]
            merit[firsts] = np.bincount(problem.groups, problem.c**2)
        whole = self.complete or problem.p <= POOL or is_sketch
        self._fill_pool(
            np.arange(problem.p) if whole else _largest(merit, self._pool_size + self._fresh)
        )
        self._choose(_largest(merit, problem.p if self.complete else self._fresh))

    @property
    def _pool_size(self) -> int:
        return int(POOL / self._per_unit)

    def renew(self, used: Ints, probes: list[Solution], visits: Ints, rescan: bool) -> None:
        """Keep the columns in use, and bring in those that would most improve the probes."""
        problem = self._problem
        self._visits[self._pool] *= 0.8
        self._visits[self.columns] += visits
        favourites = _largest(self._visits[self.columns], FAVOURITES if visits.any() else 1)
        kept = np.union1d(used, self.columns[favourites])
        if rescan and len(self._pool) < problem.p:
            nominees = _nominees(_correlations(problem, probes), problem.p, self._pool_size)
            self._fill_pool(np.r_[kept, nominees])
        scores = self._gains(probes, np.searchsorted(self._pool, kept))
        self._choose(np.r_[kept, self._pool[_nominees(scores, len(self._pool), self._fresh)]])

    def rescan(self, used: Ints, probes: list[Solution]) -> None:
        """As `renew`, by the first sieve alone."""
        scores = _correlations(self._problem, probes)
        self._choose(np.r_[used, _nominees(scores, self._problem.p, self._fresh)])

    def include(self, columns: Ints) -> None:
        if len(self._pool) < self._problem.p:
            self._fill_pool(np.r_[self._pool, columns])
        if not self.complete:
            self._choose(np.r_[self.columns, columns])

    def _with_groups(self, columns: Ints) -> Ints:
        groups = self._problem.groups
        if groups is None:
            return np.flatnonzero(np.bincount(columns))
        return np.flatnonzero(np.isin(groups, groups[columns]))

    def _choose(self, columns: Ints) -> None:
        self.columns = self._with_groups(columns)
        self.gram = self._pooled.gram(np.searchsorted(self._pool, self.columns))

    def _fill_pool(self, columns: Ints) -> None:
        self._pool, Z = self._with_groups(columns), self._problem.Z
        self._pooled = Z.take(self._pool) if len(self._pool) < self._problem.p else Z

    def _gains(self, probes: list[Solution], skipped: Ints) -> Iterator[Floats]:
        """Roughly what each pooled column would gain by joining each model: the walker's g² / d."""
        c, diagonal = self._problem.c[self._pool], self._problem.diagonal[self._pool]
        members = np.unique(np.concatenate([probe.support for probe in probes]))
        gram = self._pooled.gram_rows(np.searchsorted(self._pool, members))
        for probe in probes:
            stop_if_asked()
            rows = gram[np.searchsorted(members, probe.support)]
            block = rows[:, np.searchsorted(self._pool, probe.support)]
            block[np.diag_indices_from(block)] *= 1.001
            W = np.linalg.inv(block) @ rows
            d = 1.001 * diagonal - np.einsum("ij,ij->j", W, rows)
            g = c - probe.beta @ rows
            scores = g**2 / np.maximum(d, 1e-300)
            scores[skipped] = 0.0
            yield scores


def _correlations(problem: LeastSquares, probes: list[Solution]) -> Iterator[Floats]:
    """|Zᵀr| for each model's residual, in batches that stay small beside the data."""
    batch = max(1, problem.Z.size // (8 * problem.p))
    for start in range(0, len(probes), batch):
        residuals = [
            problem.y - problem.columns(probe.support) @ probe.beta
            for probe in probes[start : start + batch]
        ]
        yield from map(np.abs, problem.correlations(np.array(residuals)))


def _nominees(scores: Iterable[Floats], length: int, count: int) -> Ints:
    """Rank the places by each array of scores, and take the `count` with the best single rank."""
    merit = np.zeros(length, dtype=np.float32)
    for each in scores:
        top = _largest(each, count // 2)
        merit[top] = np.maximum(merit[top], np.arange(len(top), 0, -1))
    return _largest(merit, min(count, int(np.count_nonzero(merit))))


def _largest(scores: Floats, count: int) -> Ints:
    """The places of the `count` largest scores, largest first."""
    if count >= len(scores):
        return np.argsort(-scores)
    top = np.argpartition(scores, -count)[-count:]
    return top[np.argsort(-scores[top])]
