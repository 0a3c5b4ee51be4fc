"""The user's data as columns with text names, read as numbers or as categories."""

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_TIMES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def holds_numbers(values: pd.Series, name: str) -> bool:
    """Tell numbers (True) from categories (False), and refuse what is neither."""
    if values.dtype.kind in "biuf":
        return True
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    kind = pd.api.types.infer_dtype(values.dropna())
    if kind in _NUMBERS:
        return True
    if kind in {"string", "bytes", "interval"}:
        return False
    if kind in _TIMES:
        problem = "dates or times. Turn them into numbers (days since a start, say) or categories"
    elif kind == "complex":
        problem = "complex numbers. Use their real and imaginary parts as two columns"
    else:
        problem = (
            "a mix of types. Convert it "
            + by_door("with pd.to_numeric(..., errors='coerce')", shell="to numbers")
            + " or to text"
        )
    raise ValueError(f"Column {name!r} holds {problem}, or leave the column out.")


def as_numbers(values: pd.Series, name: str) -> np.ndarray:
    """Return float64 values, with NaN for every kind of missing value."""
    if holds_numbers(values, name):
        if values.dtype == object:
            values = values.where(values.notna(), np.nan)
        return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))
    present = values.dropna()
    if present.empty:
        return np.full(len(values), np.nan)
    raise ValueError(
        f"{name!r} must be numeric, but holds text or categories such as {present.iloc[0]!r}. "
        "Convert it to "
        f"numbers{by_door(', for example with pd.to_numeric or Series.map', shell='')}."
    )


class Table:
    """A data frame whose columns are found by the text of their labels."""

    def __init__(self, frame: pd.DataFrame, matrix: np.ndarray | None = None) -> None:
        self.frame = frame
        self._matrix = matrix  # the array that the frame wraps, if any
        self.index = frame.index
        self.names = [str(label) for label in frame.columns.tolist()]
        self._position = {name: j for j, name in enumerate(self.names)}
        self._repeated: set[str] = set()
        if len(self._position) < len(self.names):
            self._repeated = {name for name, count in Counter(self.names).items() if count > 1}
        kinds = zip(self.names, frame.dtypes.tolist(), strict=True)
        self._plain = {name for name, dtype in kinds if dtype.kind in "biuf"}
        self._added: dict[str, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, name: str) -> bool:
        return name in self._position or name in self._added

    def add(self, name: str, values: Any) -> None:
        """Let one of the caller's own vectors be read as a column, outside `names`."""
        if isinstance(values, pd.Series) and not values.index.equals(self.index):
            raise ValueError(
                f"{name!r} and the data have different indexes. Make it a column of the data."
            )
        self._added[name] = pd.Series(values, index=self.index)

    @property
    def unfilled(self) -> "Table":
        """The table with its gaps, which a subclass may fill."""
        return self

    @property
    def is_floats(self) -> bool:
        """Tell whether the table wraps a float64 array, which can be used without a copy."""
        return self._matrix is not None and self._matrix.dtype == np.float64

    def is_plain(self, name: str) -> bool:
        """Tell whether the column has a numeric dtype, and so can be read in bulk."""
        return name in self._plain

    def require(self, names: Iterable[str]) -> None:
        """Refuse names that match no column, or more than one."""
        names = list(names)
        if absent := [name for name in names if name not in self]:
            close = difflib.get_close_matches(absent[0], self.names, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise ValueError(
                f"The data have no column {listing(map(repr, absent))}. {hint}"
                f"Add it or correct the name; the columns are {listing(map(repr, self.names))}."
            )
        if repeated := sorted(self._repeated.intersection(names)):
            raise ValueError(
                f"More than one column is named {listing(map(repr, repeated))}. "
                "Rename or drop the duplicates."
            )

    def positions(self, names: Sequence[str]) -> list[int]:
        """Return where these columns are."""
        self.require(names)
        return [self._position[name] for name in names]

    def column(self, name: str) -> pd.Series:
        """Return one column."""
        self.require([name])
        if name in self._added:
            return _from_arrow(self._added[name])
        return _from_arrow(self.frame.iloc[:, self._position[name]])

    def numbers(self, names: Sequence[str]) -> np.ndarray:
        """Return numeric columns as one float64 matrix, which may be a view of the data."""
        self.require(names)
        if not self._plain.issuperset(names):
            return np.column_stack([as_numbers(self.column(name), name) for name in names])
        if names != self.names:
            return _take(self.frame, [self._position[name] for name in names])
        if self._matrix is not None:
            return np.asarray(self._matrix, dtype=np.float64)
        return _to_floats(self.frame)


def _from_arrow(values: pd.Series) -> pd.Series:
    """Return Arrow's categories, decimals, dates and durations in pandas' own types."""
    if not isinstance(values.dtype, pd.ArrowDtype) or values.dtype.kind in "biufU":
        return values
    array: Any = values.array
    return pd.Series(array.__arrow_array__().to_pandas().array, values.index, name=values.name)


def _to_floats(values: Any) -> np.ndarray:
    try:
        return np.asarray(values.to_numpy(dtype=np.float64))
    except (TypeError, ValueError):  # pd.NA; naming na_value costs a pass over every column
        return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))


