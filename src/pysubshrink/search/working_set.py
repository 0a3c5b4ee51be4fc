"""Which columns of a wide problem are worth a place in the Gram matrix.

There are two sieves. A cheap scan of every column fills a pool, and careful scores within the
pool choose the working set.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.problem import Problem
from pysubshrink.search.surface import Solution, Surface

ALL_COLUMNS = 1200  # up to this many, the search sees every column at once
POOL = 5000
FRESH = 900  # columns on trial, beside those that some cell uses
FAVOURITES = 400  # columns kept because walks often pass through them
PROBES = 16  # cells that nominate columns


class WorkingSet:
    """`columns` are the ones that walks may use, in rising order, and `gram` is their matrix."""

    def __init__(self, problem: Problem, k_max: int, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._fresh = FRESH + 2 * k_max
        self._visits = np.zeros(problem.p, dtype=np.float32)
        self.complete = problem.p <= max(ALL_COLUMNS, self._fresh)
        self._fill_pool(_largest(np.abs(problem.c), POOL + self._fresh))
        count = problem.p if self.complete else self._fresh
        self._choose(np.sort(_largest(np.abs(problem.c), count)))

    def _choose(self, columns: Ints) -> None:
        self.columns = columns
        self.gram = self._pooled.gram(np.searchsorted(self._pool, columns))

    def renew(self, surface: Surface, visits: Ints, rescan: bool) -> None:
        """Keep the columns in use, and bring in those that would most improve a spread of cells."""
        self._visits[self._pool] *= 0.8
        self._visits[self.columns] += visits
        favourites = self.columns[_largest(self._visits[self.columns], FAVOURITES)]
        kept = np.union1d(surface.columns(), favourites)
        probes = self._probes(surface)
        if rescan and len(self._pool) < self._problem.p:
            scores = _correlations(self._problem, probes)
            self._fill_pool(np.union1d(kept, _nominees(scores, self._problem.p, POOL)))
        scores = self._gains(probes, np.searchsorted(self._pool, kept))
        self._choose(np.union1d(kept, self._pool[_nominees(scores, len(self._pool), self._fresh)]))

    def include(self, columns: Ints) -> None:
        if len(self._pool) < self._problem.p:
            self._fill_pool(np.union1d(self._pool, columns))
        if not self.complete:
            self._choose(np.union1d(self.columns, columns))

    def _fill_pool(self, columns: Ints) -> None:
        self._pool = np.sort(columns)
        whole = len(columns) == self._problem.p
        self._pooled = self._problem if whole else self._problem.take(self._pool)

    def _probes(self, surface: Surface) -> list[Solution]:
        """Random cells, more of them where the search is hard: at small λ and large k."""
        n_lams, n_ks = surface.sizes.shape
        rows, ks = np.sqrt(self._rng.random((2, PROBES - 1))) * [[n_lams], [n_ks]]
        cells = [(n_lams - 1, n_ks - 1), *zip(rows.astype(int), ks.astype(int), strict=True)]
        return [surface.solution(row, k) for row, k in cells]

    def _gains(self, probes: list[Solution], skipped: Ints) -> Iterator[Floats]:
        """Roughly what each pooled column would gain by joining each model: the walker's g² / d."""
        pooled = self._pooled
        members = np.unique(np.concatenate([probe.support for probe in probes]))
        gram = pooled.gram_rows(np.searchsorted(self._pool, members))
        for probe in probes:
            rows = gram[np.searchsorted(members, probe.support)]
            block = rows[:, np.searchsorted(self._pool, probe.support)]
            block[np.diag_indices_from(block)] *= 1.001
            W = np.linalg.inv(block) @ rows
            d = 1.001 * pooled.diagonal - np.einsum("ij,ij->j", W, rows)
            g = pooled.c - probe.beta @ rows
            scores = g**2 / np.maximum(d, 1e-300)
            scores[skipped] = 0.0
            yield scores


def _correlations(problem: Problem, probes: list[Solution]) -> Iterator[Floats]:
    """|Zᵀr| for each model's residual, in batches that stay small beside the data."""
    batch = max(1, problem.stored // (8 * problem.p))
    for start in range(0, len(probes), batch):
        residuals = [
            problem.y - problem.columns(probe.support) @ probe.beta
            for probe in probes[start : start + batch]
        ]
        yield from map(np.abs, problem.correlations(np.array(residuals)))


def _nominees(scores: Iterable[Floats], length: int, count: int) -> Ints:
    """The `count` places whose best rank under any of the scores is highest."""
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
