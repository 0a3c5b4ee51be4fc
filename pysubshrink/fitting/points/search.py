"""The best card among the near-best subsets: each is cut into ranges, and rounded."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.basics.grouped import sums_by
from pysubshrink.basics.messages import option
from pysubshrink.fitting.points.card import Card, Condition, Line
from pysubshrink.fitting.points.cuts import best_starts, round_cuts
from pysubshrink.fitting.points.rounding import Limits, Loss, rounded
from pysubshrink.fitting.points.variables import Question, Variables
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import pose
from pysubshrink.search.nearby import Beam, Subsets

SUBSETS = 20  # how many are tried
SWEEPS = 2  # how often each number is cut, given the others


class Found(NamedTuple):
    card: Card
    columns: Ints  # those that it stands for
    unrounded: float  # the deviance of its ranges with free coefficients


@dataclass
class Block:
    """The columns of a subset that ask one question. Answer 0 scores nothing."""

    question: Question
    columns: Ints
    lower: Floats  # for each column's coefficient
    upper: Floats
    cuts: Floats
    cells: Ints  # for each row, how many cuts are at or below its number; −1 outside the gate

    @property
    def answers(self) -> Ints:
        return self.cells + bool(self.question.gate)

    @property
    def n_scored(self) -> int:
        return len(self.cuts) + bool(self.question.gate)

    def joined(self, starts: Ints) -> "Block":
        """With only the cuts at which these cells start."""
        cells = np.where(self.cells < 0, -1, np.searchsorted(starts, self.cells, "right"))
        return replace(self, cuts=self.cuts[starts - 1], cells=cells)

    def step_bounds(self, X: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """What the columns' bounds allow between each answer and the next. X has the columns."""
        sums = sums_by(
            self.answers, weights[:, None] * np.c_[np.ones(len(X)), X], self.n_scored + 1
        )
        means = sums[:, 1:] / np.maximum(sums[:, :1], 1e-300)
        changes = np.diff(means, axis=0)
        changes[np.abs(changes) <= 1e-13 * np.abs(means[1:])] = 0.0
        with np.errstate(invalid="ignore"):
            ends = np.where(changes == 0, 0.0, [changes * self.lower, changes * self.upper])
        return ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)

    def lines(self, points: Floats) -> list[Line]:
        """Neighbouring ranges with the same points become one."""
        gate, number = self.question
        if number is None:
            return [Line(gate, int(points[0]))]
        each = points if gate else np.r_[0, points]
        firsts = np.flatnonzero(np.diff(each, prepend=np.nan))
        edges = np.r_[np.r_[-np.inf, self.cuts][firsts], np.inf].tolist()
        return [
            Line((*gate, Condition(number, *edges[i : i + 2])), int(each[first]))
            for i, first in enumerate(firsts)
        ]


