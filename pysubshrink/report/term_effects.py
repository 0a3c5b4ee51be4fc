"""What each predictor adds to the linear predictor, as plain values to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import listing, warn
from pysubshrink.design.columns.coding import Part
from pysubshrink.design.columns.predictors import predictor_of
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.structure.keep_and_groups import Layout
from pysubshrink.design.tables.table import Table
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training

GRID = 200
MOST_LINES = 8
QUANTILES = (0.1, 0.5, 0.9)
Values = Mapping[str, np.ndarray]  # by the name of a predictor


@dataclass(frozen=True, eq=False)
class Predictor:
    """A factor or a numeric variable, with its value in each row of positive weight."""

    name: str
    values: np.ndarray  # for a factor, positions in `levels`
    levels: Sequence[object] | None = None
    reference: int | None = None  # the level that the others are compared with

    @cached_property
    def seen(self) -> np.ndarray:
        return np.unique(self.values).astype(float)

    @property
    def is_discrete(self) -> bool:
        return self.levels is not None or len(self.seen) <= 2

    @property
    def grid(self) -> np.ndarray:
        if self.is_discrete:
            return self.seen
        grid = np.linspace(self.seen[0], self.seen[-1], GRID)
        return grid if (self.seen % 1).any() else np.unique(grid.round())

    @property
    def typical(self) -> float:
        """The commonest level, or the median."""
        if self.is_discrete:
            return float(self.seen[np.argmax(self.rows_at(self.seen))])
        return float(np.quantile(self.values, 0.5, method="inverted_cdf"))

    @property
    def few(self) -> np.ndarray:
        """The values that each get a line: the commonest levels, or some quantiles."""
        if self.is_discrete:
            order = np.argsort(-self.rows_at(self.seen), kind="stable")
            return np.sort(self.seen[order[:MOST_LINES]])
        found = np.unique(np.quantile(self.values, QUANTILES, method="inverted_cdf"))
        return found if len(found) > 1 else self.seen[[0, -1]]

    def rows_at(self, places: np.ndarray) -> np.ndarray:
        ordered = np.sort(self.values)
        return np.searchsorted(ordered, places, "right") - np.searchsorted(ordered, places)

    def label(self, value: float) -> str:
        return f"{value:.6g}" if self.levels is None else str(self.levels[int(value)])


class Panel(NamedTuple):
    """The effect of one predictor, or of two that interact."""

    along: Predictor
    by: Predictor | None
    x: np.ndarray
    lines: dict[str, np.ndarray]  # the effect at `x`, for some values of `by`; NaN without rows
    held: dict[str, str]  # the value of each other predictor that interacts with these
    partial: np.ndarray | None  # for least squares, each row's effect plus its residual
    output: str | None = None  # the class or response, if the lines are of only one of several


class TermEffects:
    """The selected columns, each as a product of functions of one predictor."""

    def __init__(self, training: Training, record: Record) -> None:
        training.require_memory("plot('terms')")
        self.design, self.data = training.design, training.data
        self.rows = self.data.counted
        self.weights = None if self.data.weights is None else self.data.weights[self.rows]
        pairs = zip(record.support, record.coefficients, strict=True)
        self.coefficients = {j: np.atleast_1d(b) for j, b in pairs if np.any(b)}
        self.outputs = _largest_outputs(record)
        self.predictors: dict[str, Predictor] = {}
        self.factors = {j: self._factors(j) for j in self.coefficients}
        is_plain = record.likelihood is None
        residuals = self.data.y - training.linear_predictor(record) if is_plain else None
        self.residuals = None if residuals is None else residuals[self.rows]
        if self.design.predictors is None and self.design.encoder.behind(list(self.factors)):
            warn(
                "This model was saved without the variables behind its factors and transforms, so "
                "each of their columns is drawn on its own. Fit it again to see whole terms."
            )

    def ranked(self) -> list[tuple[str, ...]]:
        """The predictors of each panel, by the spread of what their columns add to the rows."""
        sets = {frozenset(names := self._names(j)): names for j in self.factors}
        widest = [names for own, names in sets.items() if not any(own < other for other in sets)]
        return sorted(widest, key=lambda names: -self._variance(set(names)))

    def find(self, term: object) -> tuple[str, ...]:
        """The panel that shows a variable, a term or a column."""
        ranked, design = self.ranked(), self.design
        if isinstance(term, str) and term in self.predictors:
            wanted = {term}
        else:
            layout = Layout(design.encoder.columns, design.names, design.terms)
            found = [j for j in layout.find_given(term, "term") if j in self.factors]
            if not found:
                shown = listing((repr(":".join(names)) for names in ranked), 10)
                raise ValueError(f"{term!r} is not in this fit, so it has no effect. Try {shown}.")
            wanted = set(self._names(found[0]))
        return next(names for names in ranked if wanted <= set(names))

    def panels(self, names: tuple[str, ...]) -> list[Panel]:
        """Each class or response has a line, or for an interaction a panel, of its own."""
        each = {label: self.panel(names, place) for place, label in self.outputs.items()}
        if len(names) > 1 and each:
            return [panel._replace(output=label) for label, panel in each.items()]
        lines = {label: panel.lines[""] for label, panel in each.items()}
        return [self.panel(names)._replace(lines=lines) if each else self.panel(names)]

    def panel(self, names: tuple[str, ...], output: int = 0) -> Panel:
        """The predictor with the most values goes along the axis, a numeric one if possible."""
        own = sorted(
            (self.predictors[name] for name in names),
            key=lambda p: (p.is_discrete, -len(p.seen)),
        )
        along, by = own[0], own[-1] if len(own) > 1 else None
        shown = {p.name: p.values for p in (along, by) if p is not None}
        columns = [j for j in self.factors if shown.keys() & set(self._names(j))]
        others = dict.fromkeys(n for j in columns for n in self._names(j) if n not in shown)
        held = {name: np.array([self.predictors[name].typical]) for name in others}
        effect = partial(self._effect, columns, output)
        by_row = effect(held | shown)
        is_coded = not held and all(p.is_discrete for p in own)
        zero = 0.0 if is_coded else np.average(by_row, weights=self.weights)
        x, lines = along.grid, {}
        if by is None:
            lines[""] = effect({along.name: x})
            if along.is_discrete and along.levels is None:
                zero = lines[""][0]
        else:
            for value in by.few:
                line = effect(held | {along.name: x, by.name: np.array([value])})
                seen = along.values[by.values == value] if by.is_discrete else along.values
                lines[by.label(value)] = np.where(_covers(seen, x, along), line, np.nan)
        return Panel(
            along,
            by,
            x,
            {label: line - zero for label, line in lines.items()},
            {name: self.predictors[name].label(value[0]) for name, value in held.items()},
            None if self.residuals is None else by_row - zero + self.residuals,
        )

    def _names(self, j: int) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.factors[j]))

    def _factors(self, j: int) -> list[tuple[str, Part | None]]:
        """Each factor of a column's product: a predictor, and the part that is made from it."""
        column, stored = self.design.encoder.columns[j], self.design.predictors or {}
        variables = self.design.encoder.behind([j])
        names = [self._name(variable) for variable in variables]
        if isinstance(column, str) or not all(name in stored for name in names):
            name = self.design.names[j]
            self.predictors[name] = Predictor(name, self._column(j))
            return [(name, None)]
        for name, variable, part in zip(names, variables, column, strict=True):
            if name not in self.predictors:
                reference = None if part.indicator else _reference(variable)
                values = stored[name][self.rows]
                self.predictors[name] = Predictor(name, values, variable.levels, reference)
        return list(zip(names, column, strict=True))

    def _name(self, variable: Variable) -> str:
        own = str(variable.source)
        return own if own in (self.design.predictors or {}) else predictor_of(variable)

    def _column(self, j: int) -> np.ndarray:
        return np.asarray(self.data.columns(np.array([j])) @ np.ones(1))[self.rows]

    def _variance(self, names: set[str]) -> float:
        within = [j for j in self.factors if set(self._names(j)) <= names]
        added = sum(np.outer(self.coefficients[j], self._column(j)) for j in within)
        return float(np.trace(np.atleast_2d(np.cov(added, aweights=self.weights, ddof=0))))

    def _effect(self, columns: list[int], output: int, at: Values) -> np.ndarray:
        total = np.zeros(1)
        for j in columns:
            product = self.coefficients[j][[output]]
            for name, part in self.factors[j]:
                product = product * (at[name] if part is None else self._part(part, name, at[name]))
            total = total + product
        return total

    def _part(self, part: Part, name: str, values: np.ndarray) -> np.ndarray:
        variable, prepared = self.design.encoder.variables[part.source], values[:, None]
        if name != str(part.source):
            table = Table(pd.DataFrame({name: values}))
            prepared = variable.read(table, np.ones(len(values), bool))[0].values.to_numpy(float)
        return variable.column(prepared.astype(float), part.position, indicator=part.indicator)


def _largest_outputs(record: Record) -> dict[int, str]:
    """Of a matrix, the places and names of as many classes or responses as can have a line."""
    if not (record.family.has_matrix and record.support):
        return {}
    largest = np.argsort(-np.linalg.norm(record.standardized, axis=0), kind="stable")[:MOST_LINES]
    return {place: str(record.family.columns[place]) for place in sorted(largest.tolist())}


def _reference(variable: Variable) -> int | None:
    if variable.contrasts is None:
        return None if variable.levels is None else 0
    blank = np.flatnonzero(~variable.contrasts.any(axis=1))
    return int(blank[0]) if len(blank) == 1 else None


def _covers(seen: np.ndarray, x: np.ndarray, along: Predictor) -> np.ndarray:
    """Whether each of `x` is among the values seen, or for numbers within their range."""
    if along.is_discrete:
        return np.isin(x, seen)
    step = x[1] - x[0]
    return (x > seen.min() - step) & (x < seen.max() + step)
