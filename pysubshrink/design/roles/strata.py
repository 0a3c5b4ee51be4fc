"""Strata: sets of rows that each have a baseline hazard of their own."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import listing, option
from pysubshrink.design.columns.variables import Gaps, Variable, plain_level
from pysubshrink.design.roles.per_row import match_index
from pysubshrink.design.tables.table import Table


@dataclass(frozen=True, eq=False)
class Strata:
    """A stratum is a combination of the variables' values, or else a label in the user's vector."""

    variables: tuple[Variable, ...]
    labels: tuple[tuple[Any, ...], ...] = ()  # those of the training rows, sorted

    @property
    def name(self) -> str:
        return ", ".join(str(variable.source) for variable in self.variables) or "given"

    def read(self, table: Table, given: Any, index: pd.Index | None) -> tuple[pd.DataFrame, Gaps]:
        """Return each row's values, from the table or else from `given`, with their gaps."""
        if self.variables:
            everywhere = np.ones(len(table), dtype=bool)
            found = [variable.read(table, everywhere) for variable in self.variables]
            columns = [c.array for value, _ in found for _, c in value.values.items()]
            gaps = {name: gap for _, own in found for name, gap in own.items()}
            return pd.DataFrame(dict(enumerate(columns))), gaps
        if np.shape(given) != (len(table),):
            raise ValueError(
                f"strata must be a column's name or one label for each of the {len(table)} rows, "
                f"counting rows with missing values, but its shape is {np.shape(given)}."
            )
        match_index("strata", given, index)
        frame = pd.Series(given).reset_index(drop=True).to_frame(0)
        return frame, {"strata": frame[0].isna().to_numpy()}

    def learnt(self, values: pd.DataFrame) -> Self:
        """These strata, with the labels that occur in `values`."""
        distinct = values.astype("category").drop_duplicates().sort_values(list(values.columns))
        labels = (tuple(map(plain_level, row)) for row in distinct.itertuples(index=False))
        return replace(self, labels=tuple(labels))

    def numbers(self, values: pd.DataFrame, unseen: str) -> np.ndarray:
        """Return each row's stratum, or NaN at a gap.

        One that the model does not know is refused ("raise"), is NaN ("nan"), or is numbered on
        from those that it knows ("new").
        """
        number_of = {label: float(i) for i, label in enumerate(self.labels)}
        present = values.notna().all(axis=1).to_numpy()
        rows = list(values[present].itertuples(index=False, name=None))
        unknown = [row for row in dict.fromkeys(rows) if row not in number_of]
        if unknown and unseen == "raise":
            raise ValueError(
                f"The stratum {listing(map(_shown, unknown))} has no baseline hazard; the model "
                f"knows {listing(map(_shown, self.labels), 10)}. Recode or drop those rows. To "
                f"leave them unpredicted, pass {option('unseen', 'nan')}."
            )
        for row in unknown:
            number_of[row] = float(len(number_of)) if unseen == "new" else np.nan
        numbers = np.full(len(values), np.nan)
        numbers[present] = [number_of[row] for row in rows]
        return numbers


def _shown(label: tuple[Any, ...]) -> str:
    plain = tuple(map(plain_level, label))
    return repr(plain[0] if len(plain) == 1 else plain)
