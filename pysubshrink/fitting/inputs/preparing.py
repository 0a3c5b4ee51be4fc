"""From a model's arguments to its training data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.design import (
    Design,
    ModelOptions,
    Stream,
    from_arrays,
    from_formula,
    is_dask,
    stream_arrays,
    stream_formula,
)
from pysubshrink.design.columns.levels import CODINGS
from pysubshrink.design.imputations import are_imputations, designs_like, frames_of, stacked
from pysubshrink.design.roles.per_row import as_counts
from pysubshrink.fitting.inputs.magnitudes import refuse_extremes, sizes_of
from pysubshrink.fitting.on_dask.likelihood import LazyLikelihood
from pysubshrink.fitting.on_dask.training import LazyTraining
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES

COPIED_BYTES = 100e6  # a larger X is used where it lies


def of_arrays(y: Any, X: Any, options: ModelOptions) -> Training:
    if are_imputations(X):
        raise TypeError("Imputations need a formula: subshrink('y ~ .', [first, second, ...]).")
    _check_dask(X, options)
    return _prepare(partial(stream_arrays if is_dask(X) else from_arrays, y, X), options)


def of_formula(formula: str, data: Any, context: Any, options: ModelOptions) -> Training:
    if are_imputations(data):
        first, *others = frames_of(data)
        prepare = partial(of_formula, formula, context=context, options=options)
        training = prepare(first)
        designs = designs_like(training.design, others, lambda frame: prepare(frame).design)
        return with_imputations(training, designs)
    _check_dask(data, options)
    build = stream_formula if is_dask(data) else from_formula
    return _prepare(partial(build, formula, data, context), options)


def with_imputations(first: Training, others: list[Design]) -> Training:
    """The training data of the first imputation, with the others stacked below."""
    if not others:
        return first
    return replace(first, design=stacked([first.design, *others]), imputations=1 + len(others))


def _check_dask(data: Any, options: ModelOptions) -> None:
    if is_dask(data) and options.missing == "impute":
        raise ValueError(
            f"{option('missing', 'impute')} is not available for data on Dask. Call compute() on "
            "the data, or fill the gaps first with fillna()."
        )
    if is_dask(data) and options.levels in ("common", "all"):
        raise ValueError(
            f"{option('levels', options.levels)} is not available for data on Dask. Call "
            "compute() on the data, or put the reference first among each factor's categories."
        )


def _prepare(build: Callable[[ModelOptions], Design | Stream], options: ModelOptions) -> Training:
    """Check the options, then build the design."""
    penalty = checks.one_of("penalty", options.penalty, PENALTIES)
    standardize, min_count = checks.flag("standardize", options.standardize), options.min_count
    if min_count is not None:
        min_count = checks.whole_number("min_count", min_count, minimum=1)
    intercept = checks.flag("intercept", options.intercept)
    checks.one_of("missing", options.missing, ["drop", "raise", "impute"])
    checks.one_of("levels", options.levels, CODINGS)
    if (kind := options.weight_type) is not None:
        checks.one_of("weight_type", kind, ["frequency", "sampling"])
        if options.weights is None:
            raise ValueError(
                f"{option('weight_type')} says what the weights mean, but there are none. "
                f"Give {option('weights')}, or leave it out."
            )
    if options.bounds is not None:
        options.family.require_vector(option("bounds"))
    design = build(replace(options, intercept=intercept))
    if isinstance(design, Stream):
        if kind == "sampling":
            raise ValueError(
                f"{option('weight_type', kind)} is not available for data on Dask. Call compute() "
                "on the data, or divide the weights by their mean and leave it out."
            )
        family = design.design.encoder.family
        lazy = LazyTraining if family.has_identity_link else LazyLikelihood
        return lazy(design.design, family, penalty, standardize, min_count=min_count, stream=design)
    design = replace(design, weights=as_counts(design.weights, kind), weight_type=kind)
    family = design.encoder.family
    if design.offset is not None:
        family.require_vector("An offset")
    if family.is_ordered and not design.intercept:
        raise ValueError(
            f"{option('family', family.name)} needs its intercepts, which are the thresholds "
            f"between grades. Leave out {option('intercept', False)}, or the formula's - 1."
        )
    y = family.outcome(design.y)
    y = y - design.offset if design.offset is not None and family.has_identity_link else y
    refuse_extremes(sizes_of(design.X, y, design.weights), design, standardize)
    # X may share memory with the user's data, whose later edits must not reach a fit.
    X = design.X
    if (X.nbytes if isinstance(X, np.ndarray) else 12 * X.nnz) <= COPIED_BYTES:
        design = replace(design, X=np.copy(X) if isinstance(X, np.ndarray) else X.copy())
    return Training(design, family, penalty, standardize, min_count=min_count)
