"""Whether hazards are proportional: Grambsch and Therneau's score test, as in R's cox.zph.

It asks whether the coefficients of a term drift with time, while those of the others stay fixed.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from scipy.linalg import orth, pinvh

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.grouped import sums_by
from pysubshrink.basics.messages import listing, literal, option, warn
from pysubshrink.fitting import weights
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.terms import terms_of
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import SINGULAR, unshrunk
from pysubshrink.uncertainty.clusters import require_clusters
from pysubshrink.uncertainty.risk_sets import small_strata

FLAT = 1e-7  # a direction with less information than this for each event cannot be tested


def check_hazards(fit: Result, labels: Sequence[str] | None = None) -> pd.DataFrame:
    """The table of `Fit.check_hazards`. `labels` may give every column's term."""
    record, support = fit.record, fit.record.model.support
    if "survival" not in record.family.abilities:
        raise ValueError(
            f"check_hazards() is for survival times, and {option('family', record.family.name)} "
            f"has no hazards. It needs {option('family', 'cox')}."
        )
    training = fit.training_for("check_hazards()")
    data = training.data
    if not len(support):
        raise ValueError("check_hazards() has nothing to test, as the model has no columns.")
    require_clusters(data, "check_hazards()")
    weights.warn_of_guess(data)
    if training.filled_behind(support.tolist()):
        training.warn_of_fills("check_hazards()")
    terms = terms_of(fit, labels)
    parts = [np.isin(support, term.columns) for term in terms] + [np.ones(len(support), dtype=bool)]
    rows = data.rows(data.counted, support)
    is_robust = data.clusters is not None or weights.weight_type(data) == "sampling"
    each = [_tests(rows.imputation(m), parts, is_robust) for m in range(rows.imputations)]
    statistics, ranks = np.array(each).transpose(2, 0, 1)
    table = _pooled(statistics, ranks.max(axis=0))
    table.index = pd.Index([*(term.name for term in terms), "GLOBAL"], name="term")
    if len(lost := table.index[table["pvalue"].isna()]):
        warn(
            f"No test can be given for {listing(map(literal, lost), 10)}: too few events, distinct "
            "times or clusters bear on it. Merge rare levels, or test a smaller model."
        )
    return table


def _tests(rows: Data, parts: list[np.ndarray], is_robust: bool) -> list[tuple[float, int]]:
    """For each part of the columns, χ² and its degrees of freedom, at their unshrunk fit."""
    fit = unshrunk(rows)
    if fit is None or not (fit.converged or fit.diverging.any()):
        raise ValueError(
            "check_hazards() fits the selected columns without shrinkage, which these rows do not "
            f"allow. Test a model with a smaller {option('k')}."
        )
    Z = rows.about_mean(rows.X)
    Z /= np.maximum(np.linalg.norm(Z, axis=0), np.finfo(float).tiny)
    basis, eta = orth(Z, SINGULAR) * np.sqrt(len(Z)), cast(Floats, fit.shares().eta)
    scores, information = rows.family.trends(rows.y, eta, rows.row_weights, basis)
    size, least = basis.shape[1], FLAT * rows.family.sample_size(rows.y, rows.row_weights)
    # The part of each drift that no change in the fixed coefficients can take up.
    taken = pinvh(information[:size, :size], atol=least) @ information[:size, size:]
    drifts = np.vstack([-taken, np.eye(size)])
    scores, information = scores @ drifts, drifts.T @ information @ drifts
    variance, n_units = _sandwich(scores, rows) if is_robust else (information, np.inf)
    found = []
    for part in parts:
        span = orth(basis.T @ Z[:, part], SINGULAR)
        values, vectors = np.linalg.eigh(span.T @ information @ span)
        span = span @ vectors[:, values > least]
        score, own, rank = scores.sum(axis=0) @ span, span.T @ variance @ span, span.shape[1]
        is_known = 0 < rank < n_units and np.linalg.eigvalsh(own)[0] > 0
        found.append((score @ np.linalg.solve(own, score) if is_known else np.nan, rank))
    return found


def _sandwich(scores: Floats, rows: Data) -> tuple[Floats, float]:
    """The variance of the total score from the clusters' own, or the rows', and their number.

    The rows of a small stratum share their comparisons, so they too are taken to vary together.
    """

    def squares(labels: np.ndarray, values: Floats) -> Floats:
        sums = sums_by(np.unique(labels, return_inverse=True)[1], values)
        return np.asarray(sums.T @ sums)

    units, strata = rows.units, rows.strata
    small = small_strata(strata, np.ones(len(strata)))[strata, None] * scores
    shared = squares(strata, small) - squares(strata * (units.max() + 1) + units, small)
    return squares(units, scores) + shared, len(np.unique(units))


def _pooled(statistics: Floats, df: Floats) -> pd.DataFrame:
    """From χ² as [imputation, test], by the rule D2 of Li, Meng, Raghunathan and Rubin (1991)."""
    from scipy import stats

    m, chisq = len(statistics), statistics.mean(axis=0)
    pvalue = stats.chi2.sf(chisq, df)
    if m > 1:
        excess = np.maximum((1 + 1 / m) * np.var(np.sqrt(statistics), axis=0, ddof=1), 1e-9)
        chisq = np.maximum(chisq - df * excess * (m + 1) / (m - 1), 0) / (1 + excess)
        left = np.maximum(df, 1) ** (-3 / m) * (m - 1) * (1 + 1 / excess) ** 2
        pvalue = stats.f.sf(chisq / df, df, np.minimum(left, 1e9))
    return pd.DataFrame({"chisq": chisq, "df": df.astype(int), "pvalue": pvalue})
