"""Refuse numbers so large or so small that their squares would leave floating point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pysubshrink.basics.messages import listing, literal, option
from pysubshrink.design import Design

# Sizes may lie between 10 to the minus and the plus of these powers. A fit multiplies them.
STANDARDISED = 120
UNSTANDARDISED = 20
RESPONSE = 125
MULTIPLIED_RESPONSE = 50  # unstandardised fits and proofs take higher powers of y
WEIGHTS = 20


def sizes_of(X: Any, y: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The rough size of each column, then of y, then of the weights. Only zeros have size 0."""
    sizes = np.zeros(X.shape[1] + 2)
    columns = sizes[:-2]
    with np.errstate(over="ignore", under="ignore"):
        if isinstance(X, np.ndarray):
            columns[:] = np.sqrt(np.einsum("ij,ij->j", X, X) / max(len(X), 1))
            lost = np.flatnonzero((columns == 0) | np.isinf(columns))
            columns[lost] = np.abs(X[:, lost]).max(axis=0, initial=0.0)
        else:
            X = X.tocsc()
            filled = np.flatnonzero(X.indptr[1:] != X.indptr[:-1])
            highest = np.maximum.reduceat(X.data, X.indptr[filled])
            columns[filled] = np.maximum(highest, -np.minimum.reduceat(X.data, X.indptr[filled]))
    sizes[-2:] = np.abs(y).max(initial=0.0), 1.0 if weights is None else weights.max(initial=0.0)
    return sizes


def refuse_extremes(sizes: np.ndarray, design: Design, standardize: bool) -> None:
    """`sizes` is what `sizes_of` gives."""
    _refuse("The weights", [], sizes[-1:], WEIGHTS)
    subject = "The" if standardize else f"With {option('standardize', False)}, the"
    of_y, of_X = (RESPONSE, STANDARDISED) if standardize else (MULTIPLIED_RESPONSE, UNSTANDARDISED)
    _refuse(f"{subject} response", [design.response], sizes[-2:-1], of_y)
    _refuse(f"{subject} column", design.names, sizes[:-2], of_X)


def refuse_unprovable(response: str, size: float) -> None:
    """Bounds square the objective, so they need a narrower range than a fit does."""
    _refuse("For certify(), the response", [response], np.array([size]), MULTIPLIED_RESPONSE)


def _refuse(what: str, names: Sequence[str], sizes: np.ndarray, power: int) -> None:
    beyond = np.flatnonzero((sizes > 10.0**power) | ((sizes > 0) & (sizes < 10.0**-power)))
    if not len(beyond):
        return
    first, *others = beyond.tolist()
    subject = f"{what} {literal(names[first])} has" if len(names) else f"{what} have"
    also = f" The same goes for {listing([literal(names[j]) for j in others])}." if others else ""
    raise ValueError(
        f"{subject} values of about {sizes[first]:.0e}, whose products are too "
        f"{'large' if sizes[first] > 1 else 'small'} to compute with. Change the unit, so that "
        f"their size is between 1e-{power} and 1e+{power}.{also}"
    )