class Search:
    """Cards for the rows of `data` that have any weight. Nothing is learnt from the others' y."""

    def __init__(self, data: Data, variables: Variables, max_points: int, bins: int) -> None:
        self.variables, self.max_points, self.bins = variables, max_points, bins
        self.data = data = _without_repeats(data, variables)
        self.loss = Loss(data)
        self.order = self.loss.order
        self.weights = data.row_weights[self.order]
        self._values = cache(lambda number: variables.values(number)[self.order])
        self._cells = cache(self._fine_cells)

    def best(self, penalty: str, lam: float, k: int, support: Ints) -> Found:
        """`support` is that of the model with this penalty, λ and k. It wins a tie."""
        with one_blas_thread():
            subsets = Subsets(pose(self.data), PENALTIES[penalty], lam, support.tolist())
            return self._best(subsets, k, support)

    def _best(self, subsets: Subsets, k: int, support: Ints) -> Found:
        beam = Beam(subsets, min(k, subsets.problem.n_units), SUBSETS, by_size=False)
        beam.offer(subsets.fit(subsets.holding(support)))
        beam.run(np.inf)
        tried = [support, *(model.support for model in beam.best(k))]
        best, bar = None, np.inf
        for columns in dict.fromkeys(tuple(np.union1d(one, self.data.keep)) for one in tried):
            if better := self._card(np.array(columns, dtype=np.intp), bar):
                best, bar = better[0], better[1] - 1e-6
        if best is None:
            raise ValueError(
                f"No card of whole points was found within the {option('bounds')}. Widen them, "
                f"or raise {option('max_points')}."
            )
        return best

    def _card(self, columns: Ints, bar: float) -> tuple[Found, float] | None:
        """This subset's card and its loss, if that is below `bar`."""
        blocks = self._blocks(columns)
        if any(len(block.cuts) for block in blocks):
            blocks = self._cut(blocks)
        loss, Z = self._collapsed(blocks)
        free = loss.fit(Z)
        if free.loss >= bar:
            return None
        bounds = [block.step_bounds(self._columns(block), self.weights) for block in blocks]
        lower, upper = np.hstack([np.zeros((2, 0)), *bounds])
        steps = [np.eye(b.n_scored) - np.eye(b.n_scored, k=-1) for b in blocks]
        limits = Limits(block_diag(np.eye(0), *steps), lower, upper, self.max_points)
        found = rounded(loss, Z, free, limits)
        if found is None or found.loss >= bar:
            return None
        points = _by_block(blocks, found.points)
        listed = self._listed([b for b, own in zip(blocks, points, strict=True) if own.any()])
        lines = [
            line
            for block, own in zip(blocks, points, strict=True)
            if listed.intersection(block.columns)
            for line in block.lines(own)
        ]
        card = Card(tuple(lines), found.slope, found.intercept)
        columns = np.concatenate(
            [columns[:0], *(b.columns for b in blocks if listed & {*b.columns})]
        )
        return Found(card, np.sort(columns), 2 * free.loss), found.loss

    def _listed(self, scoring: list[Block]) -> set[int]:
        """The columns that score, those that are kept, and the parents that these need."""
        listed = set(self.data.keep).union(*(block.columns for block in scoring))
        parents = self.data.constraints.parents if self.data.constraints else {}
        while more := {up for column in listed for up in parents.get(column, ())} - listed:
            listed |= more
        return listed

    def _blocks(self, columns: Ints) -> list[Block]:
        """With every cut that is worth trying."""
        asking: dict[Question, list[int]] = defaultdict(list)
        for column in columns.tolist():
            asking[self.variables.question(column)].append(column)
        blocks, constraints = [], self.data.constraints
        for question, own in asking.items():
            free = np.full(len(own), np.inf)
            lower, upper = constraints.limits(np.array(own)) if constraints else (-free, free)
            blocks.append(Block(question, np.array(own), lower, upper, *self._cells(question)))
        return blocks

    def _fine_cells(self, question: Question) -> tuple[Floats, Ints]:
        gate, number = question
        inside = np.ones(len(self.order), dtype=bool)
        for condition in gate:
            inside &= condition.holds(self._values(condition.variable))
        if number is None or not inside.any():
            return np.zeros(0), inside - 1
        values = self._values(number)
        bins = len(values) if self.variables.is_factor(number) else self.bins
        cuts = round_cuts(values[inside], self.weights[inside], bins)
        return cuts, np.where(inside, np.searchsorted(cuts, values, "right"), -1)

    def _columns(self, block: Block) -> Floats:
        return np.column_stack([self._values(column) for column in block.columns.tolist()])

    def _cut(self, fine: list[Block]) -> list[Block]:
        """Cut each number where that best fits what the other terms leave of the response.

        One whose bounds exclude 0 must have an effect, so it is cut in the middle if nowhere else.
        """
        parts = [self._columns(block) for block in fine]
        parts = [(X - X.mean(axis=0)) / np.where(X.std(axis=0), X.std(axis=0), 1) for X in parts]
        blocks, directions = list(fine), {}
        for _ in range(SWEEPS):
            fit = self.loss.fit(np.hstack(parts))
            values = np.split(fit.values, np.cumsum([X.shape[1] for X in parts]))
            residual = fit.residual
            for i, block in enumerate(fine):
                if (number := block.question.number) is None or self.variables.is_factor(number):
                    continue
                if i not in directions:
                    directions[i] = self._direct(block, values[i])
                working = residual + fit.curvature * (parts[i] @ values[i])
                sums: list[Any] = [
                    np.bincount(block.cells + 1, one, len(block.cuts) + 2)[1:]
                    for one in (working, fit.curvature)
                ]
                starts = best_starts(sums[0], sums[1], self.bins, directions[i])
                if not len(starts) and ((block.lower > 0) | (block.upper < 0)).any():
                    starts = np.arange(1, len(block.cuts) + 1)[len(block.cuts) // 2 :][:1]
                blocks[i] = block.joined(starts)
                answers, parts[i] = blocks[i].answers, _indicators(blocks[i])
                means = np.bincount(answers, working) / (
                    np.bincount(answers, fit.curvature) + 1e-12
                )
                residual = working - fit.curvature * means[answers]
        return blocks

    def _direct(self, block: Block, values: Floats) -> int:
        """Hold a lone column to its coefficient's sign. Must the points then rise (1) or fall?"""
        if len(values) == 1 and block.lower[0] < 0 < block.upper[0]:
            (block.lower if values[0] >= 0 else block.upper)[0] = 0.0
        bounds = block.step_bounds(self._columns(block), self.weights)
        lower, upper = (one[bool(block.question.gate) :] for one in bounds)
        return int((lower >= 0).all()) - int((upper <= 0).all())

    def _collapsed(self, blocks: list[Block]) -> tuple[Loss, Floats]:
        """The loss and the answers' indicators, with the rows that are alike taken as one."""
        loss, rows = self.loss, np.arange(len(self.order))
        data = self.data
        if not data.family.compares_rows:
            kinds = pd.factorize(data.family.outcome(data.y)[self.order])[0]
            for block in blocks:
                kinds = pd.factorize(kinds * (block.n_scored + 1) + block.answers)[0]
            rows = np.zeros(kinds.max() + 1, dtype=np.intp)
            rows[kinds] = np.arange(len(kinds))
            y, weights = data.y[self.order[rows]], np.bincount(kinds, self.weights).astype(float)
            loss = Loss(Data(None, y, weights=weights, family=data.family))
        parts = (_indicators(replace(block, cells=block.cells[rows])) for block in blocks)
        return loss, np.hstack([np.zeros((len(rows), 0)), *parts])


def _without_repeats(data: Data, variables: Variables) -> Data:
    """The first of some identical rows gets the weight of them all, and the others get none."""
    if data.family.compares_rows or data.sparse or data.imputations > 1:
        return data
    others = (values for _, values in variables.others)
    rows = np.ascontiguousarray(np.column_stack([data.y, data.X, *others]))
    as_bytes = rows.view(np.dtype((np.void, rows.strides[0])))[:, 0]
    _, firsts, kinds = np.unique(as_bytes, return_index=True, return_inverse=True)
    weights = np.bincount(firsts[kinds], data.row_weights, len(rows))
    return replace(data, weights=weights.astype(float))


def _indicators(block: Block) -> Floats:
    return np.asarray(block.answers[:, None] == np.arange(1, block.n_scored + 1), dtype=np.float64)


def _by_block(blocks: list[Block], points: Floats) -> list[Floats]:
    return np.split(points, np.cumsum([block.n_scored for block in blocks], dtype=np.intp))[:-1]
