"""A fitted model on another cohort, and the horizon, kept columns and repeats of an assessment."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn import metrics

import pysubshrink as ss
from pysubshrink.model.holder import state_of
from pysubshrink.saving import checksum

COX = "Surv(time, status) ~ a + b + c"


def cohort(n, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["a", "b", "c", "o"])
    eta = 0.8 * data.a - 0.6 * data.b
    event, end = rng.exponential(np.exp(-eta)), rng.exponential(2, n)
    return data.assign(
        a=data.a + 2000,
        y=eta + rng.normal(size=n),
        yes=np.where(rng.logistic(size=n) < eta, "yes", "no"),
        count=rng.poisson(np.exp(eta + data.o / 2)),
        amount=rng.gamma(2, np.exp(eta)),
        time=np.minimum(event, end),
        status=(event < end).astype(int),
        w=rng.integers(1, 4, n),
        site=rng.integers(0, 8, n),
        g=rng.choice(["u", "v"], n),
    )


@pytest.fixture
def old():
    return cohort(120, 0)


@pytest.fixture
def new():
    return cohort(90, 1).rename(index=lambda i: i + 500)


def fitted(formula, data, family="gaussian", **options):
    return ss.subshrink(formula, data, family=family, **options).fit(k=2, lam=0.01)


def notes(assessed):
    return " ".join(str(assessed).split())


def test_least_squares_is_scored_as_scikit_learn_scores_its_predictions(old, new):
    fit = fitted("y ~ bs(a, df=4) + b + g", old, weights="w")
    new = new[new.a.between(old.a.min(), old.a.max())]
    assessed, predicted = fit.assess(new), fit.predict(new)
    found = assessed.summary_frame().loc["model"]
    assert found.error == pytest.approx(
        metrics.mean_squared_error(new.y, predicted, sample_weight=new.w)
    )
    assert found.rsquared == pytest.approx(metrics.r2_score(new.y, predicted, sample_weight=new.w))
    pd.testing.assert_series_equal(assessed.predictions.model, predicted, check_names=False)
    assert "had weights, but these have none" in notes(fit.assess(new.drop(columns="w")))


def test_standard_errors_are_over_the_clusters_of_the_new_rows(old, new):
    fit = fitted("y ~ a + b + c", old, cluster="site")
    squares = (new.y - fit.predict(new)) ** 2
    truth = sm.OLS(squares, np.ones(90)).fit(cov_type="cluster", cov_kwds={"groups": new.site})
    for assessed in fit.assess(new), fit.assess(new.drop(columns="site"), cluster=new.site):
        assert assessed.summary_frame().se["model"] == pytest.approx(truth.bse.iloc[0])
    assert "taken as independent" in notes(fit.assess(new.drop(columns="site")))


def test_a_loaded_logistic_model_is_scored_as_scikit_learn_scores_it(old, new, tmp_path):
    fit = fitted("yes ~ a + b + c", old, "binomial")
    fit.save(tmp_path / "model.json")
    assessed = pickle.loads(pickle.dumps(ss.load(tmp_path / "model.json").assess(data=new)))
    found, y, p = assessed.summary_frame().loc["model"], new.yes == "yes", fit.predict(new)
    assert found.error == pytest.approx(2 * metrics.log_loss(y, p))
    assert found.auc == pytest.approx(metrics.roc_auc_score(y, p))
    assert found.brier == pytest.approx(metrics.brier_score_loss(y, p))
    assert not state_of(assessed).held_out.fold.any()


@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("log(amount)", "gaussian"),
        ("scale(y)", "gaussian"),
        ("C(yes, levels=['yes', 'no'])", "binomial"),
        ("I(y > 0)", "binomial"),
        ("cbind(count, w)", "binomial"),
        ("count + w", "binomial"),
        ("Surv(event=yes == 'no', time=time / 7)", "cox"),
    ],
)
def test_a_loaded_model_reads_the_response_as_the_fit_does(old, new, response, family, tmp_path):
    fit = loaded = fitted(f"{response} ~ a + b + c", old, family)
    for _ in range(2):
        loaded.save(tmp_path / "model.json")
        loaded = pickle.loads(pickle.dumps(ss.load(tmp_path / "model.json")))
    new.loc[500, ["amount", "y", "yes", "count"]] = np.nan
    pd.testing.assert_frame_equal(loaded.assess(new).predictions, fit.assess(new).predictions)


def without_response(fit, path):
    """The model from a file that, like those of earlier releases, has no recipe for it."""
    fit.save(path)
    document = json.loads(path.read_text())
    del document["model"]["encoding"]["response"]
    path.write_text(json.dumps(document | {"sha256": checksum(document["model"])}))
    return ss.load(path)


def test_a_file_without_the_responses_recipe_is_read_by_its_name_and_its_event(old, new, tmp_path):
    path, backwards = (
        tmp_path / "model.json",
        old.assign(yes=pd.Categorical(old.yes, ["yes", "no"])),
    )
    for fit in fitted(COX, old, "cox"), fitted("yes ~ a + b", backwards, "binomial"):
        loaded = without_response(fit, path)
        pd.testing.assert_frame_equal(loaded.assess(new).predictions, fit.assess(new).predictions)
    with pytest.raises(ValueError, match="event is 'no', but the new rows' classes are 0, 1"):
        loaded.assess(new.assign(yes=new.status))
    with pytest.raises(ValueError, match="add a column of that name"):
        without_response(fitted("log(amount) ~ a + b", old), path).assess(new)


@pytest.mark.parametrize(("family", "y"), [("poisson", "count"), ("gamma", "amount")])
def test_the_null_model_has_the_offset_and_the_new_rows_intercept(old, new, family, y):
    fit = fitted(f"{y} ~ a + b + c", old, family, offset=old.o.to_numpy())
    glm = getattr(sm.families, family.capitalize())(sm.families.links.Log())
    errors = fit.assess(new, offset=new.o).summary_frame().error * 90
    assert errors["null"] == pytest.approx(
        sm.GLM(new[y], np.ones(90), glm, offset=new.o).fit().deviance
    )
    assert errors["model"] == pytest.approx(glm.deviance(new[y], fit.predict(new, offset=new.o)))
    with pytest.raises(ValueError, match="offset that was given as a vector"):
        fit.assess(new)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, lambda X: X])
def test_a_model_from_arrays_takes_a_pair(old, new, form):
    X, times = ["a", "b", "c"], ["time", "status"]
    model = ss.SubsetShrinkage(old[times], form(old[X]), family="cox", strata=old.g.to_numpy())
    found = model.fit(k=2, lam=0.01).assess((new[times], form(new[X])), strata=new.g, horizon=1)
    expected = fitted(COX + " + strata(g)", old, "cox").assess(new, horizon=1)
    pd.testing.assert_frame_equal(found.summary_frame(), expected.summary_frame(), rtol=1e-5)
    pd.testing.assert_frame_equal(found.predictions, expected.predictions, rtol=1e-5)


def test_a_cox_model_has_the_new_rows_partial_likelihood_and_its_own_baseline(old, new):
    fit = fitted(COX + " + strata(g)", old, "cox")
    assessed, eta = fit.assess(new, horizon=1), fit.predict(new, which="linear")
    truth = sm.PHReg(new.time, (eta - eta.mean()).to_frame(), new.status, strata=new.g)
    errors = assessed.summary_frame().error * 90
    assert list(errors) == pytest.approx([-2 * truth.loglike(np.array([b])) for b in (1.0, 0.0)])
    np.testing.assert_allclose(assessed.predictions.risk, 1 - fit.predict_survival(new, [1])[1])
    elsewhere = new.assign(g=new.g + " abroad")
    pd.testing.assert_frame_equal(fit.assess(elsewhere).summary_frame(), assessed.summary_frame())
    with pytest.raises(ValueError, match="has no baseline hazard"):
        fit.assess(elsewhere, horizon=1)


def test_the_standard_error_of_a_cox_difference_is_near_the_jackknifes(old):
    fit, new = fitted(COX, old, "cox"), cohort(150, 2)
    eta = fit.predict(new, which="linear")
    eta = (eta - eta.mean()).to_numpy()

    def difference(rows):
        at_risk = new.time.to_numpy()[rows] >= new.time.to_numpy()[rows, None]
        terms = np.log(at_risk @ np.exp(eta[rows]) / at_risk.sum(axis=1)) - eta[rows]
        return 2 * np.mean(new.status.to_numpy()[rows] * terms)

    jackknife = np.std([difference(np.arange(150) != i) for i in range(150)]) * np.sqrt(149)
    assert fit.assess(new).differences().se["null"] == pytest.approx(jackknife, rel=0.05)


@pytest.mark.parametrize(("formula", "family"), [("y ~ a + b + c", "gaussian"), (COX, "cox")])
def test_imputations_of_the_new_rows_give_the_mean_of_their_errors(old, new, formula, family):
    fit, frames = fitted(formula, old, family), [new, new.assign(b=new.b + new.c)]
    each = [fit.assess(frame).summary_frame().error for frame in frames]
    np.testing.assert_allclose(fit.assess(frames).summary_frame().error, sum(each) / 2)
    twice, once = fit.assess([new, new]), fit.assess(new)
    pd.testing.assert_frame_equal(twice.summary_frame(), once.summary_frame())
    pd.testing.assert_frame_equal(twice.predictions, once.predictions)


def test_rows_that_cannot_be_scored_are_counted_by_cause(old, new):
    fit = fitted("y ~ a + b + c + g", old, keep="g")
    gaps = new.copy()
    gaps.loc[500:501, "y"], gaps.loc[501:504, "a"], gaps.loc[505, "g"] = np.nan, np.nan, "z"
    gaps.loc[510:520, "c"] = np.nan  # which the model does not need
    assessed = fit.assess(gaps, unseen="nan")
    assert "6 of the 90 new rows are left out: 2 with no response, 4 with no prediction" in notes(
        assessed
    )
    pd.testing.assert_frame_equal(assessed.summary_frame(), fit.assess(new[6:]).summary_frame())
    assert list(assessed.predictions.fold) == [-1] * 6 + [0] * 84
    with pytest.raises(ValueError, match="'z'"):
        fit.assess(gaps)
    filling = fitted("y ~ a + b + c", old, missing="impute")
    assert "2 of the 90 new rows are left out" in notes(filling.assess(gaps))


def test_kept_columns_and_the_average_are_fitted_to_the_training_rows(old, new):
    fit = fitted("y ~ a + b + c + o", old, keep="b")
    assessed = fit.assess(new, kept=True, average=True)
    alone = sm.OLS.from_formula("y ~ b", old).fit()
    np.testing.assert_allclose(assessed.predictions.kept, alone.predict(new))
    np.testing.assert_allclose(assessed.predictions.average, fit.average().predict(new))
    paired = (new.y - fit.predict(new)) ** 2 - (new.y - alone.predict(new)) ** 2
    assert list(assessed.differences().loc["kept"])[:2] == pytest.approx(
        [paired.mean(), paired.sem()]
    )
    assert "below that of the kept columns alone" in notes(assessed)


def test_each_outer_fold_has_its_own_kept_model(old):
    found = fitted("y ~ a + b + c", old, keep="b").assess(cv=3, kept=True).predictions
    for _, rows in found.groupby("fold"):
        alone = sm.OLS.from_formula("y ~ b", old.drop(rows.index)).fit()
        np.testing.assert_allclose(rows.kept, alone.predict(old.loc[rows.index]))


def test_each_outer_fold_has_its_own_baseline_hazard(old):
    def fit(rows):
        return ss.subshrink(COX + " + strata(g)", rows, family="cox", weights="w").fit(k=2, lam=0)

    for _, rows in fit(old).assess(cv=3, horizon=0.5).predictions.groupby("fold"):
        free = fit(old.drop(rows.index)).predict_survival(old.loc[rows.index], [0.5])[0.5]
        np.testing.assert_allclose(rows.risk, 1 - free, atol=1e-5)


@pytest.mark.parametrize(("formula", "family"), [("y ~ a + b + c", "gaussian"), (COX, "cox")])
def test_repeats_average_their_draws_and_add_no_precision(old, formula, family):
    fit = fitted(formula, old, family)
    both, each = fit.assess(cv=3, repeats=2), [fit.assess(cv=3, seed=seed) for seed in (0, 1)]
    tables = [one.summary_frame() for one in each]
    np.testing.assert_allclose(both.summary_frame().error, (tables[0].error + tables[1].error) / 2)
    np.testing.assert_allclose(
        both.predictions.model, sum(one.predictions.model for one in each) / 2
    )
    typical = np.sqrt((tables[0].se ** 2 + tables[1].se ** 2) / 2)
    np.testing.assert_allclose(both.summary_frame().se, typical, rtol=0.05)
    held_out = state_of(both).held_out
    np.testing.assert_allclose(np.bincount(held_out.units, held_out.weights), np.ones(120))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, new: fit.assess(new.drop(columns="status")), "lack 'status', of the response"),
        (lambda fit, new: fit.assess(new.assign(status=0)), "new rows have no events"),
        (lambda fit, new: fit.assess(new[:0]), "2 rows or more, and has 0"),
        (lambda fit, new: fit.assess(new.assign(a=np.nan)), "90 with no prediction"),
        (lambda fit, new: fit.assess(new, horizon=99), "past the end of follow-up in the new"),
        (lambda fit, new: fit.assess(horizon=99), "past the end of follow-up in the training"),
        (lambda fit, new: fit.assess(new.assign(time=new.time * 99), horizon=50), "knows no risk"),
        (lambda fit, new: fit.assess(new, horizon=1e-9), "no events by horizon"),
        (lambda fit, new: fit.assess(new, horizon=-1), "horizon must be"),
        (lambda fit, new: fit.assess(new, cluster=np.ones(90)), "only one cluster"),
        (lambda fit, new: fit.assess(new, weights=np.zeros(90)), "weights are zero"),
        (lambda fit, new: fit.assess(new, strata="g"), "without strata"),
        (lambda fit, new: fit.assess(new, offset=0), "without an offset"),
        (lambda fit, new: fit.assess(new, cv=5), "cv is for outer folds"),
        (lambda fit, new: fit.assess(new, repeats=2), "repeats is for outer folds"),
        (lambda fit, new: fit.assess(weights="w"), "weights describes new rows"),
        (lambda fit, new: fit.assess(kept=True), "kept columns alone, but it has none"),
        (lambda fit, new: fitted("y ~ a + b", new).assess(horizon=1), "horizon is a time of"),
    ],
)
def test_bad_input_names_its_cause(old, new, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted(COX, old, "cox"), new)


def test_a_study_may_end_at_the_horizon(old, new):
    fit = ss.subshrink(COX, old, family="cox").fit(k=2, lam=0.1)
    ended = new.assign(time=new.time.clip(upper=0.5), status=new.status * (new.time <= 0.5))
    rows = ["auc", "brier", "observed_expected"]
    found, longer = (fit.assess(one, horizon=0.5).measures().loc[rows] for one in (ended, new))
    pd.testing.assert_frame_equal(found, longer)
