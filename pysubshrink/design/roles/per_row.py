"""Weights and offsets: one number for each row, from a column or from the user's own vector."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.design.columns.variables import Gaps
from pysubshrink.design.tables.table import Table, as_numbers


class PerRow(NamedTuple):
    """The values over all input rows, with NaN where one is missing."""

    name: str
    values: np.ndarray

    @property
    def gaps(self) -> Gaps:
        return {self.name: np.isnan(self.values)}


def per_row(
    option: str, given: Any, table: Table, index: pd.Index | None, may_vanish: bool = False
) -> PerRow:
    """Read the value of an option. A Series must have `index`, if the data have one.

    `may_vanish` allows the offset of a zero exposure, which is minus infinity.
    """
    if isinstance(given, str):
        found = PerRow(given, as_numbers(table.column(given), given))
    else:
        if np.ndim(given) == 2 and np.shape(given)[1] == 1:
            given = given.iloc[:, 0] if isinstance(given, pd.DataFrame) else np.asarray(given)[:, 0]
        if np.shape(given) != (len(table),):
            raise ValueError(
                f"{option} must be a column's name or one number for each of the {len(table)} "
                f"rows, counting rows with missing values, but its shape is {np.shape(given)}."
            )
        match_index(option, given, index)
        vector = given.to_numpy() if hasattr(given, "to_pandas") else given
        found = PerRow(option, as_numbers(pd.Series(vector), option))
    if option == "offset" and not may_vanish:
        refuse_zero_exposure(found.values, found.name)
    if (np.isposinf if may_vanish else np.isinf)(found.values).any():
        raise ValueError(f"There are infinite values in {option}. Remove those rows.")
    if option == "weights" and (negative := int((found.values < 0).sum())):
        raise ValueError(
            f"weights are negative in {negative} of {len(table)} rows. A weight says how many "
            "times a row counts, so use 0 or more."
        )
    return found


def match_index(name: str, given: Any, index: pd.Index | None) -> None:
    if isinstance(given, pd.Series) and index is not None and not given.index.equals(index):
        raise ValueError(
            f"{name} and the data have different indexes. Match them by label with "
            f"{name}.loc[data.index], or by position with {name}.to_numpy()."
        )


def refuse_zero_exposure(offset: np.ndarray, name: str) -> None:
    if count := int(np.isneginf(offset).sum()):
        raise ValueError(
            f"The offset {name!r} is minus infinity in {count} of {len(offset)} rows, as the log "
            "of a zero exposure is. Remove the rows with those infinite values."
        )


def weights_in_use(weights: PerRow | None, rows: np.ndarray) -> np.ndarray | None:
    """Return the weights of `rows`, of which one at least must count."""
    if weights is None:
        return None
    if not weights.values[rows].any():
        raise ValueError("weights are zero in every row in use. Give some a positive weight.")
    return np.asarray(weights.values[rows])


def as_counts(weights: np.ndarray | None, weight_type: str | None) -> np.ndarray | None:
    """Sampling weights are scaled to add up to Kish's effective number of rows, (Σw)² / Σw²."""
    if weights is None or weight_type != "sampling":
        return weights
    weights = weights / weights.max()
    return np.asarray(weights * weights.sum() / (weights @ weights))
