import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

import pysubshrink
from pysubshrink import SubsetShrinkage, subshrink, tuning
from pysubshrink.fitting import refitting
from pysubshrink.model.holder import state_of
from pysubshrink.search.unshrunk import unshrunk
from pysubshrink.uncertainty.clusters import jackknife
from pysubshrink.uncertainty.halves import halves

FAMILIES = ["gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox"]


def clinics(count=20, size=10, family="gaussian", seed=0, effect=0.5):
    """Only the first column matters. The columns and the response all vary by clinic."""
    rng = np.random.default_rng(seed)
    clinic = rng.permutation(np.repeat(np.arange(count), size))
    X = rng.normal(size=(count, 4))[clinic] + 0.5 * rng.normal(size=(len(clinic), 4))
    eta = effect * X[:, 0] + 0.5 * rng.normal(size=count)[clinic]
    y = {
        "gaussian": eta + 0.5 * rng.normal(size=len(eta)),
        "binomial": (rng.logistic(size=len(eta)) < eta).astype(float),
        "poisson": rng.poisson(np.exp(eta)),
        "negative_binomial": rng.poisson(np.exp(eta) * rng.gamma(2, 0.5, len(eta))),
        "gamma": rng.gamma(3, np.exp(eta)),
        "cox": np.c_[rng.exponential(np.exp(-eta)), rng.random(len(eta)) < 0.8],
    }[family]
    return y, X, clinic


def table(count=20):
    y, X, clinic = clinics(count)
    return pd.DataFrame(X, columns=list("abcd")).assign(y=y, clinic=[f"c{i}" for i in clinic])


def data_of(family="gaussian", count=20, **options):
    y, X, clinic = clinics(count, family=family)
    return state_of(SubsetShrinkage(y, X, family=family, cluster=clinic, **options)).data


def by_refitting(data):
    labels = np.unique(data.clusters)
    whole = unshrunk(data).estimate
    changes = np.array([unshrunk(data.rows(data.clusters != g)).estimate - whole for g in labels])
    return (len(labels) - 1) / len(labels) * changes.T @ changes


@pytest.mark.parametrize("intercept", [True, False])
def test_the_jackknife_of_least_squares_equals_refitting_without_each_cluster(intercept):
    data = data_of(weights=np.arange(200) % 3 + 1, intercept=intercept)
    found = jackknife(unshrunk(data), data)
    assert found.df == 19
    np.testing.assert_allclose(found.covariance, by_refitting(data), rtol=1e-8)


@pytest.mark.parametrize(
    ("family", "options"),
    [*((family, {}) for family in FAMILIES[1:]), ("cox", {"strata": np.arange(400) % 3})],
)
def test_one_newton_step_is_close_to_refitting(family, options):
    data = data_of(family, count=40, **options)
    found = jackknife(unshrunk(data), data)
    np.testing.assert_allclose(found.se, np.sqrt(np.diag(by_refitting(data))), rtol=0.1)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "cox"])
def test_a_column_that_rests_on_one_cluster_has_no_standard_error(family):
    y, X, clinic = clinics(family=family)
    data = state_of(SubsetShrinkage(y, np.c_[X, clinic == 3], family=family, cluster=clinic)).data
    assert np.isnan(jackknife(unshrunk(data), data).se).tolist() == [False] * 4 + [True]


def test_the_test_of_one_column_is_students():
    data = data_of()
    fit = unshrunk(data)
    found = jackknife(fit, data)
    expected = 2 * stats.t.sf(abs(fit.estimate[1]) / found.se[1], 19)
    assert found.wald(fit.estimate, np.arange(4) == 1) == (pytest.approx(expected), 1)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_folds_and_halves_keep_clusters_whole(family):
    data = data_of(family)
    folds = tuning.folds_among(data, 5, seed=1)
    pairs = [*folds, *((one.rows, other.rows) for one, other in halves(data, 3, seed=1))]
    for one, other in pairs:
        assert len(one) + len(other) == 200
        assert not set(data.clusters[one]) & set(data.clusters[other])
    assert [len(fold.test) for fold in folds] == [40] * 5


def test_the_inner_folds_of_a_refit_keep_clusters_whole(monkeypatch):
    data, seen = data_of(), []
    monkeypatch.setattr(tuning, "in_one_pass", lambda _, folds: seen.extend(folds))
    plan = refitting.TuningPlan(lam=0.0)
    refitting.fit_rows(data, "none", plan, np.flatnonzero(data.clusters < 6))
    assert sorted(np.unique(data.clusters[fold.test]).item() for fold in seen) == [*range(6)]


