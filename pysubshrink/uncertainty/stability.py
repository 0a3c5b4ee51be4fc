"""How often each variable is selected when half of the rows are left out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.design.notices import warn
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.record import Record
from pysubshrink.fitting.refitting import fit_part
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.search import Data
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.halves import Half, halves

LEAST_ROWS = 4


class Frequencies(NamedTuple):
    """What a `Stability` holds."""

    table: pd.DataFrame
    method: str  # the subsamples and the cell, in words


def resample(
    training: Training, record: Record, n_subsamples: int, seed: int, workers: Workers
) -> Frequencies:
    """Select at the record's k and λ on half-samples, which come in complementary pairs."""
    data, units = training.under(record.family).data, Units.of(training)
    if (n_rows := data.counted.sum()) < LEAST_ROWS:
        raise ValueError(
            f"stability() fits half of the rows, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    plan = replace(record.plan, k=record.k, lam=record.lam, seed=seed)
    samples = [half for pair in halves(data, -(-n_subsamples // 2), seed) for half in pair]
    usable = [half for half in samples[:n_subsamples] if not half.lacks(data)]
    tasks = [partial(_support, data, record.penalty, plan, half) for half in usable]
    counts = sum(map(units.holding, workers.run(tasks, "Subsampling")))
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
    method = f"{n_subsamples} half-samples at k={record.k}, λ={record.lam:.4g}"
    if idle := n_subsamples - len(usable):
        lack = next(filter(None, (half.lacks(data) for half in samples)))
        warn(
            f"{idle} of the {n_subsamples} half-samples have {lack}, and select nothing. "
            "These data are too few to judge stability by."
        )
    return Frequencies(table, method)


def _support(data: Data, penalty: str, plan: TuningPlan, half: Half) -> np.ndarray:
    return fit_part(data, penalty, plan, half.among(data)).support
