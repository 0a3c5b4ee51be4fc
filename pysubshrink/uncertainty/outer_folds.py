"""Run a whole recipe without each fold of the rows, and predict that fold."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Coefficients, Data
from pysubshrink.tuning import Fold, Workers

T = TypeVar("T")


def in_outer_folds(
    recipe: Callable[[Ints], T], folds: Sequence[Fold], workers: Workers, label: str
) -> list[T]:
    """What `recipe` makes of each fold's training rows, which are all that it is given."""
    return workers.run([partial(recipe, fold.train) for fold in folds], label)


def held_out_eta(data: Data, folds: Sequence[Fold], models: Sequence[Coefficients]) -> Floats:
    """Each row's linear predictor under the model of its fold. NaN in a row of weight 0."""
    eta = np.full(len(data.y), np.nan)
    for fold, model in zip(folds, models, strict=True):
        eta[fold.test] = model.linear_predictor(data)[fold.test]
    return eta