@pytest.mark.parametrize("size", [10, 4000])
def test_with_few_clusters_the_default_leaves_out_one_at_a_time(size):
    y, X, clinic = clinics(6, size)
    fit = SubsetShrinkage(y, X, cluster=clinic).fit()
    by_label = SubsetShrinkage(y, X).fit(cv=clinic)
    np.testing.assert_allclose(fit.tuning["error"], by_label.tuning["error"])


def test_the_dot_leaves_the_column_out_and_a_missing_label_drops_its_row():
    frame = table()
    frame.loc[0, "clinic"] = None
    fit = subshrink("y ~ .", frame, cluster="clinic").fit()
    assert list(fit.params.index) == ["Intercept", *"abcd"]
    assert fit.nobs == 199
    assert "Clusters: clinic." in str(fit.summary())
    assert len(fit.predict(frame[list("abcd")])) == 200


def test_names_vectors_sparse_columns_and_any_order_of_rows_give_one_fit():
    frame = table()
    X = frame[list("abcd")].to_numpy()
    models = [
        subshrink("y ~ .", frame.sample(frac=1, random_state=0), cluster="clinic"),
        SubsetShrinkage(frame["y"], frame.drop(columns="y"), cluster="clinic"),
        SubsetShrinkage(frame["y"], sparse.csc_array(X), cluster=list(frame["clinic"])),
    ]
    first, *others = (model.fit().tuning["error"] for model in models)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-6)


def test_clusters_survive_saving_and_pickling(tmp_path):
    fit = subshrink("y ~ .", table(), cluster="clinic").fit(k=1, lam=0)
    fit.save(tmp_path / "fit.json")
    assert str(pysubshrink.load(tmp_path / "fit.json").summary()) == str(fit.summary())
    tests = fit.inference(n_splits=4)
    again = pickle.loads(pickle.dumps(fit)).inference(n_splits=4)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(again)).summary_frame(), tests.summary_frame()
    )


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_validation_rows_need_no_clusters(family):
    y, X, clinic = clinics(family=family)
    held_out = clinics(30, family=family, seed=1)[:2]
    fit = SubsetShrinkage(y, X, family=family, cluster=clinic).fit(lam=0, validation=held_out)
    plain = SubsetShrinkage(y, X, family=family).fit(lam=0, validation=held_out)
    pd.testing.assert_series_equal(fit.params, plain.params)


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_folds_that_cut_clusters_are_refused():
    model = subshrink("y ~ .", table(), cluster="clinic")
    for cv in (np.arange(200) % 5, KFold(5)):
        with pytest.raises(ValueError, match="keep each cluster whole"):
            model.fit(cv=cv)
    assert "4-fold" in str(model.fit(cv=GroupKFold(4)).summary())


def test_too_few_clusters_are_refused():
    with pytest.raises(ValueError, match="needs 4 clusters or more, but the rows in use have 3"):
        subshrink("y ~ .", table(3), cluster="clinic")
    model = subshrink("y ~ .", table(9), cluster="clinic")
    with pytest.raises(ValueError, match="more folds than the 9 clusters"):
        model.fit(cv=12)
    with pytest.raises(ValueError, match="needs 10 clusters or more, not 9"):
        model.fit(k=1, lam=0).inference()


def test_bad_labels_and_dask_are_refused():
    frame = table()
    with pytest.raises(ValueError, match="one label for each of the 200 rows"):
        subshrink("y ~ a", frame, cluster=["clinic", "b"])
    with pytest.raises(ValueError, match="different indexes"):
        subshrink("y ~ a", frame, cluster=frame["clinic"][::-1])
    dd = pytest.importorskip("dask.dataframe")
    with pytest.raises(ValueError, match="cluster needs the rows in memory"):
        subshrink("y ~ a", dd.from_pandas(frame, 2), cluster="clinic")


def test_what_ignores_dependence_says_so():
    y, X, clinic = clinics()
    with pytest.warns(UserWarning, match="inference.. ignores the fold labels"):
        SubsetShrinkage(y, X).fit(lam=0, cv=clinic % 5).inference(n_splits=2)
    with pytest.warns(UserWarning, match="average.. ignores .* time order"):
        SubsetShrinkage(y, X).fit(lam=0, cv=TimeSeriesSplit(3)).average()
    with pytest.warns(UserWarning, match="takes the rows to be independent"):
        SubsetShrinkage(y, X, cluster=clinic).fit(select="bic")


def test_clusters_end_the_false_findings_that_rows_taken_singly_give():
    found = np.zeros(2)
    for seed in range(20):
        y, X, clinic = clinics(seed=seed, effect=0)
        for i, cluster in enumerate([None, clinic]):
            fit = SubsetShrinkage(y, X, cluster=cluster).fit(k=2, lam=0)
            found[i] += fit.inference(n_splits=6, n_jobs=1).pvalues.min() < 0.05
    assert found[0] >= 6
    assert found[1] <= 2
