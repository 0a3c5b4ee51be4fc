"""A measure with each row's influence on it, and the interval that follows from those."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, stdtrit

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.measures import wilson


class Estimate(NamedTuple):
    value: float
    influence: Floats  # for each row, the value's derivative in the logarithm of its weight

    def over(self, other: "Estimate") -> "Estimate":
        ratio = np.divide(self.value, other.value or np.nan)
        return Estimate(ratio, (self.influence - ratio * other.influence) / other.value)


class Limits(NamedTuple):
    estimate: float
    ci_lower: float
    ci_upper: float


class Scale(NamedTuple):
    """A scale on which a measure has no bounds, so that its interval can be symmetric there."""

    to: Callable[[Any], Any]
    back: Callable[[Any], Any]
    slope: Callable[[Any], Any]  # of `to`


PLAIN = Scale(lambda x: x, lambda x: x, lambda x: 1.0)
POSITIVE = Scale(np.log, np.exp, lambda x: np.divide(1, x))
SHARE = Scale(logit, expit, lambda x: np.divide(1, x * (1 - x)))
BELOW_ONE = Scale(lambda x: -np.log1p(-x), lambda x: -np.expm1(-x), lambda x: np.divide(1, 1 - x))


def mean_of(values: Floats, weights: Floats) -> Estimate:
    """NaN if no row has weight."""
    shares = weights / (weights.sum() or np.nan)
    mean = float(shares @ values)
    return Estimate(mean, shares * (values - mean))


def unknown(n_rows: int) -> Estimate:
    return Estimate(np.nan, np.full(n_rows, np.nan))


class Sample(NamedTuple):
    """How the rows were drawn."""

    weights: Floats
    units: Ints | None  # these two are as in `Predictions`
    has_counts: bool

    def _by_unit(self, values: Floats) -> tuple[Floats, Floats]:
        """The sum of `values` in each kind of independent unit, and how many there are of it."""
        if self.units is None:
            return values / self.weights, self.weights
        places = np.unique(self.units, return_inverse=True)[1]
        sums, totals = (np.bincount(places, v).astype(np.float64) for v in (values, self.weights))
        return (sums / totals, totals) if self.has_counts else (sums, np.ones(len(sums)))

    def spread(self, found: Estimate, alpha: float) -> tuple[float, float]:
        """The standard error, and the quantile of t that goes with it. NaN for a single unit.

        This is the jackknife over units, with each deletion approximated by the unit's influence.
        """
        influence, copies = self._by_unit(found.influence)
        if (count := copies.sum()) < 1.5:
            return np.nan, np.nan
        changes = influence / (1 - self._by_unit(self.weights)[0] / self.weights.sum())
        se = np.sqrt(copies @ changes**2 * (count - 1) / count)
        return float(se), float(stdtrit(count - 1, 1 - alpha / 2))

    def limits(self, found: Estimate, scale: Scale, alpha: float) -> Limits:
        """There are none for a value at a bound of its scale, such as an AUC of 1."""
        se, t = self.spread(found, alpha)
        centre, half = scale.to(found.value), t * se * scale.slope(found.value)
        ends = scale.back(np.array([centre - half, centre + half]))
        return Limits(found.value, *np.where(np.isfinite(centre), ends, np.nan))

    def share_limits(self, found: Estimate, among: Floats, alpha: float) -> Limits:
        """Wilson's, for as many independent rows as would give this share its standard error.

        A share of 0 or 1 has no error, so then each unit counts by its weight `among` the rows.
        """
        (se, t), share = self.spread(found, alpha), float(np.clip(found.value, 0, 1))
        parts, copies = self._by_unit(among / (among.sum() or np.nan))
        size = share * (1 - share) / se**2 if se > 1e-12 else 1 / (copies @ parts**2)
        return Limits(share, *np.clip(wilson(share, size, t), 0, 1))


def table_of(rows: dict[str, Limits]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), list(rows), list(Limits._fields), dtype=float)
