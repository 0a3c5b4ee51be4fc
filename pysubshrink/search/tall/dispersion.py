"""A family's dispersion, from passes over the rows."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Likelihood
from pysubshrink.families.counts import DISPERSION_RANGE, LEAST_DISPERSION
from pysubshrink.problem import Data, Penalty
from pysubshrink.search.tall.models import Cell, Models

NUDGE = 1e-3  # of the log of the dispersion, for its derivatives
SETTLED = 1e-5
LONGEST_STEP = 3.0


def dispersed(family: Any, dispersion: float) -> Likelihood:
    found: Likelihood = replace(family, dispersion=float(dispersion))
    return found


def settled(models: Models, penalty: Penalty, cell: Cell) -> tuple[Models, Cell]:
    """The fit of this cell, with the loss whose dispersion is the likeliest at that fit."""
    low, high = DISPERSION_RANGE
    for _ in range(50):
        (cell,), family = models.fitted(penalty, [cell]), models.family
        if not family.needs_pilot:
            break
        now = max(family.dispersion or 0.0, low)
        tried = [dispersed(family, now * np.exp(side * NUDGE)) for side in (-1, 0, 1)]
        below, here, above = models.totals(
            [partial(_log_likelihood, one, models.origin, cell.model) for one in tried]
        )
        slope, bend = (above - below) / (2 * NUDGE), (2 * here - above - below) / NUDGE**2
        step = slope / max(bend, abs(slope) / LONGEST_STEP, 1e-300)
        new = min(now * np.exp(step), high)
        new = LEAST_DISPERSION if new < low else new
        if abs(np.log(new / (family.dispersion or low))) < SETTLED:
            break
        models = replace(models, family=dispersed(family, new))
    return models, cell


def with_noise_level(models: Models, model: Floats, df: int) -> Likelihood:
    """The family with Pearson's estimate at this model."""
    (squares,) = models.totals([partial(_pearson, models.family, models.origin, model)])
    nobs = models.data.nobs
    return dispersed(models.family, squares / (nobs - df if nobs > df else nobs))


def _eta(origin: Floats, model: Floats, block: Data) -> Floats:
    return block.with_offset(block.X @ model[1:] + (model[0] - origin @ model[1:]))


def _log_likelihood(family: Likelihood, origin: Floats, model: Floats, block: Data) -> float:
    deviance = family.deviances(block.y, _eta(origin, model, block)) @ block.row_weights
    return float(family.likelihood_constant(block.y, block.row_weights) - deviance / 2)


def _pearson(family: Likelihood, origin: Floats, model: Floats, block: Data) -> float:
    eta = _eta(origin, model, block)
    return family.refitted(block.y, eta, block.row_weights, 0).scale * block.nobs