def _take(frame: pd.DataFrame, positions: list[int]) -> np.ndarray:
    """Copy numeric columns into a matrix.

    read_csv stores each column apart, and `iloc` then takes several times as long as reading
    their arrays. pandas has only a private way to those, so `iloc` stands by.
    """
    array_at = getattr(frame, "_get_column_array", None)
    if array_at is None:
        return _to_floats(frame.iloc[:, positions])
    matrix = np.empty((len(frame), len(positions)), order="F")
    for j, position in enumerate(positions):
        values = array_at(position)
        matrix[:, j] = values if isinstance(values, np.ndarray) else _to_floats(values)
    return matrix


def as_frame(data: Any, argument: str) -> pd.DataFrame | None:
    """Return data that name their columns as a frame, and None for any others."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        lengths = {len(v): name for name, v in data.items() if pd.api.types.is_list_like(v)}
        if len(lengths) > 1:
            sizes = listing(f"{name!r} has {size}" for size, name in lengths.items())
            raise ValueError(f"The columns of {argument} differ in length: {sizes}.")
        return pd.DataFrame(dict(data) if lengths else [dict(data)])
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    if isinstance(data, list) and data and isinstance(data[0], Mapping):
        return pd.DataFrame(data)
    if type(data).__module__.startswith("polars.") and hasattr(data, "collect_schema"):
        frame = data.lazy().collect()
        return pd.DataFrame({column.name: _from_polars(column) for column in frame}, copy=False)
    if hasattr(data, "to_pandas") and hasattr(data, "columns"):
        return pd.DataFrame(data.to_pandas())
    return None


def _from_polars(column: Any) -> Any:
    """Convert through numpy, because `to_pandas` needs pyarrow. An Enum keeps its order."""
    values = column.to_numpy()
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(values, column.dtype.categories.to_list())
    return values


def as_matrix(data: Any, argument: str) -> np.ndarray:
    """Return an array, a list or a sparse matrix as a 2-D array; a vector becomes one column."""
    if hasattr(data, "toarray"):
        data = data.toarray()
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    try:
        matrix = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {argument} differ in length. Make them equal.") from error
    if matrix.dtype.kind in "US":  # one text cell makes numpy write every number as text
        matrix = np.asarray(data, dtype=object)
    if matrix.ndim not in (1, 2):
        raise ValueError(
            f"{argument} must be a vector or a matrix with one row per observation, "
            f"not a {type(data).__name__} with {matrix.ndim} dimensions."
        )
    return matrix[:, None] if matrix.ndim == 1 else matrix


def response_table(y: Any, predictors: Table, *, labelled: bool) -> Table:
    """Return `y` as a table whose rows match those of the predictors."""
    is_few = isinstance(y, tuple | list) and len(y) in {2, 3} - {len(predictors)}
    if is_few and np.ndim(y[0]) == 1:
        parts = [response_table(part, predictors, labelled=labelled).frame for part in y]
        frame = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
        numbered = [f"y{j + 1}" for j in range(frame.shape[1])]
        return Table(frame if frame.columns.is_unique else frame.set_axis(numbered, axis=1))
    if isinstance(y, pd.Series):
        frame = y.to_frame("y" if y.name is None else y.name)
    elif isinstance(y, pd.Categorical):
        frame = pd.DataFrame({"y": y})
    elif type(y).__module__.startswith("polars.") and type(y).__name__ == "Series":
        frame = pd.DataFrame({"y": _from_polars(y)})  # an Enum's order says which is the event
    elif (named := as_frame(y, "y")) is not None:
        frame = named
    else:
        frame = pd.DataFrame(as_matrix(y, "y"))
        frame.columns = ["y"] if frame.shape[1] == 1 else [f"y{j + 1}" for j in frame.columns]
    if frame.shape[1] == 0:  # the family names what is wrong with too many
        raise ValueError("y has no columns. Give it the response.")
    if len(frame) != len(predictors):
        raise ValueError(
            f"The lengths differ: y has {len(frame)} rows and X has {len(predictors)}. "
            "Give one value of y for each row of X."
        )
    if labelled and has_index(y) and not frame.index.equals(predictors.index):
        raise ValueError(
            "y and X have different indexes. Match them by label with y.loc[X.index], "
            "or by position with y.to_numpy()."
        )
    return Table(frame)


def has_index(data: Any) -> bool:
    """Tell whether the data carry row labels."""
    return isinstance(data, pd.Series | pd.DataFrame)
