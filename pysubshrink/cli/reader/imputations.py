"""The long format of R's mice: `.imp` numbers the imputations, and `.id` names the rows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.cli.options import ReadOptions

from .layout import Cells
from .values import Values

NUMBER, LABEL = ".imp", ".id"


class Imputations(NamedTuple):
    """For each imputation, the places of its rows in the table, by their labels."""

    places: list[pd.Series]

    def of(self, table: pd.DataFrame) -> Any:
        """The imputations as a list of frames, or the table itself if it has none."""
        return [table.iloc[own.to_numpy()].set_axis(own.index) for own in self.places] or table

    def first(self, table: pd.DataFrame) -> pd.DataFrame:
        """One line of the table for each row of the data, with its label."""
        return self.of(table)[0].rename_axis(LABEL) if self.places else table


def apart_from_imputations(cells: Cells, options: ReadOptions) -> tuple[Cells, Imputations]:
    """The other columns, and the imputations. Number 0, which has the gaps, is left out."""
    if NUMBER not in cells.columns:
        return cells, Imputations([])
    values = Values(cells, options)
    numbers = np.asarray(values.numbers(NUMBER))
    if not (numbers >= 0).all() or not numbers.any():
        raise ValueError(f"Column {NUMBER!r} must number each row's imputation, from 1 up.")
    places = [pd.Series(np.flatnonzero(numbers == one)) for one in np.unique(numbers[numbers > 0])]
    if LABEL in cells.columns:
        labels = pd.Series(values.codes(LABEL)).convert_dtypes().to_numpy(dtype=object)
        places = [own.set_axis(pd.Index(labels[own])) for own in places]
        order = places[0].index
        if not all(own.index.is_unique for own in places):
            raise ValueError(f"Column {LABEL!r} must name each row once in each imputation.")
        places = [own.loc[order] if set(own.index) == set(order) else own for own in places]
    others = {name: column for name, column in cells.columns.items() if name not in (NUMBER, LABEL)}
    return replace(cells, columns=others), Imputations(places)
