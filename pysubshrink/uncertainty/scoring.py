"""The tables of an assessment, wherever its predictions come from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions


class Scored(NamedTuple):
    """One predictor. The arrays have a place for each of its predictions."""

    held_out: Predictions
    losses: Floats
    influences: Floats  # how far each moves the mean loss: the losses, unless rows are compared
    size: float


def tables(
    family: Family, scored: Mapping[str, Scored], units: Ints, repeats: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table, the differences and the fold errors of an `Assessed`.

    Standard errors take the `units` to be independent. If those are the folds of several
    `repeats`, which all have the same rows, the standard errors are those of one repeat.
    """
    model = scored["model"]
    weights, folds = model.held_out.weights, model.held_out.fold
    shares, places = weights / weights.sum(), np.unique(units, return_inverse=True)[1]

    def mean_and_se(losses: Floats, influences: Floats) -> tuple[float, float]:
        means = repeats * (shares * influences).reshape(repeats, -1).sum(axis=1)
        parts = np.bincount(places, shares * (influences - means.repeat(len(shares) // repeats)))
        se = np.hypot.reduce(parts) * np.sqrt(len(parts) / (len(parts) / repeats - 1))
        return float(shares @ losses), float(se)

    table = pd.DataFrame(
        [(*mean_and_se(one.losses, one.influences), float(one.size)) for one in scored.values()],
        index=list(scored),
        columns=["error", "se", "size"],
    )
    if not family.compares_rows:
        table["rsquared"] = 1 - _ratio(table["error"], table["error"]["null"])
    measures = [_measures(family, one.held_out) for one in scored.values()]
    rivals = {name: one for name, one in scored.items() if name != "model"}
    differences = pd.DataFrame(
        [
            mean_and_se(model.losses - one.losses, model.influences - one.influences)
            for one in rivals.values()
        ],
        index=list(rivals),
        columns=["difference", "se"],
    )
    differences["ratio"] = _ratio(table["error"]["model"], table["error"][list(rivals)])
    fold_errors = {
        name: np.bincount(folds, weights * one.losses) / np.bincount(folds, weights)
        for name, one in scored.items()
    }
    table = table.join(pd.DataFrame(measures, index=table.index))
    return table, differences, pd.DataFrame(fold_errors).rename_axis("fold")


def predictions_of(family: Family, by_row: Mapping[str, Floats], index: pd.Index) -> pd.DataFrame:
    """Where a row has a value for each class or response, the columns are named as `model[a]`."""
    columns: dict[str, Any] = {}
    for name, values in by_row.items():
        if values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}[{own}]": values[:, j] for j, own in enumerate(family.columns)}
    if "classes" in family.abilities:
        codes = np.nan_to_num(columns["observed"], nan=-1).round().astype(np.intp)
        columns["observed"] = pd.Categorical.from_codes(codes, family.columns, family.is_ordered)
    return pd.DataFrame(columns, index=index.copy())


def _ratio(errors: Floats, others: Floats) -> Floats:
    """NaN where there is no error to compare with."""
    return np.asarray(errors / np.where(others > 0, others, np.nan))


def _measures(family: Family, found: Predictions) -> dict[str, float]:
    y, weights, name = found.y, found.weights, family.words.ranking
    ranking = {name.lower(): family.ranking(y, found.score, weights, found.fold)} if name else {}
    return ranking | family.accuracy(y, found.eta, weights)


def table_note(family: Family, units: str, intercept: bool, offset: bool) -> str:
    """What the columns and the null model are."""
    parts = ["the intercept"] * intercept + ["the offset"] * offset
    null = f"has only {' and '.join(parts)}" if parts else "has no coefficients"
    error = family.words.error if family.words.error.isupper() else f"mean {family.words.error}"
    if family.outputs and "classes" not in family.abilities:
        error = f"sum of each response's {error}"
    return (
        f"The error is the {error}, with its standard error over {units}. "
        f"The size is the mean number of columns. The null model {null}."
    )
