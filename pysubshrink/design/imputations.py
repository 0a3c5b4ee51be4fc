"""Multiple imputations: several completed tables of the same rows, and their stacked design."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import listing, literal
from pysubshrink.design.build import Design
from pysubshrink.design.columns.predictors import predictor_of
from pysubshrink.design.tables.partitions import is_dask
from pysubshrink.design.tables.table import as_frame


def are_imputations(data: Any) -> bool:
    """Whether `data` is a list of tables. A list of dicts is one table, with a dict per row."""
    if not isinstance(data, list | tuple) or not data:
        return False
    return hasattr(data[0], "columns") and not isinstance(data[0], Mapping)


def frames_of(data: Sequence[Any]) -> list[pd.DataFrame]:
    """The imputations as frames, which must have the same rows and the same columns."""
    frames: list[pd.DataFrame] = []
    for number, one in enumerate(data, 1):
        if is_dask(one):
            raise ValueError("Imputations must be in memory, not on Dask. Call compute() on each.")
        if (frame := as_frame(one, "data")) is None:
            raise TypeError(f"Imputation {number} is a {type(one).__name__}, not a DataFrame.")
        if frames and (difference := _difference(frames[0], frame)):
            raise _differs(number, difference)
        frames.append(frame)
    return frames


def _differs(number: int, difference: str) -> ValueError:
    return ValueError(
        f"Imputation {number} {difference}. Imputations must be completed copies of one table, "
        "with the same columns, and the same rows in the same order."
    )


def _difference(first: pd.DataFrame, other: pd.DataFrame) -> str | None:
    if absent := [name for name in first.columns if name not in other.columns]:
        return f"lacks {listing(map(literal, absent))}, which the first has"
    if extra := [name for name in other.columns if name not in first.columns]:
        return f"has {listing(map(literal, extra))}, which the first lacks"
    if len(other) != len(first):
        return f"has {len(other):,} rows, but the first has {len(first):,}"
    if not other.index.equals(first.index):
        labels = zip(other.index.tolist(), first.index.tolist(), strict=True)
        own, firsts = next((pair for pair in labels if pair[0] != pair[1]), (None, None))
        return f"has the row {literal(own)} where the first has {literal(firsts)}"
    return None


def designs_like(
    first: Design, others: list[pd.DataFrame], build: Callable[[pd.DataFrame], Design]
) -> list[Design]:
    """A design for each later imputation, with the levels, knots and centres of the first."""
    designs = []
    for number, frame in enumerate(others, 2):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the first has given them
            own = build(frame)
            try:
                X = first.encoder.encode(frame[own.used], range(len(first.names)))[0]
            except ValueError as error:
                raise ValueError(
                    f"Imputation {number} does not fit the columns of the first. {error}"
                ) from error
        designs.append(replace(own, X=X, predictors=_predictors_as(first, own)))
    return designs


def _predictors_as(first: Design, own: Design) -> dict[str, np.ndarray]:
    """Those of `own`, with each factor's levels numbered as in `first`."""
    found = dict(own.predictors or {})
    for source, variable in own.encoder.variables.items():
        known = first.encoder.variables.get(source)
        if variable.levels is not None and known is not None and known.levels is not None:
            name = predictor_of(variable)
            found[name] = pd.Index(known.levels).get_indexer(variable.levels)[found[name]]
    return found


def stacked(designs: Sequence[Design]) -> Design:
    """One imputation below another. `index` and `used` still have one place for each row."""
    first, family = designs[0], designs[0].encoder.family
    for number, design in enumerate(designs[1:], 2):
        if difference := _difference_in_use(first, design):
            raise _differs(number, difference)

    def joined(name: str) -> Any:
        parts = [getattr(design, name) for design in designs]
        return None if parts[0] is None else np.concatenate(parts)

    y = joined("y")
    if family.compares_rows:  # a fraction on the stratum keeps each imputation's risk sets apart
        fractions = np.repeat(np.arange(len(designs)) / len(designs), len(first.y))
        y = family.with_strata(y, family.follow_up(y).stratum + fractions)
    stored = [design.predictors or {} for design in designs]
    predictors = first.predictors and {
        name: np.concatenate([own.get(name, values) for own in stored])
        for name, values in first.predictors.items()
    }
    per_row = {name: joined(name) for name in ("X", "weights", "offset", "clusters")}
    return replace(first, y=y, predictors=predictors, **per_row)


def _difference_in_use(first: Design, other: Design) -> str | None:
    """What differs that must not, if a row's copies are to stay together and mean the same."""
    if count := int(np.count_nonzero(first.used != other.used)):
        gaps = first.missing_counts | other.missing_counts
        return (
            f"and the first differ in whether {count:,} of the rows can be used: see the missing "
            f"or undefined values of {listing(map(literal, gaps))}"
        )
    if not np.array_equal(_is_counted(first), _is_counted(other)):
        return "and the first differ in which rows have weight 0"
    if not np.array_equal(first.clusters, other.clusters):  # type: ignore[arg-type]
        return "and the first put rows in different clusters"
    ours, theirs = first.encoder, other.encoder
    if (ours.family, ours.response.levels) != (theirs.family, theirs.response.levels):
        return f"and the first code the response {literal(first.response)} differently"
    if ours.strata and theirs.strata and ours.strata.labels != theirs.strata.labels:
        return "and the first have different strata"
    return None


def _is_counted(design: Design) -> np.ndarray:
    weights = design.encoder.family.row_weights(design.y, design.weights)
    return np.ones(len(design.y), dtype=bool) if weights is None else weights > 0


def unstacked(design: Design) -> list[Design]:
    """The imputations of a stacked design, without what only plots need."""
    n, names = len(design.index), ("X", "y", "weights", "offset", "clusters")
    whole = {name: values for name in names if (values := getattr(design, name)) is not None}
    return [
        replace(design, predictors=None, **{name: v[i : i + n] for name, v in whole.items()})
        for i in range(0, len(design.y), n)
    ]
