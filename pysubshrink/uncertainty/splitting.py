"""Tests on rows that selection has not seen, combined over many splits.

The method is that of Meinshausen, Meier and Bühlmann (2009), "p-values for high-dimensional
regression". Intervals invert the same tests.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.search import Data, standardize

# γ_min. The paper's 0.05 lets the few splits whose selection fails decide a rejection.
LEAST_SHARE = 0.5
QUANTILE_PRICE = 1 - np.log(LEAST_SHARE)  # for choosing the quantile γ after seeing the p-values
SINGULAR = 1e-7  # unit-norm columns with a singular value below this are dependent


class Split(NamedTuple):
    """Least squares on one testing half. Each array has an entry per column in the model."""

    columns: np.ndarray
    estimate: np.ndarray  # NaN where these rows cannot tell the column from the others
    se: np.ndarray
    pvalue: np.ndarray  # of the F test of the column's whole unit, not yet corrected
    rank: np.ndarray  # that test's first degrees of freedom
    df: float
    n_tests: int


def select_and_test(
    data: Data,
    penalty: str,
    plan: TuningPlan,
    units: np.ndarray,
    choosing: np.ndarray,
    testing: np.ndarray,
) -> Split:
    """Choose units on one set of rows, and test them and the kept ones on another."""
    model = fit_rows(data, penalty, plan, choosing, k_most=len(testing) // 2)
    columns = np.flatnonzero(np.isin(units, units[model.support]))
    y = data.y if data.offset is None else data.y - data.offset
    weights = None if data.weights is None else data.weights[testing]
    half = Data(data.columns(columns)[testing], y[testing], data.intercept, weights=weights)
    return least_squares(half, columns, units[columns])


def least_squares(half: Data, columns: np.ndarray, units: np.ndarray) -> Split:
    """Regress on all of `half.X`, whose columns are `columns` and belong to `units`."""
    from scipy import stats

    count, distinct = len(columns), np.unique(units)
    estimate, se = np.full((2, count), np.nan)
    pvalue, ranks = np.ones(count), np.zeros(count)
    if count == 0:
        return Split(columns, estimate, se, pvalue, ranks, half.nobs - half.intercept, 0)
    problem = standardize(half)
    U, d, Vt = _svd(problem.columns(np.arange(count)))
    df = half.nobs - half.intercept - len(d)
    if df >= 1 and len(half.y) > half.intercept + len(d):
        explained = U.T @ problem.y
        rss = np.sum((problem.y - U @ explained) ** 2)
        variance = max(rss, 1e-16 * problem.yy, 1e-300) / df  # rounding is not evidence
        known = np.sum(Vt**2, axis=0) > 1 - 1e-9  # β_j is estimable if e_j is in the row space
        estimate[known] = ((explained / d) @ Vt / problem.scale)[known]
        se[known] = (np.sqrt(variance * (d**-2 @ Vt**2)) / problem.scale)[known]
        for unit in distinct:
            inside = units == unit
            others = _svd((d[:, None] * Vt)[:, ~inside])[0]
            if rank := len(d) - others.shape[1]:
                gain = np.sum((explained - others @ (explained @ others)) ** 2)
                pvalue[inside], ranks[inside] = stats.f.sf(gain / rank / variance, rank, df), rank
    else:
        df = 0
    return Split(columns, estimate, se, pvalue, ranks, df, len(distinct))


def _svd(Z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    U, d, Vt = np.linalg.svd(Z, full_matrices=False)
    rank = int(np.sum(d > SINGULAR))
    return U[:, :rank], d[:rank], Vt[:rank]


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
    critical = stats.f.isf(levels[:, None] / max(split.n_tests, 1), ranks, max(split.df, 1))
    return np.asarray(np.sqrt(ranks * critical)[:, at] * split.se)
