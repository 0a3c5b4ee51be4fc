"""Prove a row of cells at one λ under one time limit, and wrap the proofs as certificates."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.certify.clock import Clock
from pysubshrink.certify.goal import Goal, Limits, Proof, is_optimal, settled
from pysubshrink.certify.solve import SOLVERS, default_gap, goal_of, prove, refuse_threads
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.inputs.magnitudes import refuse_unprovable
from pysubshrink.fitting.records.record import ProofRecord, Record, percent
from pysubshrink.fitting.result import Certified, Result
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES, Solution
from pysubshrink.tuning import StatusLine, Workers


def certify_row(
    fits: Sequence[Result],
    *,
    time_limit: Any,
    gap: Any,
    solver: Any,
    big_m: Any,
    progress: Any,
    n_jobs: Any = None,
) -> list[Certified]:
    """A certificate for each of `fits`, which share their data and λ and have rising k."""
    training = fits[0].training_for("certify()")
    problem, penalty = training.problem, PENALTIES[training.penalty]
    solver = checks.one_of("solver", solver, SOLVERS)
    workers = options.workers(n_jobs, progress)
    limits = Limits(
        time_limit=options.time_limit(time_limit),
        gap=default_gap(penalty, solver) if gap is None else options.gap(gap),
        big_m=options.big_m(big_m, solver),
        threads=workers.n_threads(),
    )
    records = [fit.record for fit in fits]
    # Each cell is proven under its own model's loss, which may have a dispersion in it.
    held = {one.family: training.under(one.family) for one in records}
    trainings = [held[one.family] for one in records]
    goals = [goal_of(held[one.family].problem, penalty, one.lam, one.k) for one in records]
    refuse_threads(goals[0], solver, workers.n_jobs)
    options.provable(problem.data, solver)
    refuse_unprovable(records[0].response, goals[0].response_size)
    row = _Row(goals, list(map(_known, goals, records)), solver, limits)
    row.prove(workers)
    cells = zip(fits, trainings, goals, row.proofs, strict=True)
    return [_certificate(*cell, solver, limits) for cell in cells]


class _Row:
    """What is known about each cell. It is valid at every moment, so work can end at any."""

    def __init__(self, goals: list[Goal], proofs: list[Proof], solver: str, limits: Limits) -> None:
        self.goals, self.proofs, self.solver, self.limits = goals, proofs, solver, limits

    def prove(self, workers: Workers) -> None:
        clock = Clock(self.limits.time_limit)
        with closing(workers.status_line()) as line:
            stop = clock.run(self._share_the_time(clock, line))
        if stop == "interrupted":
            for i in filter(self._is_open, range(len(self.goals))):
                self.proofs[i] = replace(self.proofs[i], stop="interrupted")

    def _share_the_time(self, clock: Clock, line: StatusLine) -> Iterator[None]:
        """Give each open cell an equal share of the time left, the small and quick k first.

        Time left at the end goes to open cells. A solver starts afresh, so a cell is tried again
        only with more than twice the time that it had.
        """
        left = self.limits.time_limit
        had = [-1.0] * len(self.goals)
        cells = range(len(self.goals))
        while waiting := [i for i in cells if self._is_open(i) and left > 2 * had[i]]:
            for place, i in enumerate(waiting):
                if self._is_open(i) and left > 2 * had[i]:
                    share = left / sum(map(self._is_open, waiting[place:]))
                    had[i] = max(share, min(3 * had[i], left))
                    self._solve(i, had[i], line)
                    clock.excuse(self.proofs[i].compile_time)
                    left = clock.seconds_left()
                    yield

    def _solve(self, i: int, seconds: float, line: StatusLine) -> None:
        goal, known = self.goals[i], self.proofs[i]

        def report(lower: float, upper: float) -> None:
            gap = goal.gap(max(lower, known.lower_bound), min(upper, known.solution.objective))
            line.show(f"Certifying k = {goal.k}: gap {percent(gap)}")

        report(known.lower_bound, known.solution.objective)
        limits = replace(self.limits, time_limit=seconds, report=report)
        proof = prove(goal, known.solution, self.solver, limits)
        self.proofs[i] = replace(proof, lower_bound=max(proof.lower_bound, known.lower_bound))
        self._inform_neighbours(i)
        if proof.stop == "interrupted":
            raise KeyboardInterrupt

    def _inform_neighbours(self, i: int) -> None:
        """A model serves every k that it fits in. A bound holds for every smaller k.

        Neither carries over to a cell that has another loss.
        """
        source = self.proofs[i]
        size = len(np.unique(self.goals[i].units[source.solution.support]))
        for j, (goal, proof) in enumerate(zip(self.goals, self.proofs, strict=True)):
            if goal.problem is not self.goals[i].problem:
                continue
            if size <= goal.k and goal.beats(source.solution, proof.solution):
                proof = replace(proof, solution=source.solution)
            if goal.k <= self.goals[i].k:
                proof = replace(proof, lower_bound=max(proof.lower_bound, source.lower_bound))
            self.proofs[j] = proof

    def _is_open(self, i: int) -> bool:
        """Whether more time could help."""
        proof = self.proofs[i]
        return proof.stop == "time limit" and not is_optimal(self.goals[i], proof, self.limits)


def _known(goal: Goal, record: Record) -> Proof:
    """What holds before a solver runs, and so what is left if the time is up before its turn."""
    start = goal.refit(np.setdiff1d(record.support, record.kept).astype(np.intp))
    earlier = record.proof.lower_bound if record.proof else goal.floor
    return Proof(start, start.objective if goal.k == 0 else earlier, "time limit")


def _certificate(
    start: Result, held: Training, goal: Goal, proof: Proof, solver: str, limits: Limits
) -> Certified:
    """Judge by the objectives that the user is shown, so that the verdict follows from them."""
    record, training = start.record, start.training_for("certify()")
    first, other = _as_shown(record), record
    if set(proof.solution.support.tolist()) != set(first.support.tolist()):
        tuning = record.tuning and replace(record.tuning, superseded=True)
        other = held.estimate(record.k, record.lam, proof.solution.support, record.plan, tuning)
        if held is not training:  # the dispersion stays, and still counts as estimated
            other = replace(other, family=record.family)
    proof = settled(goal, first, replace(proof, solution=_as_shown(other)))
    improved = proof.solution is not first
    facts = ProofRecord(
        solver=solver,
        lower_bound=proof.lower_bound,
        gap=float(goal.gap(proof.lower_bound, proof.solution.objective)),
        tolerance=limits.gap,
        optimal=bool(is_optimal(goal, proof, limits)),
        stop=proof.stop,
        conditional_bound=proof.conditional_bound,
    )
    record = replace(other if improved else record, proof=facts)
    return Certified(Result.of(record, training, start.tuning), improved)


def _as_shown(record: Record) -> Solution:
    """The record's chosen columns, with its coefficients and its objective."""
    chosen = ~np.isin(record.support, record.kept)
    support = record.model.support
    return Solution(support[chosen], np.array(record.coefficients)[chosen], record.objective)
