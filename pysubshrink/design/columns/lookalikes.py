"""Columns that are probably not what they are taken for. Each gets a warning."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing, option, warn
from pysubshrink.design.columns.spellings import plain_spelling
from pysubshrink.design.columns.variables import Variable

MANY_NUMBERS = 10  # fewer numbers written as text, with nothing else, are likely to be codes
_NUMBER = re.compile(r"\s*[-+]?(\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def warn_of_levels(variable: Variable, values: pd.Series) -> None:
    """Look over a column that is a factor without `C()` having asked for that."""
    name, levels = variable.source, variable.levels or []
    if not isinstance(name, str) or not all(isinstance(level, str) for level in levels):
        return
    quoted = name if name.isidentifier() else f"`{name}`"
    strays = [level for level in levels if not _NUMBER.fullmatch(level)]
    numbers = len(levels) - len(strays)
    many = numbers >= (max(3, 2 * len(strays)) if strays else MANY_NUMBERS)
    if many and not isinstance(values.dtype, pd.CategoricalDtype):
        cause = f"and also {listing(map(repr, strays))}" if strays else "as text"
        warn(
            f"{name!r} holds numbers {cause}, so it is read as a factor of {len(levels)} levels. "
            f"If it is one, write C({quoted}). Otherwise make it numeric"
            + by_door(", as pd.to_numeric(..., errors='coerce') does", shell="")
            + "."
        )
        return
    spellings = defaultdict(list)
    for level in levels:
        spellings[plain_spelling(level)].append(repr(level))
    if alike := [" / ".join(group) for group in spellings.values() if len(group) > 1]:
        warn(
            f"{name!r} has levels that differ only in case, width, spacing or a final stop, and "
            f"each counts as its own: {listing(alike)}. Spell them alike, or write C({quoted}) "
            "if they do differ."
        )


def warn_of_copies(response: str, y: np.ndarray, block: np.ndarray, names: Sequence[str]) -> None:
    """Name the columns of `block` that are the response over again."""
    rows = np.flatnonzero(~np.isnan(y))
    if len(rows) < 3 or (y[rows] == y[rows[0]]).all():
        return
    first = rows[:20]
    suspects = np.flatnonzero((block[first] == y[first, None]).all(axis=0)).tolist()
    if copies := [repr(names[j]) for j in suspects if np.array_equal(block[rows, j], y[rows])]:
        warn(
            f"The response {response!r} is among the predictors, as {listing(copies)}, and will "
            "be used to predict itself. Leave that column out."
        )


def warn_of_loose_indicators(block: np.ndarray, names: Sequence[str]) -> None:
    """Name the columns that look like a factor which was encoded beforehand."""
    by_stem = defaultdict(list)
    for j, name in enumerate(names):
        if stem := re.match(r".+(?=[_=\[.])", name):
            by_stem[stem[0]].append(j)
    for columns in by_stem.values():
        if len(columns) > 1 and np.isin(block[:20, columns], (0, 1)).all():
            values = np.nan_to_num(block[:, columns])
            if np.isin(values, (0, 1)).all() and values.sum(axis=1).max() == 1:
                warn(
                    f"{listing(repr(names[j]) for j in columns)} look like one factor, but each "
                    f"is a term, so {option('groups', 'terms')} does not join them. Give the "
                    "factor as one "
                    f"column{by_door(', or give these columns one label in groups', shell='')}."
                )
