import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, PredefinedSplit, cross_val_score

import pysubshrink as ss

LAMS = [3.0, 0.5, 0.02]


def draw(n=42, p=5, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) * np.linspace(0.5, 4, p) + 1
    return 2 + X[:, 0] - 0.4 * X[:, 3] + rng.normal(size=n), X


@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"])
@pytest.mark.parametrize(("standardize", "intercept"), [(True, True), (False, True), (True, False)])
def test_cv_equals_a_plain_loop_over_folds(penalty, standardize, intercept):
    y, X = draw()
    options = {"penalty": penalty, "standardize": standardize, "intercept": intercept}
    labels = np.arange(42) % 4  # folds of 11, 11, 10 and 10 rows
    lams = None if penalty == "none" else LAMS
    table = ss.SubsetShrinkage(y, X, **options).fit(cv=labels, lams=lams, k_max=3).tuning
    power = 1 if not standardize else 0 if penalty == "ridge" else 0.5
    assert len(table) == (4 if penalty == "none" else 12)
    for cell in table.itertuples():
        errors = []
        for test in (labels == label for label in range(4)):
            factor = np.mean(~test) ** power
            model = ss.SubsetShrinkage(y[~test], X[~test], **options)
            fit = model.fit_path(3, table.lam * factor).at(cell.k, cell.lam * factor)
            errors.append(np.mean((y[test] - fit.predict(X[test])) ** 2))
        share = np.bincount(labels) / 42
        assert_allclose(cell.error, share @ errors, rtol=1e-6)
        assert_allclose(cell.se**2, share @ (errors - share @ errors) ** 2 / 3, rtol=1e-5)


def test_a_splitter_gives_scikit_learns_error_for_least_squares():
    y, X = draw(n=40)
    splitter = KFold(5, shuffle=True, random_state=1)
    errors = -cross_val_score(
        LinearRegression(), X, y, cv=splitter, scoring="neg_mean_squared_error"
    )
    full = ss.SubsetShrinkage(y, X, penalty="none").fit(cv=splitter).tuning.iloc[-1]
    assert_allclose([full.error, full.se], [errors.mean(), errors.std(ddof=1) / np.sqrt(5)])


def test_fold_labels_count_rows_that_are_dropped():
    y, X = draw()
    labels = pd.Series(np.random.default_rng(0).choice(["a", "b", "c"], 42))
    y[[0, 7]], labels[7] = np.nan, None
    kept = ~np.isnan(y)
    holed = ss.SubsetShrinkage(y, X).fit(cv=labels, lams=LAMS)
    clean = ss.SubsetShrinkage(y[kept], X[kept]).fit(cv=list(labels[kept]), lams=LAMS)
    pd.testing.assert_frame_equal(holed.tuning, clean.tuning)


def test_validation_scores_the_training_path_on_the_held_out_rows():
    (y, X), (y_new, X_new) = draw(), draw(n=17, seed=1)
    model = ss.SubsetShrinkage(y, X)
    fit = model.fit(validation=(y_new, X_new), lams=LAMS)
    path = model.fit_path(5, LAMS)
    for cell in fit.tuning.itertuples():
        squares = (y_new - path.at(cell.k, cell.lam).predict(X_new)) ** 2
        assert_allclose([cell.error, cell.se], [squares.mean(), squares.sem()], rtol=1e-6)
    assert_allclose(np.mean((y_new - fit.predict(X_new)) ** 2), fit.tuning.error.min())
    assert fit.nobs == 42


def test_a_validation_frame_a_pair_and_a_single_split_agree():
    y, X = draw()
    frame = pd.DataFrame(X, columns=list("abcde")).assign(y=y)
    by_frame = ss.subshrink("y ~ .", frame[:30], penalty="none").fit(validation=frame[30:])
    by_pair = ss.SubsetShrinkage(y[:30], X[:30], penalty="none").fit(validation=(y[30:], X[30:]))
    split = PredefinedSplit([-1] * 30 + [0] * 12)
    by_split = ss.SubsetShrinkage(y, X, penalty="none").fit(cv=split)
    pd.testing.assert_frame_equal(by_frame.tuning, by_pair.tuning)
    pd.testing.assert_frame_equal(by_frame.tuning, by_split.tuning)


def test_the_answer_depends_on_the_seed_and_not_on_the_threads():
    model = ss.SubsetShrinkage(*draw(n=30, p=80))
    options = {"cv": 4, "n_lambda": 10, "k_max": 6}
    one, three = model.fit(n_jobs=1, **options), model.fit(n_jobs=3, **options)
    assert one.tuning.equals(three.tuning)
    assert one.params.equals(three.params)
    assert not one.tuning.equals(model.fit(seed=1, **options).tuning)


def test_a_progress_bar_appears_on_request_and_stays_out_of_logs(capsys):
    model = ss.SubsetShrinkage(*draw())
    model.fit(lams=LAMS)
    assert capsys.readouterr() == ("", "")
    model.fit(lams=LAMS, progress=True)
    assert "Cross-validating" in capsys.readouterr().err


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_standard_errors_follow_the_unit_of_y(unit):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 3))
    y = X[:, 0] + rng.normal(size=40)
    plain, scaled = (ss.SubsetShrinkage(v, X, penalty="none").fit(cv=4) for v in (y, unit * y))
    np.testing.assert_allclose(scaled.tuning["se"] / unit**2, plain.tuning["se"])
