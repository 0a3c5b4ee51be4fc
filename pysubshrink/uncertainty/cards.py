"""The error of a card's whole recipe: each outer fold has a card of its own."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.fitting.plan import DEFAULT_K_MAX
from pysubshrink.fitting.points.card import Card
from pysubshrink.fitting.points.search import Search
from pysubshrink.fitting.points.variables import Variables
from pysubshrink.fitting.refitting import tune_part
from pysubshrink.fitting.result import Result
from pysubshrink.problem import Data
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.assessment import Assessed, assess


def assess_cards(
    fit: Result, variables: Variables, max_points: int, bins: int, workers: Workers, **options: Any
) -> Assessed:
    """The `options` are those of `assess`."""
    recipe = partial(_card_of_rows, fit, variables, max_points, bins)
    found = assess(_with_variables(fit, variables), workers, recipe=recipe, **options)
    note = "The model is a card of points. Each fold has its own, cut and rounded without it."
    return replace(found, notes=(*found.notes, note))


class FoldCard(NamedTuple):
    """A card as `assess` takes a model. It predicts rows of `_with_variables`."""

    card: Card
    support: Ints

    def linear_predictor(self, data: Data) -> Floats:
        totals = self.card.totals(lambda j: data.columns(np.array([j]))[:, 0], len(data.y))
        return self.card.intercept + self.card.slope * totals


def _card_of_rows(
    fit: Result, variables: Variables, max_points: int, bins: int, rows: Ints
) -> FoldCard:
    """Tune, select, cut and round on these rows alone."""
    record = fit.record
    data = record.plan.within(variables.data)
    seen = data.only(rows)
    model, chosen = tune_part(data, record.penalty, record.plan, seen, None, DEFAULT_K_MAX)
    lam = float(chosen.surface.lams[chosen.i_lam])
    found = Search(seen, variables, max_points, bins).best(
        record.penalty, lam, chosen.k, model.support
    )
    return FoldCard(found.card, found.columns)


def _with_variables(fit: Result, variables: Variables) -> Result:
    """The fit with every variable as a column, so that a copy of some rows has them all."""
    training = fit.training_for("assess()")
    if not variables.others:
        return fit
    design, more = training.design, np.column_stack([values for _, values in variables.others])
    if (rules := design.constraints) and rules.lower is not None and rules.upper is not None:
        free = np.full(more.shape[1], np.inf)
        rules = replace(rules, lower=np.r_[rules.lower, -free], upper=np.r_[rules.upper, free])
    X = np.hstack([training.data.columns(slice(None)), more])
    design = replace(design, X=X, groups=None, constraints=rules)
    return replace(fit, training=replace(training, design=design, posed=None))
