"""`ns()`: the natural cubic spline, with the knots and the columns of R's `splines::ns`."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np


def ns(
    x: np.ndarray,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    *,
    _state: dict[str, Any] | None = None,
) -> dict[int, np.ndarray]:
    """Columns numbered from 1, straight beyond the bounds. `_state` keeps what is learnt."""
    if x.ndim != 1:
        raise ValueError("ns() takes one column.")
    state = {} if _state is None else _state
    if not state:
        lower = float(x.min() if lower_bound is None else lower_bound)
        upper = float(x.max() if upper_bound is None else upper_bound)
        if knots is None:
            knots = _quantiles(x, 1 + intercept if df is None else df, intercept, lower, upper)
        inner = np.sort(np.ravel(knots).astype(np.float64)).tolist()
        if not (lower < upper and all(lower < knot < upper for knot in inner)):
            raise ValueError(
                f"ns() needs a range with its knots strictly inside, but has {lower:g} to "
                f"{upper:g} and the knots {inner}. Lower df, or give other knots."
            )
        state.update(knots=inner, intercept=bool(intercept), lower_bound=lower, upper_bound=upper)
    return dict(enumerate(_basis(x, **state).T, start=1))


ns.__is_stateful_transform__ = True  # type: ignore[attr-defined]


def _quantiles(x: np.ndarray, df: int, intercept: bool, lower: float, upper: float) -> Any:
    """Knots at even quantiles. Those on a bound move an eighth of the way to the next one."""
    if not isinstance(df, Integral) or df < 1 + intercept:
        raise ValueError(f"df must be a whole number, {1 + intercept} or more.")
    shares = np.linspace(0, 1, df - intercept + 1)[1:-1]
    knots = np.quantile(x[(x >= lower) & (x <= upper)], shares)
    for bound in (lower, upper):
        if len(steps := knots[knots != bound] - bound):
            knots[knots == bound] += steps[np.argmin(np.abs(steps))] / 8
    return knots


def _basis(
    x: np.ndarray, knots: list[float], intercept: bool, lower_bound: float, upper_bound: float
) -> np.ndarray:
    """The combinations of cubic B-splines that have no curvature at either bound."""
    from scipy.interpolate import BSpline

    padded = np.r_[[lower_bound] * 4, knots, [upper_bound] * 4]
    splines = BSpline(padded, np.eye(len(knots) + 4)[:, int(not intercept) :], 3)
    nearest = np.clip(x, lower_bound, upper_bound)
    values = splines(nearest) + (x - nearest)[:, None] * splines(nearest, nu=1)
    curvature = splines([lower_bound, upper_bound], nu=2)
    return np.asarray(values @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:])
