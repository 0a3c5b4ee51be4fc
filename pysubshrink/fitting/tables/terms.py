"""A fit term by term: the columns of each, its share of the fit, and the rows behind it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.design import Design
from pysubshrink.fitting.result import Result
from pysubshrink.problem import Data, indicators


class Term(NamedTuple):
    name: str
    columns: tuple[int, ...]  # those in the model, as positions among the design's
    share: float  # cov(its part of Xβ, Xβ) / var(Xβ)
    rows: int
    kept: bool


def terms_of(fit: Result, labels: Sequence[str] | None = None) -> list[Term]:
    """The terms in the model, in the design's order. `labels` may give every column's term."""
    training, record = fit.training_for("terms()"), fit.record
    support, data = record.model.support, training.problem.data
    shares = _shares(data, support, record.model.values)
    rows = np.minimum(indicators.indicator_rows(data, support), round(training.n_rows))
    kept = np.isin(support, record.kept)
    names = _labels(training.design, support) if labels is None else [labels[j] for j in support]
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    return [
        Term(
            name,
            tuple(support[at].tolist()),
            float(shares[at].sum()),
            int(rows[at].min()),
            bool(kept[at].any()),
        )
        for name, at in places.items()
    ]


def term_frame(fit: Result) -> pd.DataFrame:
    """`terms_of`, with the columns by name."""
    names = fit.record.names
    rows = [(t.name, tuple(names[j] for j in t.columns), *t[2:]) for t in terms_of(fit)]
    frame = pd.DataFrame(rows, columns=["term", *Term._fields[1:]]).set_index("term")
    return frame.astype({"share": float, "rows": int, "kept": bool})


def _labels(design: Design, columns: Ints) -> list[str]:
    """Without a formula, a group that joins several of the inputs stands for a term."""
    terms, groups = design.terms, design.groups
    if groups is None or design.encoder.inputs is None:
        return [terms[j] for j in columns.tolist()]
    labels = []
    for column, label in zip(columns.tolist(), groups.labels_of(columns), strict=True):
        members = np.flatnonzero(groups.numbers == groups.numbers[column]).tolist()
        labels.append(label if any(terms[j] != terms[column] for j in members) else terms[column])
    return labels


def _shares(data: Data, columns: Ints, values: Floats) -> Floats:
    """For each column. A model that has no constant is taken about zero, as in its R².

    With a matrix of `values`, covariances are summed over the classes or responses.
    """
    centre = np.zeros(len(columns))
    if data.has_constant:
        ones = 1.0 if data.intercept_column is None else data.intercept_column
        centre = (data.row_weights * ones) @ data.columns(columns) / data.nobs
    parts = data.centred(columns, centre)
    if data.strata.any():  # only differences within a stratum count
        parts = data.about_mean(data.columns(columns)) * np.sqrt(data.row_weights)[:, None]
    values = values[:, None] if values.ndim == 1 else values
    products = np.sum(parts.T @ (parts @ values) * values, axis=1)
    return np.asarray(products / (products.sum() or np.nan))
