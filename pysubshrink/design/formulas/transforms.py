"""The functions that a formula may call. Contrasts and most splines are formulaic's."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.formulas.natural_spline import ns


@dataclass(frozen=True)
class Categories:
    """The value of `C(values, contrasts, levels=...)`."""

    values: Any
    contrasts: Any = None
    levels: Sequence[Any] | None = None

    def as_column(self) -> Any:
        """The values, as a categorical if the levels are listed."""
        if self.levels is None:
            return self.values
        values = pd.Series(self.values)
        if len(others := values[values.notna() & ~values.isin(self.levels)]):
            raise ValueError(f"{others.tolist()[0]!r} is not among the levels. List it too.")
        return values.astype(object).astype(pd.CategoricalDtype(self.levels))


def cbind(*columns: Any) -> pd.DataFrame:
    """Columns side by side, such as successes and failures."""
    plain = (one.as_column() if isinstance(one, Categories) else one for one in columns)
    return pd.DataFrame(dict(enumerate(plain)))


def surv(time: Any, time2: Any = None, event: Any = None) -> pd.DataFrame:
    """A time and a status, with the arguments of R's Surv()."""
    return cbind(*(column for column in (time, time2, event) if column is not None))


_SIMPLE: dict[str, Any] = {
    "cbind": cbind,
    "Surv": surv,
    "np": np,
    "ns": ns,
    "C": Categories,
    "I": lambda values: values,
    "lag": lambda values, offset=1: values.shift(offset),
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt")},
}
STATEFUL = {"bs", "cc", "cr", "cs", "center", "ns", "poly", "scale", "standardize"}
_CONTRASTS = {"contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"}
NAMES = {*_SIMPLE, *STATEFUL, *_CONTRASTS}


def lookup(name: str) -> Any:
    """Return the transform of that name, importing formulaic only for those that need it."""
    if name in _SIMPLE:
        return _SIMPLE[name]
    from formulaic.transforms import TRANSFORMS  # type: ignore[import-untyped]

    return TRANSFORMS[name]


def as_columns(value: Any) -> pd.DataFrame:
    """Return a value with one or more columns as a frame."""
    value = getattr(value, "__wrapped__", value)  # formulaic returns proxies
    if isinstance(value, dict):
        return pd.DataFrame({key: np.asarray(column) for key, column in value.items()})
    return pd.DataFrame(value)


class Memory:
    """Gives each stateful call in one evaluation its state: means, knots and the like.

    An empty state is learnt on `rows`. A filled one is applied as it is.
    """

    def __init__(self, states: list[dict[str, Any]], rows: np.ndarray) -> None:
        self.states, self.rows = states, rows
        self._calls = 0
        self.extended: list[str] = []  # for each spline that went beyond its range, how far

    def bind(self, function: Any) -> Any:
        """Tie a stateful transform to this memory, and return anything else unchanged."""
        if getattr(function, "__is_stateful_transform__", False):
            return partial(self._call, function)
        return function

    def _call(self, function: Callable[..., Any], data: Any, /, *args: Any, **options: Any) -> Any:
        if self._calls == len(self.states):
            self.states.append({})
        state = self.states[self._calls]
        self._calls += 1
        values = np.asarray(data, dtype=np.float64)
        if getattr(getattr(data, "dtype", None), "kind", "") in ("m", "M"):
            values = np.where(pd.isna(data), np.nan, values)
        if warns := options.get("extrapolation", default_extrapolation(function)) == "warn":
            options["extrapolation"] = "extend"
        flat = values[:, None] if values.ndim == 1 else values
        if np.isinf(flat[self.rows]).any():
            raise ValueError("its argument has infinite values. Remove them or set them to NaN.")
        finite = np.isfinite(flat).all(axis=1)
        rows = self.rows & finite
        if not rows.any():
            return pd.Series(np.nan, index=range(len(values)))
        result = function(values[rows], *args, _state=state, **options)
        if warns:
            self._note_range(values[rows], options | state)
        if (finite != rows).any():
            # A lag looks into dropped rows, but a spline may refuse them as out of range.
            with suppress(ValueError):
                result, rows = function(values[finite], *args, _state=state, **options), finite
        frame = as_columns(result)
        if labels := getattr(getattr(result, "__formulaic_metadata__", None), "column_names", None):
            frame.columns = pd.Index(labels)
        frame = frame.set_axis(np.flatnonzero(rows)).reindex(range(len(values)))
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame

    def _note_range(self, values: np.ndarray, spline: dict[str, Any]) -> None:
        lower, upper = spline["lower_bound"], spline["upper_bound"]
        if count := int(((values < lower) | (values > upper)).sum()):
            self.extended.append(f"{lower:.6g} to {upper:.6g}, in {count} of {len(values)} rows")


def default_extrapolation(function: Any) -> str | None:
    """A spline that is not cyclic extends beyond its range, with a warning."""
    if "formulaic" not in sys.modules:  # then it is none of them, and the import is slow
        return None
    return "warn" if any(function is lookup(name) for name in ("bs", "cr", "cs")) else None


def contrast_matrix(contrasts: Any, levels: list[Any]) -> tuple[np.ndarray, list[str]]:
    """Return a row of codes for each level, and a suffix such as `[S.a]` for each column."""
    from formulaic.transforms import contrasts as kinds

    if isinstance(contrasts, type) or contrasts is lookup("Treatment"):
        contrasts = contrasts()
    if not isinstance(contrasts, kinds.Contrasts):
        contrasts = kinds.CustomContrasts(contrasts)
    matrix: Any = contrasts.get_coding_matrix(levels, reduced_rank=True)
    template = contrasts.get_factor_format(levels, reduced_rank=True)
    suffixes = [template.format(name="", field=label) for label in matrix.columns]
    return np.asarray(matrix, dtype=np.float64), suffixes
