"""A model's coefficients, by name."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import option
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import labelled


def intercept_of(record: Record) -> Any:
    """None if the model has none, or has thresholds in its place."""
    return None if record.family.is_ordered else record.intercept


def params_of(record: Record) -> Any:
    """Those of every column, after the intercept unless that is a set of thresholds."""
    (support, own, intercept), names = record.model, list(record.names)
    values = np.zeros((len(names), *own.shape[1:]))
    values[support] = own
    if intercept_of(record) is not None:
        values, names = np.concatenate([[intercept], values]), ["Intercept", *names]
    return labelled(values, pd.Index(names), record.family)


def thresholds_of(record: Record) -> pd.Series:
    family = record.family
    if not family.is_ordered:
        raise ValueError(
            f"thresholds is not available for {option('family', family.name)}. It needs "
            f"{option('family', 'ordinal')}."
        )
    return pd.Series(-np.array(record.intercept), index=list(family.outputs))
