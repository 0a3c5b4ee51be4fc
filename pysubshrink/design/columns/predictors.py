"""The predictors as the user knows them: the age behind a spline, the level behind indicators."""

import numpy as np

from pysubshrink.design.columns.rows import Reading
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.tables.table import Table, as_numbers


def predictor_of(variable: Variable) -> str:
    """The name of a factor, or of the one column from which a variable is computed."""
    source = variable.source
    if variable.levels is None and not isinstance(source, str) and len(source.columns) == 1:
        return source.columns[0]
    return str(source)


def read_predictors(table: Table, reading: Reading, rows: np.ndarray) -> dict[str, np.ndarray]:
    """One vector for each variable's predictor: its numbers, or the positions of its levels.

    A variable that is no function of one numeric column, such as log(a / b), is its own
    predictor. If it has several columns, it has none.
    """
    found: dict[str, np.ndarray] = {}
    for source, variable in reading.variables.items():
        values, name = reading.values[source].values, predictor_of(variable)
        if variable.levels is not None:
            codes, labels = values.iloc[rows, 0].factorize()
            place = {level: i for i, level in enumerate(variable.levels)}
            small = np.min_scalar_type(len(place))
            found[name] = np.array([place[label] for label in labels], dtype=small)[codes]
        elif name != str(source) and variable.rowwise and _is_numeric(table, name, rows):
            found[name] = as_numbers(table.column(name), name)[rows]
        elif values.shape[1] == 1:
            found[str(source)] = as_numbers(values.iloc[:, 0], str(source))[rows]
    return found


def _is_numeric(table: Table, name: str, rows: np.ndarray) -> bool:
    """Whether every row has a place on an axis. A transform may fill gaps, or read text."""
    column = table.column(name)
    return column.dtype.kind in "iuf" and bool(np.isfinite(as_numbers(column, name)[rows]).all())
