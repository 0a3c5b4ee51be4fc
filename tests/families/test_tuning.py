"""Held-out deviances and criteria equal plain loops over separate fits."""

from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss
from family_cases import KINDS, case
from pysubshrink.families import family_of
from pysubshrink.problem import Data
from pysubshrink.tuning import folds_among


def held_out_deviance(rows, is_held, fit):
    """For Cox it is that of all the rows less that of the training rows."""
    rest = rows[~is_held]
    return 2 * (rows.loss(rows.eta(fit)) - rest.loss(rest.eta(fit)))


@pytest.mark.parametrize(("penalty", "lam"), [("none", 0), ("ridge", 0.05), ("l2", 0.4)])
@pytest.mark.parametrize("kind", KINDS)
def test_cross_validation_is_a_loop_over_the_folds(kind, penalty, lam):
    rows, labels, options = case(kind), np.arange(80) % 3, {"penalty": penalty, "keep": "x3"}
    found = rows.model(**options).fit(lam=lam, cv=labels).tuning
    total = np.zeros(4)
    for is_held in labels == np.arange(3)[:, None]:
        share = rows.counts[~is_held].sum() / rows.counts.sum()
        model, scaled = rows[~is_held].model(**options), lam * share ** (0.5 * (penalty == "l2"))
        total += [held_out_deviance(rows, is_held, model.fit(k, scaled)) for k in range(4)]
    assert_allclose(found["error"], total / rows.counts.sum(), rtol=1e-4)


@pytest.mark.parametrize("form", ["frame", "pair"])
@pytest.mark.parametrize("kind", KINDS)
def test_validation_rows_are_scored_by_their_deviance(kind, form):
    rows = case(kind)
    if form == "frame":
        frame, formula, options = rows.table()
        model, validation = ss.subshrink(formula, frame[:55], **options), frame[55:]
    else:
        rows = rows.plain()
        model, validation = rows[:55].model(), (rows.y[55:], rows.X[55:])
    found = model.fit(lam=0.2, validation=validation).tuning
    held = rows[55:]
    total = [2 * held.loss(held.eta(model.fit(k, 0.2))) for k in range(5)]
    assert_allclose(found["error"], total / held.counts.sum(), rtol=1e-4)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("gamma", "tweedie")])
def test_unshrunk_criteria_are_the_fits_own_bic_and_its_extension(kind):
    model = case(kind).model(penalty="none")
    bics = np.array([model.fit(k).bic for k in range(5)])
    assert_allclose(model.fit(select="bic").tuning["error"], bics, rtol=1e-6)
    extra = 2 * np.log([comb(4, min(k, 2)) for k in range(5)])
    assert_allclose(model.fit(select="ebic").tuning["error"], bics + extra, rtol=1e-6)


@pytest.mark.parametrize("select", ["bic", "ebic"])
@pytest.mark.parametrize("kind", KINDS)
def test_criteria_find_the_strong_columns_among_many(kind, select):
    rows = case(kind, n=500, p=300).plain()
    options = {"family": kind} if kind == "negative_binomial" else {}
    selected = rows.model(**options).fit(select=select, k_max=5, n_lambda=4).selected
    assert {"x1", "x2"} <= set(selected)


@pytest.mark.parametrize("name", ["binomial", "poisson", "cox"])
def test_every_fold_gets_its_share_of_the_rare_events(name):
    rng, family = np.random.default_rng(0), family_of(name)
    event = 1.0 * (np.arange(100) < 10)
    values = np.column_stack([rng.random(100), event]) if name == "cox" else event[:, None]
    data = Data(rng.normal(size=(100, 2)), family.encode(values, "y"), family=family)
    folds = folds_among(data, 5, seed=1)
    assert [(len(fold.test), event[fold.test].sum()) for fold in folds] == [(20, 2)] * 5


def test_the_order_of_tied_validation_rows_does_not_matter():
    frame, formula, options = case("efron", n=160).table()
    model = ss.subshrink(formula, frame[:60], **options)
    one, other = (model.fit(lam=0.2, validation=rows) for rows in (frame[60:], frame[:59:-1]))
    assert_allclose(one.tuning, other.tuning)


@pytest.mark.parametrize("kind", KINDS)
def test_the_units_of_the_columns_do_not_change_the_folds(kind):
    rows, options = case(kind).plain(), {"n_lambda": 3, "cv": 4}
    expected = rows.model().fit(**options).tuning
    rows.X = rows.X * [1000, 1, 0.01, 1.8] + [0, -50, 0, 32]
    assert_allclose(rows.model().fit(**options).tuning, expected, rtol=1e-4)
