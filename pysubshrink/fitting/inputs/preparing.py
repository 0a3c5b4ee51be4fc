"""From a model's arguments to its training data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.design import (
    Design,
    Roles,
    Stream,
    from_arrays,
    from_formula,
    is_dask,
    stream_arrays,
    stream_formula,
)
from pysubshrink.families import Likelihood
from pysubshrink.fitting.inputs.magnitudes import refuse_extremes, sizes_of
from pysubshrink.fitting.on_dask.training import LazyTraining
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES

COPIED_BYTES = 100e6  # a larger X is used where it lies

Builder = Callable[..., Design | Stream]


def array_builder(y: Any, X: Any, roles: Roles) -> Builder:
    build: Builder = stream_arrays if is_dask(X) else from_arrays
    return partial(build, y, X, roles=roles)


def formula_builder(formula: str, data: Any, context: Any, roles: Roles) -> Builder:
    build: Builder = stream_formula if is_dask(data) else from_formula
    return partial(build, formula, data, context=context, roles=roles)


def prepare(
    build: Builder,
    penalty: str,
    intercept: bool,
    standardize: bool,
    missing: str,
    min_count: int | None,
) -> Training:
    """Check the options, then build the design."""
    penalty = checks.one_of("penalty", penalty, PENALTIES)
    standardize = checks.flag("standardize", standardize)
    if min_count is not None:
        min_count = checks.whole_number("min_count", min_count, minimum=1)
    design = build(
        intercept=checks.flag("intercept", intercept),
        missing=checks.one_of("missing", missing, ["drop", "raise"]),
    )
    if isinstance(design, Stream):
        family = design.design.encoder.family
        return LazyTraining(
            design.design, family, penalty, standardize, min_count=min_count, stream=design
        )
    family = design.encoder.family
    y = family.outcome(design.y)
    y = y if design.offset is None or isinstance(family, Likelihood) else y - design.offset
    refuse_extremes(sizes_of(design.X, y, design.weights), design, standardize)
    # X may share memory with the user's data, whose later edits must not reach a fit.
    X = design.X
    if (X.nbytes if isinstance(X, np.ndarray) else 12 * X.nnz) <= COPIED_BYTES:
        design = replace(design, X=np.copy(X) if isinstance(X, np.ndarray) else X.copy())
    return Training(design, family, penalty, standardize, min_count=min_count)
