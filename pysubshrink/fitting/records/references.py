"""Reference levels that do a fit harm: one that is rare, or one that it would have selected."""

from collections.abc import Sequence

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.design.columns.levels import Factor
from pysubshrink.families import Family
from pysubshrink.problem import Coefficients, Data
from pysubshrink.problem.indicators import HANDFUL

DEPENDENT = 1e-8  # the share of a column's squared norm that must be its own


def troubled_references(
    factors: Sequence[Factor],
    data: Data,
    family: Family,
    model: Coefficients,
) -> tuple[tuple[str, str, str], ...]:
    """Each one's factor, level and trouble: "rare" or "wanted".

    Of two levels, either one's column stands for both, so such factors have no trouble.
    """
    counts = data.counted * np.maximum(data.row_weights, 1 / data.imputations)
    found, candidates = [], {}
    for factor in (factor for factor in factors if len(factor.columns) > 1):
        columns = list(factor.columns)
        marks = 1 - data.X[:, columns] @ np.ones(len(columns))
        is_grouped = data.groups is not None and len(set(data.groups[columns])) < len(columns)
        if counts @ marks < HANDFUL:
            if np.isin(columns, model.support).any():
                found.append((factor.name, factor.reference, "rare"))
        elif not is_grouped:
            candidates[factor] = marks
    if candidates and not np.isin(model.support, data.keep).all():
        marked = np.column_stack(list(candidates.values()))
        enters = _would_enter(marked, data, family, model)
        pairs = zip(candidates, enters, strict=True)
        found += [(factor.name, factor.reference, "wanted") for factor, does in pairs if does]
    return tuple(found)


def _would_enter(marked: Floats, data: Data, family: Family, model: Coefficients) -> list[bool]:
    """Whether each column, if added, would cost more to drop again than some selected one.

    This is judged without shrinkage, by least squares on the working response. For other families
    than the Gaussian it is approximate.
    """
    rows, eta, size = data.counted, model.linear_predictor(data), len(model.support)
    weights = family.information(eta) * data.row_weights
    residuals = family.deviance_residuals(data.y, eta, data.weights)
    residuals = (residuals * np.sqrt(data.copies))[rows]  # they already allow for a row's trials
    Z = np.column_stack([data.columns(model.support), marked])[rows]
    if data.has_constant:
        Z -= np.average(Z, axis=0, weights=weights[rows])
    Z *= np.sqrt(weights[rows])[:, None]
    working = Z[:, :size] @ model.values + residuals
    Z /= np.maximum(np.linalg.norm(Z, axis=0), np.finfo(float).tiny)
    gram, pulls = Z.T @ Z, Z.T @ working
    if not np.isfinite(pulls).all():
        return [False] * marked.shape[1]
    inverse = np.linalg.pinv(gram[:size, :size], hermitian=True)
    slopes, is_free = inverse @ pulls[:size], ~np.isin(model.support, data.keep)

    def enters(j: int) -> bool:
        shadow = inverse @ gram[:size, j]
        own = gram[j, j] - gram[:size, j] @ shadow
        if own < DEPENDENT:
            return False
        slope = (pulls[j] - shadow @ pulls[:size]) / own
        variances = np.maximum(np.diag(inverse) + shadow**2 / own, DEPENDENT)
        costs = (slopes - slope * shadow) ** 2 / variances
        return bool(slope**2 * own > (1 + 1e-6) * costs[is_free].min() + 1e-12 * working @ working)

    return [enters(j) for j in range(size, len(gram))]
