"""The actions that estimate the effects of the kept columns, and pool refits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.bridge.models import Plain, restored
from pysubshrink.fitting.pooling import pool, pooling_note, with_tests
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of


def _effects(model: SubsetShrinkage, *, fitted: Plain, alpha: float, **options: Any) -> Plain:
    """The table has a row for each of the columns in `kept`."""
    effects = Fit(restored(model, **fitted)).effects(**options)
    table, found = effects.summary_frame(alpha), state_of(effects)
    return {name: table[name].to_numpy(copy=True) for name in table} | {
        "kept": state_of(model).design.keep.astype(np.int32),
        "adjusted": found.adjustment["column"].to_numpy(np.int32, copy=True),
        "for_outcome": found.adjustment["for_outcome"].to_numpy(copy=True),
        "for_kept": found.adjustment["for_kept"].to_numpy(copy=True),
        "df": found.df if isinstance(found.df, np.ndarray) else float(found.df),
        "notes": list(found.notes()),
    }


def _pool(model: SubsetShrinkage, *, estimates: Any, errors: Any, df: float) -> Plain:
    """From R's own refits, as matrices with a row for each imputation."""
    pooled = pool(np.asarray(estimates), np.asarray(errors), df)
    table = with_tests(pooled, pooled["df"].to_numpy(), alpha=0.05)
    columns = {name: table[name].to_numpy(copy=True) for name in table}
    return columns | {"note": pooling_note(len(estimates))}


ACTIONS: dict[str, Callable[..., Any]] = {"effects": _effects, "pool": _pool}
