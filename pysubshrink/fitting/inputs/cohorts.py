"""New rows with their responses: what each is predicted to be, and which can be scored."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import by_door, listing, literal
from pysubshrink.design import Encoder, is_dask
from pysubshrink.design.columns.rows import complete_rows
from pysubshrink.design.columns.variables import refuse_infinity
from pysubshrink.design.imputations import are_imputations, frames_of
from pysubshrink.design.roles.clusters import read_clusters
from pysubshrink.design.roles.per_row import per_row
from pysubshrink.design.roles.response import read_response
from pysubshrink.design.tables.table import Table, has_index
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.records.record import Record

Predict = Callable[..., pd.Series]  # from (data, offset=, unseen=) to η, or NaN, for each row


class Roles(NamedTuple):
    """What the user says of the new rows. By default they have the columns that the model had."""

    weights: Any = None
    offset: Any = None
    strata: Any = None
    cluster: Any = None
    unseen: str = "raise"


class Rows(NamedTuple):
    """One table of new rows. Every array has a place for each, with NaN where it is unknown."""

    index: pd.Index
    response: Floats  # as [row, column], before the family encodes it
    etas: dict[str, Floats]  # of each predictor, with the offset
    offset: Floats | None = None
    weights: Floats | None = None
    strata: Floats | None = None  # numbered as the model's are
    clusters: Floats | None = None


def read_cohort(
    record: Record,
    encoder: Encoder,
    data: Any,
    predictors: Mapping[str, Predict],
    roles: Roles,
    needs_baseline: bool,
) -> list[Rows]:
    """The rows of each imputation, or of the one table. `data` is a table or a pair (y, X)."""
    if any(map(is_dask, data if isinstance(data, tuple | list) else [data])):
        raise ValueError("assess() needs the new rows in memory. Call compute() on them.")
    if _is_pair(data, len(encoder.response_names)):
        versions = [(data[0], X) for X in _imputations(data[1], record)]
    else:
        versions = _imputations(data, record)
    return [_read(record, encoder, one, predictors, roles, needs_baseline) for one in versions]


def _is_pair(data: Any, width: int) -> bool:
    """Two frames are (y, X) if the first is as wide as the response, and else two imputations."""
    is_two = isinstance(data, tuple | list) and len(data) == 2
    return is_two and (not are_imputations(data) or len(data[0].columns) == width)


def _imputations(data: Any, record: Record) -> list[Any]:
    tables = frames_of(data) if are_imputations(data) else [data]
    return [without_codes(table, record.missing_codes) for table in tables]


def _read(
    record: Record,
    encoder: Encoder,
    data: Any,
    predictors: Mapping[str, Predict],
    roles: Roles,
    needs_baseline: bool,
) -> Rows:
    table, responses, _ = encoder.labelled_tables(data, "data")
    is_pair = responses is not table
    new, index = data[1] if is_pair else data, table.index
    labels = index if has_index(new) else None
    response = _response(record, encoder, responses)
    etas = {
        name: predict(new, offset=roles.offset, unseen=roles.unseen).to_numpy()
        for name, predict in predictors.items()
    }
    found = {}
    if record.offset is not None:
        found["offset"] = encoder.offset(new, roles.offset, index)
    if (weights := _given_or_own(roles.weights, record.weights, table)) is not None:
        found["weights"] = per_row("weights", weights, table, labels).values
    if (cluster := _given_or_own(roles.cluster, record.cluster, table)) is not None:
        found["clusters"] = read_clusters(cluster, table, labels).values
    if encoder.strata is not None or roles.strata is not None:
        unseen = roles.unseen if needs_baseline else "new"
        found["strata"] = encoder.stratum(new, roles.strata, index, unseen)
    if is_pair and labels is None and has_index(data[0]):
        index = data[0].index
    return Rows(index, response, etas, **found)


def _response(record: Record, encoder: Encoder, table: Table) -> Floats:
    """As [row, column], with NaN at its gaps."""
    response = copy(encoder.response)  # which learns its two labels, if a file did not hold them
    if absent := [name for name in encoder.response_names if name not in table]:
        remedy = f"add it, or use {by_door('predict()', shell='subshrink predict')}"
        if isinstance(response.source, str) and "(" in response.source:
            remedy = "as the model was saved without a way to compute it, add a column of that name"
        raise ValueError(
            f"The new rows lack {listing(map(literal, absent))}, of the response. A model is "
            f"assessed on rows whose outcome is known: {remedy}."
        )
    values, gaps = read_response(response, table, np.ones(len(table), dtype=bool), encoder.family)
    event, labels = record.likelihood and record.likelihood.event, response.levels
    if event and labels and event != str(labels[1]):
        if event != str(labels[0]):
            raise ValueError(
                f"The model's event is {literal(event)}, but the new rows' classes are "
                f"{listing(map(literal, labels))}. Code the response as in the training rows."
            )
        values = 1 - values
    return np.where(complete_rows([gaps], len(table))[:, None], values, np.nan)


def _given_or_own(given: Any, own: str | None, table: Table) -> Any:
    """What the user gave, or else the name of the model's own column if the new rows have it."""
    return own if given is None and own not in (None, "given") and own in table else given


def usable_rows(versions: Sequence[Rows], response: str) -> tuple[np.ndarray, list[str]]:
    """Which rows can be scored in every imputation, and a note of those that cannot."""
    first = versions[0]
    parts: dict[str, list[Any]] = {
        "no response": [rows.response for rows in versions],
        "no weight": [rows.weights for rows in versions],
        "no cluster": [rows.clusters for rows in versions],
        "no known stratum": [rows.strata for rows in versions],
        "no prediction (a value that the model needs is missing, unseen or undefined)": [
            np.where(np.isfinite(eta), eta, np.nan)
            for rows in versions
            for eta in rows.etas.values()
        ],
    }
    used, causes = np.ones(len(first.index), dtype=bool), []
    for cause, values in parts.items():
        if values[0] is not None:
            lost = used & np.isnan(np.column_stack(values)).any(axis=1)
            causes += [f"{lost.sum():,} with {cause}"] * bool(lost.any())
            used &= ~lost
    account = f"{np.sum(~used):,} of the {len(used):,} new rows are left out: {', '.join(causes)}."
    if used.sum() < 2:
        raise ValueError(
            f"An assessment needs 2 rows or more, and has {used.sum()}. "
            + (account if causes else "Check the filter or file that they came from.")
        )
    for rows in versions:
        refuse_infinity(rows.response, [response] * rows.response.shape[1], used)
    return used, [account] * bool(causes)
