"""A variable that needs more than copying: a factor, a transform or part of an interaction."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing, option, warn
from pysubshrink.design.columns.spellings import warn_of_missed_spellings
from pysubshrink.design.formulas.across_rows import is_rowwise, trial_batches
from pysubshrink.design.formulas.expressions import Expression, Source
from pysubshrink.design.formulas.transforms import Categories, Memory, as_columns, contrast_matrix
from pysubshrink.design.tables.table import Table, as_numbers, holds_numbers

Gaps = dict[str, np.ndarray]  # a variable's name -> whether it is missing, row by row


def raw_gaps(source: Source, table: Table) -> Gaps:
    """Return the gaps in the columns behind a variable: `x > 0` alone would hide them."""
    names = source.required if isinstance(source, Expression) else [source]
    return {name: table.column(name).isna().to_numpy() for name in names}


@dataclass
class Variable:
    """A source of values, and all that was learnt about it from the rows used."""

    source: Source
    states: list[dict[str, Any]] = field(default_factory=list)
    levels: list[Any] | None = None  # None for numbers
    suffixes: list[str] = field(default_factory=list)  # one per column of numbers or contrasts
    contrasts: np.ndarray | None = None  # None compares each level with the first
    rowwise: bool = True  # False if a row's value depends on the others, as in x.rank()

    def read(self, table: Table, rows: np.ndarray) -> tuple[Categories, Gaps]:
        """Return the values as a frame, with their gaps. Only `rows` need to be right."""
        gaps = raw_gaps(self.source, table)
        if isinstance(self.source, str):
            value: Any = table.column(self.source)
        else:
            value = self.source.evaluate(table, memory := Memory(self.states, rows))
            warn_of_missed_spellings(self.source, table)
            for extent in memory.extended:
                warn(
                    f"{str(self.source)!r} is extended beyond the range that it was fitted on, "
                    f"{extent}. Predictions there may be far off."
                )
        marked = isinstance(value, Categories)
        values = value.values if marked else value
        if not pd.api.types.is_list_like(values) or len(frame := as_columns(values)) != len(table):
            raise ValueError(
                f"{str(self.source)!r} must give one value for each of the {len(table)} rows."
            )
        made = frame.isna().to_numpy().any(axis=1) & rows
        for gap in gaps.values():
            made &= ~gap
        if made.any():
            gaps[str(self.source)] = made
        if marked:
            frame = frame.astype("category")
            return Categories(frame, value.contrasts, value.levels), gaps
        return Categories(frame), gaps

    def learn(self, value: Categories, rows: np.ndarray, last: str | None = None) -> None:
        """Fix the kind, the levels and the column suffixes from the rows used.

        The level `last`, which stands for gaps, follows the others if it occurs.
        """
        name, frame = str(self.source), value.values
        if frame.shape[1] > 1:
            self.suffixes = [f"[{label}]" for label in frame.columns]
        elif holds_numbers(frame.iloc[:, 0], name):
            self.suffixes = [""]
        else:
            seen = frame.iloc[rows, 0].astype("category").cat.remove_unused_categories()
            levels = seen.cat.categories.tolist() if value.levels is None else value.levels
            if last in seen.cat.categories and (value.levels is None or last not in levels):
                levels = [*(level for level in levels if level != last), last]
            self.levels = [plain_level(level) for level in levels]
            self.suffixes = [f"[T.{level}]" for level in self.levels[1:]]
            if value.contrasts is not None:
                try:
                    self.contrasts, self.suffixes = contrast_matrix(value.contrasts, self.levels)
                except (ValueError, TypeError) as error:
                    raise ValueError(f"Cannot build the contrasts of {name!r}: {error}") from error

    def put_commonest_first(self, value: Categories, rows: np.ndarray) -> None:
        """Make the level with the most rows the reference; of several, the earliest."""
        counts, levels = value.values.iloc[rows, 0].value_counts().to_dict(), self.levels or []
        self.levels = [first := max(levels, key=counts.__getitem__)]
        self.levels += [level for level in levels if level != first]
        self.suffixes = [f"[T.{level}]" for level in self.levels[1:]]

    def check_rowwise(self, table: Table, value: Categories, rows: np.ndarray) -> None:
        """Find out whether rows keep their values in other company: from the code, or by trial."""
        if isinstance(self.source, str):
            return
        verdict = is_rowwise(self.source.code, self.source.scope)
        if verdict is None:
            inputs = {name: table.unfilled.column(name) for name in self.source.columns}
            inputs |= {name: table.column(name) for name in self.source.required}
            batches = trial_batches([*inputs.values(), value.values.iloc[:, 0]], rows)
            verdict = all(self._keeps_values(inputs, value.values, at) for at in batches)
        self.rowwise &= verdict

    def _keeps_values(
        self, inputs: dict[str, pd.Series], values: pd.DataFrame, at: np.ndarray
    ) -> bool:
        batch = pd.DataFrame({name: column.array[at] for name, column in inputs.items()})
        expected = values.iloc[at].to_numpy()
        try:
            found = self.read(Table(batch), np.ones(len(at), dtype=bool))[0].values.to_numpy()
            if np.array_equal(found, expected):
                return True
            found, expected = found.astype(np.float64), expected.astype(np.float64)
            spread = 1e-9 * np.abs(expected).max() + 1e-12
            return found.shape == expected.shape and np.allclose(found, expected, 0, spread)
        except (ValueError, TypeError):
            return False

    def prepare(
        self, frame: pd.DataFrame, missing: np.ndarray, rows: np.ndarray, unseen: str = "raise"
    ) -> np.ndarray:
        """Return numbers, or level codes, as a matrix with NaN in the `missing` rows.

        With `unseen="reference"`, a level that is not known has the code after the last.
        """
        name = str(self.source)
        if self.levels is None:
            values = np.column_stack([as_numbers(column, name) for _, column in frame.items()])
            if missing.all():
                return np.full((len(frame), len(self.suffixes)), np.nan)
            refuse_infinity(values, [name] * values.shape[1], rows)
            return np.where(missing[:, None], np.nan, values)
        labels = frame.iloc[:, 0].to_numpy(dtype=object)
        code_of = {level: code for code, level in enumerate(self.levels)}
        codes = np.array([code_of.get(label, np.nan) for label in labels], dtype=np.float64)
        if unseen == "reference":
            codes = np.nan_to_num(codes, nan=len(self.levels))
        if strange := dict.fromkeys(labels[np.isnan(codes) & rows]):
            raise ValueError(
                f"{name!r} has the unseen level "
                f"{listing(repr(plain_level(x)) for x in strange)}; the model knows "
                f"{listing(map(repr, self.levels), 10)}. Recode or drop those rows, or merge rare "
                "levels before splitting the data. To leave them unpredicted, pass "
                f"{option('unseen', 'nan')}{by_door(' to predict', shell='')}. "
                f"With {option('unseen', 'reference')}, the level has no effect of its own."
            )
        return np.where(missing, np.nan, codes)[:, None]

    def unseen(self, frame: pd.DataFrame) -> np.ndarray:
        """Return whether each row holds a level that the model does not know."""
        if self.levels is None:
            return np.zeros(len(frame), dtype=bool)
        values, known = frame.iloc[:, 0], set(self.levels)
        strange = np.array([x not in known for x in values.to_numpy(object)], dtype=bool)
        return np.asarray(strange & values.notna().to_numpy())

    def column(self, prepared: np.ndarray, position: int, *, indicator: bool) -> np.ndarray:
        """Return one column of numbers, of contrasts or of level indicators."""
        if self.levels is None:
            return prepared[:, position]
        if indicator or self.contrasts is None:
            by_level = np.arange(len(self.levels)) == position + (not indicator)
        else:
            by_level = self.contrasts[:, position]
        codes = np.nan_to_num(prepared[:, 0], nan=-1).astype(np.intp)
        return np.asarray(np.append(by_level, [0, np.nan])[codes])


def plain_level(level: Any) -> Any:
    """Write level 2.0 as 2: a single gap turns a column of integer codes into floats."""
    if isinstance(level, np.number | np.bool_ | np.str_):
        level = level.item()
    return int(level) if isinstance(level, float) and level.is_integer() else level


def refuse_infinity(values: np.ndarray, names: list[str], rows: np.ndarray) -> None:
    """Raise if one of `rows` holds an infinity, naming the columns."""
    infinite = np.isinf(values)
    if infinite.any() and (columns := np.flatnonzero(infinite[rows].any(axis=0))).size:
        culprits = listing(dict.fromkeys(repr(names[j]) for j in columns))
        raise ValueError(
            f"There are infinite values in {culprits}. Remove those rows, "
            + by_door(
                "set the values to NaN to treat them as missing",
                shell="empty those cells to make them missing",
            )
            + ", or change the transform that makes them."
        )
