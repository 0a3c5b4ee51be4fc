"""The variables that a card asks about, and which of them lie behind each design column."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.design import Encoder
from pysubshrink.design.columns.coding import Column, Part
from pysubshrink.design.columns.predictors import predictor_of
from pysubshrink.design.columns.variables import plain_level
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.fitting.points.card import Condition
from pysubshrink.fitting.training import Training
from pysubshrink.problem import Data

MOST_LISTED = 12  # a number with more distinct values is worded as if it had any


class Asked(NamedTuple):
    """A variable as the card words it, and as new rows give it."""

    name: str
    columns: tuple[int, ...]  # of the encoder: one for a number, or each level's indicator
    levels: tuple[str, ...] | None = None
    fill: float | None = None  # the value that stands for a gap
    is_flag: bool = False  # whether it is 1 where `name` is missing
    values: tuple[float, ...] = ()  # those of a number that has few

    @property
    def is_yes_no(self) -> bool:
        return self.values == (0, 1)


class Question(NamedTuple):
    """What design columns ask: whether a row passes the gate, and then the size of a number."""

    gate: tuple[Condition, ...]
    number: int | None


@dataclass(eq=False)
class Variables:
    """Design column j is variable j. After those come the `others`, such as the age of a spline."""

    data: Data
    names: Sequence[str]
    others: list[tuple[Asked, Floats]]
    behind: dict[int, list[int]]  # for a column that is made from other variables, their numbers
    fills: dict[str, Any]  # by name
    flags: dict[str, str]  # for each flag of gaps, the variable whose gaps it marks
    _questions: dict[int, Question] = field(default_factory=dict)

    def values(self, number: int) -> Floats:
        if number < len(self.names):
            return self.data.columns(np.array([number]))[:, 0]
        return self.others[number - len(self.names)][1]

    def asked(self, number: int) -> Asked:
        if number >= len(self.names):
            asked = self.others[number - len(self.names)][0]
        else:
            name = self.names[number]
            asked = Asked(self.flags.get(name, name), (number,), is_flag=name in self.flags)
        fill = None if asked.is_flag else self.fills.get(asked.name)
        if asked.levels is not None:
            is_level = fill is not None and (level := str(plain_level(fill))) in asked.levels
            return asked._replace(fill=float(asked.levels.index(level)) if is_level else None)
        distinct = np.unique(self.values(number)).tolist()
        few = tuple(distinct) if len(distinct) <= MOST_LISTED else ()
        return asked._replace(fill=fill if isinstance(fill, float) else None, values=few)

    def is_factor(self, number: int) -> bool:
        place = number - len(self.names)
        return place >= 0 and self.others[place][0].levels is not None

    def question(self, column: int) -> Question:
        if column not in self._questions:
            self._questions[column] = self._question(column)
        return self._questions[column]

    def _question(self, column: int) -> Question:
        """A level or a yes, outside of which the column is 0, is a gate. The rest are numbers."""
        own = self.values(column)
        gate, numbers = self._gate_and_numbers(own, self.behind.get(column, [column]))
        # A product of numbers has no ranges but its own, and `age > 60` has the user's cut.
        is_cut = numbers and not self.is_factor(numbers[0]) and len(np.unique(own)) == 2
        if len(numbers) > 1 or is_cut:
            gate, numbers = self._gate_and_numbers(own, [column])
        return Question(tuple(gate), numbers[0] if numbers else None)

    def _gate_and_numbers(
        self, column: Floats, variables: list[int]
    ) -> tuple[list[Condition], list[int]]:
        gate, numbers = [], []
        for number in variables:
            values = self.values(number)
            inside = values[column != 0]
            is_one = len(inside) > 0 and (inside == inside[0]).all()
            if is_one and self.is_factor(number):
                gate.append(Condition(number, float(inside[0]), float(inside[0] + 1)))
            elif is_one and inside[0] == 1 and np.isin(values, (0, 1)).all():
                gate.append(Condition(number, 1.0, np.inf))
            else:
                numbers.append(number)
        return gate, numbers


def variables_of(training: Training) -> tuple[Variables, Encoder, Sequence[str]]:
    """The variables, an encoder with added columns that read the `others`, and all its names."""
    design, data = training.design, training.data
    encoder, predictors, p = design.encoder, design.predictors or {}, len(design.names)
    if not encoder.variables:
        return (
            Variables(data, design.names, [], {}, encoder.fills, encoder.flags),
            encoder,
            design.names,
        )
    columns: list[Column] = list(encoder.columns)
    names = list(design.names)
    others: list[tuple[Asked, Floats]] = []
    numbers = {column: j for j, column in enumerate(columns) if isinstance(column, str)}
    for source, variable in encoder.variables.items():
        if (name := predictor_of(variable)) in numbers or name not in predictors:
            continue
        first, levels = len(columns), variable.levels and tuple(map(str, variable.levels))
        if levels:
            columns += [(Part(source, i, indicator=True),) for i in range(len(levels))]
            names += [f"{name} is level {i + 1}" for i in range(len(levels))]
        elif name != str(source):
            columns.append(name)
            names.append(f"{name}.1" if name in names else name)
        else:
            columns.append((Part(source, 0, indicator=False),))
            names.append(f"{name} itself")
        numbers[name] = p + len(others)
        asked = Asked(
            _plain_name(source) if levels else name,
            tuple(range(first, len(columns))),
            levels or None,
        )
        others.append((asked, predictors[name].astype(np.float64)))
    behind = {}
    for j, column in enumerate(encoder.columns):
        if not isinstance(column, str):
            made_of = dict.fromkeys(predictor_of(encoder.variables[part.source]) for part in column)
            if all(name in numbers for name in made_of):
                behind[j] = [numbers[name] for name in made_of]
    found = Variables(data, design.names, others, behind, encoder.fills, encoder.flags)
    return found, replace(encoder, columns=columns), tuple(names)


def _plain_name(factor: Source) -> str:
    """`grade` for `C(grade)`, whatever its contrasts."""
    columns = () if isinstance(factor, str) else factor.columns
    wrapped = (name for name in columns if str(factor).startswith((f"C({name})", f"C({name},")))
    return next(wrapped, str(factor))
