"""The best few subsets under one time limit: a search finds them, and a tree proves them."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from time import monotonic
from typing import Any

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.certify import best_of_each_size, goal_of, prove, suits_all_sizes
from pysubshrink.certify.clock import Clock
from pysubshrink.certify.goal import Goal, Limits
from pysubshrink.certify.ranking import Ranking, best_few
from pysubshrink.search.nearby import Beam, Subsets
from pysubshrink.tuning import Workers

QUICK_UNITS, QUICK_SECONDS = 50, 5.0  # the tree for all sizes mostly ends before a search would
# A tree gets its full time among this few units, or if it could count through all the subsets.
FEW_UNITS = 100
TRIAL = 1 / 30  # Otherwise it gets this share of the time to prove the best model alone,
NEAR = 1e-4  # and more only if the gap comes down to this, or is on its way there:
DOUBLINGS = 8  # a gap falls by about the same amount each time that the work doubles
RESERVED = 0.1  # the share of the time for a wider search, should a proof fail
WIDENINGS = 5  # the most times that it holds three times as many models
EXACT = 1e-9  # models in a list are often closer than the gap that a certificate allows


class Ranker:
    """What is known about each list. It is valid at every moment, so work can end at any."""

    def __init__(
        self, subsets: Subsets, k: int, n: int, *, by_size: bool, time_limit: float, threads: int
    ) -> None:
        self.subsets, self.n, self.by_size = subsets, n, by_size
        self.beam = Beam(subsets, k, n, by_size=by_size)
        self.sizes = list(range(k + 1)) if by_size else [k]
        self.limits = Limits(time_limit, EXACT, threads=threads)
        self.stops: dict[int, Any] = dict.fromkeys(self.sizes, "time limit")
        self.proven: set[int] = set()
        self.clock = Clock((1 - RESERVED) * time_limit)

    def rank(self, starts: Sequence[Ints], workers: Workers) -> list[Ranking]:
        """A list for each size, from these supports."""
        try:
            with closing(workers.status_line()) as self.line, one_blas_thread():
                self._work(starts)
        except KeyboardInterrupt:
            self.stops |= dict.fromkeys(self._open(), "interrupted")
            self._offer(starts)
        return [Ranking(self.beam.best(k), k in self.proven, self.stops[k]) for k in self.sizes]

    def _offer(self, supports: Sequence[Ints]) -> None:
        for support in supports:
            self.beam.offer(self.subsets.fit(self.subsets.holding(support)))

    def _work(self, starts: Sequence[Ints]) -> None:
        subsets = self.subsets
        in_one_tree = (
            self.by_size
            and subsets.lam == 0
            and len(subsets.live) <= FEW_UNITS
            and suits_all_sizes(subsets.problem, self.sizes[-1])
        )
        if in_one_tree and len(subsets.live) <= QUICK_UNITS:
            self._prove_all(min(self.clock.seconds_left() / 4, QUICK_SECONDS))
        if self._open():
            self._offer(starts)  # only now, as fitting them can take longer than that tree
            self.line.show("Searching for the best subsets")
            self.beam.run(monotonic() + self.clock.seconds_left() / 2)
            if in_one_tree:
                self._prove_all(self.clock.seconds_left())
            else:
                self._prove_each()
        if self._open():
            self._search_widely()

    def _search_widely(self) -> None:
        """Without a proof, the list is only as good as the search."""
        self.line.show("Searching more widely")
        deadline = monotonic() + RESERVED * self.limits.time_limit
        self.beam.run(deadline)
        for _ in range(WIDENINGS):
            self.beam.widen(3)
            self.beam.run(deadline)

    def _prove_all(self, seconds: float) -> None:
        subsets, k = self.subsets, max(self._open())
        self.line.show("Proving the best subsets of every size")
        problem, limits = subsets.problem, replace(self.limits, time_limit=seconds)
        known = [model for size in self.sizes for model in self.beam.best(size)]
        spare = subsets.columns(subsets.copies.spare(k))
        rankings = best_of_each_size(problem, k, self.n, limits, known=known, left_out=spare)
        self._take(dict(enumerate(rankings)), self.n)

    def _prove_each(self) -> None:
        """The small and quick sizes first. Each may have half of the time that is left."""
        for size in self._open():
            if self.clock.seconds_left() <= 0:
                return
            goal = goal_of(self.subsets.problem, self.subsets.penalty, self.subsets.lam, size)
            self.line.show(f"Proving the best subsets of k = {size}")
            if self._is_hopeless(goal):
                self.stops |= {k: "out of reach" for k in self._open() if k >= size}
                return
            self._prove(
                goal, size, self.clock.seconds_left() / (1 if size == self.sizes[-1] else 2)
            )

    def _open(self) -> list[int]:
        return [size for size in self.sizes if size not in self.proven]

    def _is_hopeless(self, goal: Goal) -> bool:
        count, seconds = len(self.subsets.live), self.limits.time_limit
        countable = goal.subsets_per_second * seconds
        if count <= FEW_UNITS or math.comb(count, min(goal.k, count // 2)) <= countable:
            return False
        known = [one for size in self.sizes if size <= goal.k for one in self.beam.best(size)]
        trial, gaps = min(TRIAL * seconds, self.clock.seconds_left()), []

        def report(lower: float, upper: float) -> None:
            gaps.append((monotonic(), goal.gap(lower, upper)))

        limits = replace(self.limits, time_limit=trial, gap=NEAR, report=report)
        proof = prove(goal, min(known, key=lambda one: one.objective), "native", limits)
        self.clock.excuse(proof.compile_time)
        self.beam.offer(proof.solution)
        if proof.stop == "interrupted":
            raise KeyboardInterrupt
        gap, lately = goal.gap(proof.lower_bound, proof.solution.objective), monotonic() - trial / 2
        halfway = next((one for time, one in gaps if time >= lately), gap)
        return gap > max(NEAR, DOUBLINGS * (halfway - gap))

    def _prove(self, goal: Goal, size: int, seconds: float) -> None:
        """Where copies add up, the tree lists each way to write a subset. Then ask for more."""
        clock, count = Clock(seconds), self.n
        left_out = self.subsets.columns(self.subsets.copies.spare(size))
        while True:
            limits = replace(self.limits, time_limit=clock.seconds_left())
            known = self.beam.best(size)
            ranking = best_few(goal, known, count, limits, exactly=self.by_size, left_out=left_out)
            self._take({size: ranking}, count)
            if size in self.proven or not ranking.proven:
                return
            count *= 4

    def _take(self, rankings: dict[int, Ranking], count: int) -> None:
        """Learn from a tree that was asked for `count` models of each of these sizes."""
        for size, ranking in rankings.items():
            for model in ranking.solutions:
                self.beam.offer(model)
            n_distinct = len(ranking.solutions)
            if self.subsets.copies.sets:
                n_distinct = len({self.subsets.standard(one)[0] for one in ranking.solutions})
            self.stops[size] = ranking.stop
            if ranking.proven and (len(ranking.solutions) < count or n_distinct >= self.n):
                self.proven.add(size)
        if any(ranking.stop == "interrupted" for ranking in rankings.values()):
            raise KeyboardInterrupt
