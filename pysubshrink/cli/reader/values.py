"""A column of cells to numbers, truth values or the levels of a factor."""

import re
import warnings
from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import listing
from pysubshrink.cli.options import ReadOptions
from pysubshrink.design.roles.response import MOST_NAMED
from pysubshrink.families import Family

from .cells import MISSING_NUMBER, MISSING_TEXT, Cell, as_number, as_text, clean, is_number
from .codes import MissingCodes
from .layout import Cells

_TRUTH = {"true": True, "false": False}
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[^\W\d]{3,9})[-/. ]\d{2,4}"
    r"|[^\W\d]{3,9} \d\d?, \d{4})([ T].*)?|\d\d?:\d\d(:.*)?"
)
_DIGITS = re.compile(r"[-+−]?\d(?:[\d.,' ]*\d)?")
_AMOUNT = re.compile(r"-?[$€£¥] ?#|# ?[^#]{1,8}")  # with # in place of the digits
_MARKED_NUMBER = re.compile(r"\W*\d[\d.,]*\W*")  # (1.5), 1.5-, <0.01
_CODE = re.compile(r"[A-Z]{2,5}")


class Values:
    """The typed columns of a table. Only those asked for are read, or can be at fault."""

    def __init__(self, cells: Cells, options: ReadOptions, *, fitted: bool = False) -> None:
        self.cells, self.options = cells, options
        self.fitted = fitted  # whether the formula is past changing
        self.needed: set[str] = set()  # the columns of the response and the offsets
        self.declared = MissingCodes(options)

    def infer(self, name: str) -> Any:
        """Numbers if the column is mostly numbers, and otherwise truth values or a factor."""
        if name in self.cells.levels:
            return self.factor(name)
        if name in self.cells.labelled:
            if labels := {x for x in self.cells.columns[name].counts() if isinstance(x, str)} - {
                ""
            }:
                warnings.warn(
                    f"Column {name!r} has labels for only some values "
                    f"({listing(map(repr, sorted(labels)))}), so it is read as numbers. Give "
                    f"a missing code with --na, or write C({_quoted(name)}) for a factor.",
                    stacklevel=1,
                )
            return self.numbers(name)
        if (plain := self._plain(name)) is not None:
            return plain
        present = self._present(name)
        words = [str(cell) for cell in present if not is_number(cell)]
        distinct = set(words)
        numbers = set(present) - distinct
        if (
            sum(present[word] for word in words) <= sum(present.values()) / 2
            or len(distinct) < len(numbers)
            or (numbers and all(map(_MARKED_NUMBER.fullmatch, distinct)))
        ):
            or_else = "" if self.fitted else f" If it is a factor, write C({_quoted(name)})."
            return self.numbers(name, or_else)
        if {word.lower() for word in distinct} <= _TRUTH.keys() and len(words) == len(present):
            return self._truths(name)
        if all(map(_DATE.fullmatch, distinct)):
            problem = "dates or times", "Turn them into numbers, such as days since a start"
        elif _are_amounts(distinct):
            problem = "numbers with a unit", "Remove the unit"
        else:
            return self.factor(name)
        if self.fitted:
            raise ValueError(
                f"Column {name!r} holds {problem[0]}, such as {words[0]!r}, and the command "
                "computes the model's terms only from plain numbers. Give the numbers that the "
                "fit had, or fit again with the term in a column of its own."
            )
        quoted = _quoted(name)
        or_else = f"; or in the formula subtract {quoted}, or write C({quoted}) for a factor"
        raise ValueError(
            f"Column {name!r} holds {problem[0]}, such as {words[0]!r}. {problem[1]}"
            f"{or_else * (name not in self.needed)}."
        )

    def response(self, name: str, family: Family) -> Any:
        """Numbers; or, for a family that takes them, labels such as yes and no."""
        if family.is_ordered and self.cells.ordered.get(name):
            return self.factor(name).as_ordered()
        if family.takes_labels:  # many classes may be named as 1, 2, 3a and 3b are
            is_free = family.most_classes > 2 and name not in self.cells.labelled
            return self.codes(name) if is_free else self.infer(name)
        if name not in self.cells.labelled and (plain := self._plain(name)) is not None:
            return plain
        distinct = set(self._present(name))
        count = 0 if any(map(is_number, distinct)) else len(distinct)
        hint = " For two classes, use --family binomial." * (count == 2)
        hint += " For classes, use --family multinomial or ordinal." * (2 < count <= MOST_NAMED)
        return self.numbers(name, hint)

    def operand(self, name: str) -> Any:
        """A column that an expression computes with: as in Stata, a label stands for its number."""
        return self.numbers(name) if name in self.cells.labelled else self.infer(name)

    def numbers(self, name: str, or_else: str = "") -> Any:
        """Numbers, with NaN for missing. A word among them is an error."""
        if name in self.cells.labelled:
            return np.array([np.nan if x == "" else x for x in self.cells.labelled[name]])
        if (plain := self._plain(name)) is not None:
            return plain
        present = self._present(name)
        if present and all(str(cell).lower() in _TRUTH for cell in present):
            return self._truths(name)
        column, decimal = self.cells.columns[name], self._decimal(name)
        values = {cell: as_number(cell, decimal) for cell in present}
        if None in values.values():
            stray = np.flatnonzero(column.map(lambda x: values.get(x, 0) is None, bool)).tolist()
            if all(_DATE.fullmatch(str(cell)) for cell in present):
                raise ValueError(
                    f"Column {name!r} should hold numbers, but has dates or times such as "
                    f"{next(iter(present))!r}. Turn them into numbers, such as days since a start"
                    + (", counted as in the fit." if self.fitted else ".")
                )
            found = listing((f"{column[i]!r} in row {self.cells.rows[i]}" for i in stray), 3)
            raise ValueError(
                f"Column {name!r} should hold numbers, but has {found}. Correct the file, "
                f"or name a word that means missing with --na.{or_else}"
            )
        return self.declared.mask(column.map(lambda cell: values.get(cell, np.nan), float))

    def codes(self, name: str) -> Any:
        """A column inside C(): numbers if all are, so that they sort as such, or else text."""
        numeric = name not in self.cells.levels and all(map(is_number, self._present(name)))
        has_none = any(str(cell).lower() == "none" for cell in self.cells.columns[name].counts())
        return self.numbers(name) if numeric and not has_none else self.factor(name)

    def factor(self, name: str) -> Any:
        """Text, with None for missing."""
        column = self.cells.columns[name]
        if name in self.cells.levels:
            levels = [
                level for level in self.cells.levels[name] if not self.declared.has_label(level)
            ]
            return pd.Categorical(column.map(_label_among(set(levels))), levels)
        labels = set(map(as_text, column.counts()))
        missing = set(filter(self.declared.has_label, labels)) | self._missing_text(name, labels)
        return column.map(_label_among(labels - missing))

    def matched(self, name: str, levels: list[Any]) -> Any:
        """A model's own levels, however the file spells them: a spreadsheet saves 020 as 20."""
        if all(isinstance(level, Number) for level in levels):
            return self.numbers(name)
        known = {clean(str(level)): level for level in levels}

        def match(cell: Cell) -> Any:
            label = as_text(cell)
            if label in known:
                return known[label]
            if self.declared.has_label(label) or label in MISSING_TEXT:
                return None
            alike = [level for text, level in known.items() if _alike(text, label)]
            return alike[0] if len(alike) == 1 else label

        return self.cells.columns[name].map(match)

    def _plain(self, name: str) -> np.ndarray | None:
        """The usual column, of bare numbers and gaps, without a look at each cell."""
        read = self.cells.columns[name].bare_numbers(self._is_gap, self.declared.words)
        if read is None:
            return None
        values, mark = read
        return self.declared.mask(values) if not mark or mark == self._decimal(name) else None

    def _truths(self, name: str) -> Any:
        truths = self.cells.columns[name].map(lambda cell: _TRUTH.get(str(cell).lower()))
        return pd.array(truths, "boolean")

    def _is_gap(self, cell: Cell) -> bool:
        """Tell whether a cell would be missing in a column of numbers."""
        return as_text(cell).lower() in MISSING_NUMBER or self.declared.has(cell)

    def _present(self, name: str) -> dict[Cell, int]:
        """The cells that are no such gaps, and how often each occurs."""
        counts = self.cells.columns[name].counts()
        return {cell: count for cell, count in counts.items() if not self._is_gap(cell)}

    def _missing_text(self, name: str, labels: set[str]) -> set[str]:
        if self.options.na is not None:
            return set()
        missing = labels & MISSING_TEXT
        others = labels - missing - {""}
        if "NA" in missing and others and all(map(_CODE.fullmatch, others)):
            raise ValueError(
                f"In column {name!r}, 'NA' may be missing or a code like {min(others)!r}. "
                "Pass --na NA if it is missing, or --na '' if only empty cells are."
            )
        if missing:
            message = f"In text columns, {min(missing)!r} is read as missing; --na '' keeps it."
            warnings.warn(message, stacklevel=1)
        return missing

    def _decimal(self, name: str) -> str:
        """The mark that the column shows or, for 1,234 and 1.234, that the whole file does."""
        if self.options.decimal is not None:
            return self.options.decimal
        column = self.cells.columns[name]
        if column.shows(".", self._is_gap):
            return "."

        def first_number_with(marks: str) -> str | None:
            numbers = filter(is_number, column.containing(marks))
            return next((cell for cell in numbers if not self._is_gap(cell)), None)

        if (doubtful := first_number_with(".,")) is None:
            return "."
        if len(self._file_marks) == 1:
            return min(self._file_marks)
        if not self._file_marks and self.cells.usual_decimal and not first_number_with(","):
            return self.cells.usual_decimal
        row = self.cells.rows[list(column).index(doubtful)]
        raise ValueError(
            f"Column {name!r} has {doubtful!r} in row {row}, and the file does not settle "
            "which is the decimal mark. Pass --decimal , or --decimal . to say."
        )

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks without which some cell of the file is no number."""
        columns = self.cells.columns.values()
        marks = {mark for mark in ".," if any(x.shows(mark) for x in columns)}
        if len(marks) > 1 and self.options.na:  # a code such as -999.0 may have a mark of its own
            coded = self.declared.has
            return {mark for mark in marks if any(x.shows(mark, coded) for x in columns)} or marks
        return marks


def _label_among(labels: set[str]) -> Callable[[Cell], str | None]:
    return lambda cell: label if (label := as_text(cell)) in labels else None


def _are_amounts(words: set[str]) -> bool:
    shapes = {_DIGITS.sub("#", word).removeprefix("-") for word in words}
    return len(shapes) == 1 and _AMOUNT.fullmatch(min(shapes)) is not None


def _alike(level: str, label: str) -> bool:
    if level.lower() in _TRUTH:
        return level.lower() == label.lower()
    if (moment := _moment(level)) is not None:
        return moment == _moment(label)
    number = as_number(level, ".")
    return number is not None and number == as_number(label, ".")


def _moment(text: str) -> datetime | None:
    """The time that a date spells, if the year comes first: 01/02/2024 has two readings."""
    if not (match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([ T].*)?", text)):
        return None
    year, month, day, time = match.groups("")
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{time}")
    except ValueError:
        return None


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
