"""Estimates and their intervals as odds, rate, mean or hazard ratios."""

import numpy as np
import pandas as pd

from pysubshrink.design.columns.bases import basis_columns
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training


def ratioless(training: Training, record: Record) -> tuple[str, ...]:
    """In a family that has ratios, the names of the columns of splines and polynomials."""
    columns = range(len(record.names) if record.family.words.ratio else 0)
    return tuple(record.names[j] for j in basis_columns(training.design.encoder, columns))


def add_ratios(frame: pd.DataFrame, bases: tuple[str, ...]) -> None:
    """Add exp(coef) and its bounds to `frame`. They are NaN for the columns in `bases`."""
    with np.errstate(over="ignore"):
        ratios = np.exp(frame[["coef", "ci_lower", "ci_upper"]].to_numpy())
    ratios[frame.index.isin(bases)] = np.nan
    frame[["ratio", "ratio_lower", "ratio_upper"]] = ratios
