"""Tests on rows that selection has not seen, combined over many splits.

The method is that of Meinshausen, Meier and Bühlmann (2009), "p-values for high-dimensional
regression". Intervals invert the same tests.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.refitting import fit_part
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import Unshrunk, unshrunk
from pysubshrink.uncertainty.clusters import jackknife
from pysubshrink.uncertainty.halves import Half

# γ_min. The paper's 0.05 lets the few splits whose selection fails decide a rejection.
LEAST_SHARE = 0.5
QUANTILE_PRICE = 1 - np.log(LEAST_SHARE)  # for choosing the quantile γ after seeing the p-values


class Split(NamedTuple):
    """The unshrunk fit on one testing half. Each array has an entry per column in the model."""

    columns: np.ndarray
    estimate: np.ndarray  # NaN where these rows cannot tell the column from the others
    se: np.ndarray
    pvalue: np.ndarray  # of the Wald test of the column's whole unit, not yet corrected
    rank: np.ndarray  # that test's first degrees of freedom
    df: float  # its second: infinite for a χ² test, and 0 if the split gives no evidence
    n_tests: int
    overdispersion: float = 1.0
    trouble: str | None = None  # what the rows had, if it cost evidence and was not their number
    clustered: bool = False  # if so, `se` is the jackknife's and the tests are Hotelling's

    @classmethod
    def idle(cls, columns: np.ndarray, n_tests: int, trouble: str | None = None) -> Split:
        """A split that gives no evidence."""
        estimate, se = np.full((2, len(columns)), np.nan)
        pvalue, rank = np.ones(len(columns)), np.zeros(len(columns))
        return cls(columns, estimate, se, pvalue, rank, 0, n_tests, trouble=trouble)


def select_and_test(
    data: Data, penalty: str, plan: TuningPlan, units: np.ndarray, choosing: Half, testing: Half
) -> Split:
    """Choose units on one half, and test them and the kept ones on the other."""
    if lack := choosing.lacks(data) or testing.lacks(data):
        return Split.idle(data.keep, 0, lack)
    model = fit_part(data, penalty, plan, choosing.among(data), k_most=len(testing.rows) // 2)
    columns = np.flatnonzero(np.isin(units, units[model.support]))
    return wald_tests(testing.alone(data, columns), columns, units[columns])


def wald_tests(half: Data, columns: np.ndarray, units: np.ndarray) -> Split:
    """Fit all of `half.X`, whose columns are `columns` and belong to `units`."""
    from scipy import stats

    distinct = np.unique(units)
    split = Split.idle(columns, len(distinct))
    if len(columns) == 0:
        return split._replace(df=half.nobs - half.intercept)
    fit = unshrunk(half)
    if fit is None:
        return split
    if not fit.converged:
        return split._replace(trouble="a fit that did not converge")
    if half.clusters is not None or half.weight_type == "sampling":
        return _by_jackknife(split, fit, half, units)
    for unit in distinct:
        inside = units == unit
        statistic, rank = fit.wald(inside)
        if rank and not fit.diverging[inside].all():
            is_known = np.isinf(fit.df)
            split.rank[inside] = rank
            split.pvalue[inside] = (
                stats.chi2.sf(statistic * rank, rank)
                if is_known
                else stats.f.sf(statistic, rank, fit.df)
            )
    return split._replace(
        estimate=fit.estimate,
        se=fit.se,
        df=fit.df,
        overdispersion=fit.overdispersion,
        trouble="separation" if fit.diverging.any() else None,
    )


def _by_jackknife(split: Split, fit: Unshrunk, half: Data, units: np.ndarray) -> Split:
    errors, estimate = jackknife(fit, half), fit.estimate
    for unit in np.unique(units):
        inside = units == unit
        split.pvalue[inside], split.rank[inside] = errors.wald(estimate, inside)
    trouble = "separation" if fit.diverging.any() else None
    if not trouble and (fit.known & (split.rank == 0)).any():
        trouble = "too few clusters for some column"
    se = np.where(split.rank > 0, errors.se, np.nan)
    return split._replace(estimate=estimate, se=se, df=errors.df, trouble=trouble, clustered=True)


def gather(
    splits: Sequence[Split], values: Sequence[np.ndarray], absent: float
) -> tuple[np.ndarray, np.ndarray]:
    """The columns that some split has, and `values` as [split, column]."""
    columns = np.unique(np.concatenate([split.columns for split in splits]))
    table = np.full((len(splits), len(columns)), absent)
    for row, split, value in zip(table, splits, values, strict=True):
        row[np.searchsorted(columns, split.columns)] = value
    return columns, table


def _counts(n_splits: int) -> np.ndarray:
    """The numbers of splits i for which γ = i / n_splits is at least γ_min."""
    return np.arange(int(np.ceil(LEAST_SHARE * n_splits - 1e-9)), n_splits + 1)


def combined_pvalues(splits: Sequence[Split], p: int) -> np.ndarray:
    """For each of p columns, (1 − log γ_min) min_γ q_γ(Bonferroni's p-values) / γ."""
    columns, table = gather(splits, [split.pvalue * split.n_tests for split in splits], 1.0)
    counts = _counts(len(splits))
    quantiles = np.sort(table, axis=0)[counts - 1] * (len(splits) / counts)[:, None]
    pvalues = np.ones(p)
    pvalues[columns] = np.minimum(QUANTILE_PRICE * quantiles.min(axis=0), 1)
    return pvalues


def combined_intervals(splits: Sequence[Split], p: int, alpha: float) -> np.ndarray:
    """Bounds as [column, side] that hold together with probability 1 − alpha; NaN if they cross.

    A value is ruled out once i splits put it on the same side of their intervals at the level
    that `combined_pvalues` asks of i splits. Within a group those intervals are Scheffé's.
    """
    counts = _counts(len(splits))
    levels = alpha * counts / len(splits) / QUANTILE_PRICE
    widths = [_half_widths(split, levels) for split in splits]
    bounds = np.full((p, 2), np.inf)
    for side, sign in enumerate((-1, 1)):  # the lower bound of β is minus the upper one of −β
        for at, count in enumerate(counts):
            ends = [sign * s.estimate + width[at] for s, width in zip(splits, widths, strict=True)]
            columns, table = gather(splits, ends, np.nan)
            bounds[columns, side] = np.fmin(bounds[columns, side], np.sort(table, 0)[count - 1])
        bounds[:, side] *= sign
    bounds[bounds[:, 0] > bounds[:, 1]] = np.nan
    return bounds


def _half_widths(split: Split, levels: np.ndarray) -> np.ndarray:
    """As [level, column]."""
    from scipy import stats

    ranks, at = np.unique(np.maximum(split.rank, 1), return_inverse=True)
    tails = levels[:, None] / max(split.n_tests, 1)
    if np.isinf(split.df):
        critical = stats.chi2.isf(tails, ranks)
    elif split.clustered:
        left = split.df - ranks + 1
        critical = ranks * split.df / left * stats.f.isf(tails, ranks, left)
    else:
        critical = ranks * stats.f.isf(tails, ranks, max(split.df, 1))
    return np.asarray(np.sqrt(critical)[:, at] * split.se)
