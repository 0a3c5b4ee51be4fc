"""Weights and offsets, against statsmodels, repeated rows and a shifted response."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import WLS

import pysubshrink as ss

FORMULA = "y ~ a + b + c + d + g"


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=list("abcd"), index=range(100, 160))
    frame["g"], frame["w"] = rng.choice(list("uvw"), 60), rng.integers(0, 4, 60)
    frame["o"] = rng.uniform(1, 5, 60)
    frame["y"] = 2 * frame.a - frame.b + (frame.g == "v") + frame.o + rng.normal(size=60)
    return frame


def repeated(frame):
    return frame.loc[frame.index.repeat(frame.w)]


def assert_same(fit, other):
    assert (fit.k, fit.selected, fit.nobs) == (other.k, other.selected, other.nobs)
    assert_allclose(fit.params, other.params, rtol=1e-6)
    for name in ("lam", "objective", "ssr", "rsquared"):
        assert getattr(fit, name) == pytest.approx(getattr(other, name), rel=1e-6)
    if fit.tuning is not None:
        assert_allclose(fit.tuning, other.tuning, rtol=1e-6)


def test_weighted_least_squares_equals_statsmodels(data):
    weights = data.o / 3
    fit = ss.subshrink("y ~ a + b + c", data, weights=weights, penalty="none").fit(k=3)
    truth = WLS(data.y, data.assign(one=1)[["one", "a", "b", "c"]], weights).fit()
    assert_allclose(fit.params, truth.params)
    assert_allclose(fit.resid, truth.resid)
    assert_allclose([fit.ssr, fit.rsquared, fit.nobs], [truth.ssr, truth.rsquared, weights.sum()])


@pytest.mark.parametrize("how", ["cv", "validation", "bic", "ebic", "theory"])
@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_whole_weights_tune_as_repeated_rows_do(data, penalty, how):
    def fit(frame, **options):
        if how == "validation":
            held = frame.index >= 145
            model = ss.subshrink(FORMULA, frame[~held], penalty=penalty, keep="d", **options)
            return model.fit(validation=frame[held], n_lambda=5)
        tuning = {"cv": frame.index % 4, "n_lambda": 5} if how == "cv" else {"select": how}
        return ss.subshrink(FORMULA, frame, penalty=penalty, keep="d", **options).fit(**tuning)

    assert_same(fit(data, weights="w"), fit(repeated(data)))


def test_whole_weights_are_certified_as_repeated_rows_are(data):
    weighted = ss.subshrink(FORMULA, data, weights="w").fit(k=2, lam=1).certify()
    plain = ss.subshrink(FORMULA, repeated(data)).fit(k=2, lam=1).certify()
    assert weighted.optimal
    assert_same(weighted.fit, plain.fit)


def test_rows_of_weight_zero_change_nothing_even_with_a_level_of_their_own(data):
    data.loc[data.index[data.w == 0][0], "g"] = "first in order".upper()
    fit = ss.subshrink(FORMULA, data, weights="w").fit(cv=3, n_lambda=5)
    assert_same(fit, ss.subshrink(FORMULA, data[data.w > 0], weights="w").fit(cv=3, n_lambda=5))
    assert len(fit.fittedvalues) == len(data) - 1


def test_weights_and_offsets_stay_with_their_rows_when_some_are_dropped(data):
    data.loc[[101, 130], "a"], data.loc[105, "o"] = np.nan, np.nan
    fit = ss.subshrink(FORMULA, data, weights=list(data.w), offset=data.o).fit(k=3, lam=1)
    whole = data.dropna()
    truth = ss.subshrink("y ~ .", whole, weights="w", offset="o").fit(k=3, lam=1)
    assert_same(fit, truth)
    assert fit.fittedvalues.index.equals(whole.index)


def test_an_offset_is_a_shift_of_the_response_that_predictions_add_back(data):
    data = data.drop(columns="w")
    shifted = ss.subshrink(FORMULA, data.assign(y=data.y - data.o))
    truth = shifted.fit(validation=data.assign(y=data.y - data.o)[:20], n_lambda=5)
    X = data.drop(columns="y")
    for model in (
        ss.subshrink("y ~ .", data, offset="o"),
        ss.subshrink("y ~ . + offset(o)", data),
        ss.subshrink("y ~ offset(np.abs(o)) + .", data),
        ss.SubsetShrinkage(data.y, X, offset="o"),
    ):
        fit = model.fit(validation=data[:20], n_lambda=5)
        assert_same(fit, truth)
        assert_allclose(fit.fittedvalues, truth.fittedvalues + data.o)
        assert_allclose(fit.resid, truth.resid)
        assert_allclose(fit.predict(X[:5].assign(o=7)), truth.predict(X[:5]) + 7)
        assert_allclose(fit.predict(X[:5], offset=0), truth.predict(X[:5]))


def test_an_offset_given_as_a_vector_is_needed_again_for_new_rows(data):
    model = ss.subshrink(FORMULA, data, offset=data.o.to_numpy())
    fit = model.fit(k=2, lam=1)
    assert_allclose(fit.predict(data[:9], offset=data.o[:9]), fit.fittedvalues[:9])
    with pytest.raises(ValueError, match=r"predict\(data, offset="):
        fit.predict(data)
    with pytest.raises(ValueError, match="validation cannot be used with an offset"):
        model.fit(validation=data)
    with pytest.raises(ValueError, match="without an offset"):
        ss.subshrink(FORMULA, data).fit(k=2, lam=1).predict(data, offset=data.o)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (-np.ones(60), "negative in 60"),
        (np.zeros(60), "zero in every row"),
        (np.full(60, np.inf), "infinite"),
        (np.ones(59), "each of the 60 rows"),
        (pd.Series(np.ones(60)), "different indexes"),
        ("g", "must be numeric"),
        ("ww", "Did you mean 'w'"),
    ],
)
def test_unusable_weights_are_refused(data, weights, message):
    with pytest.raises(ValueError, match=message):
        ss.subshrink(FORMULA, data, weights=weights)


def test_a_criterion_refuses_weights_that_are_shares(data):
    with pytest.raises(ValueError, match="sum to 1 over 60 rows"):
        ss.subshrink(FORMULA, data, weights=np.full(60, 1 / 60)).fit(select="bic")


@pytest.mark.parametrize("right", ["a - offset(o)", "a:offset(o)", "a * (b + offset(o) + c)"])
def test_an_offset_must_stand_alone_in_a_formula(data, right):
    with pytest.raises(ValueError, match="added on its own"):
        ss.subshrink(f"y ~ {right}", data)


def test_the_summary_shows_weights_and_offset(data):
    fit = ss.subshrink("y ~ . + offset(log(o))", data, weights="w").fit(k=2, lam=1)
    text = " ".join(str(fit.summary()).split())
    for part in (
        "Rows used: 60",
        f"Sum of weights: {data.w.sum()}",
        "Weights: w.",
        "Offset: log(o)",
    ):
        assert part in text
