"""How often each variable is selected when half of the rows are left out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.fitting.record import Record
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.halves import halves

LEAST_ROWS = 4


class Frequencies(NamedTuple):
    """What a `Stability` holds."""

    table: pd.DataFrame
    method: str  # the subsamples and the cell, in words


def resample(
    training: Training, record: Record, n_subsamples: int, seed: int, workers: Workers
) -> Frequencies:
    """Select at the record's k and λ on half-samples, which come in complementary pairs."""
    data, units = training.data, Units.of(training)
    if (n_rows := data.counted.sum()) < LEAST_ROWS:
        raise ValueError(
            f"stability() fits half of the rows, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    plan = replace(record.plan, k=record.k, lam=record.lam, seed=seed)
    samples = [half for pair in halves(data, -(-n_subsamples // 2), seed) for half in pair]
    tasks = [partial(fit_rows, data, record.penalty, plan, rows) for rows in samples[:n_subsamples]]
    counts = sum(units.holding(model.support) for model in workers.run(tasks, "Subsampling"))
    kept = units.holding(data.keep)
    table = pd.DataFrame(
        {
            "frequency": np.where(kept, 1.0, counts / n_subsamples),
            "selected": units.holding(np.array(record.support, dtype=np.intp)) | kept,
            "kept": kept,
        },
        index=list(units.names),
    )
    table = table.sort_values("frequency", ascending=False, kind="stable")
    return Frequencies(table, f"{n_subsamples} half-samples at k={record.k}, λ={record.lam:.4g}")
