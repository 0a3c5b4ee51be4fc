"""The default tuning finds the range of k and λ, and repeats its folds on small data."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import KFold, RepeatedKFold

import pysubshrink as ss


def words(fit):
    return " ".join(str(fit.summary()).split())


def model(n=60, **options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 5))
    return ss.SubsetShrinkage(2 * X[:, 0] + rng.normal(size=n), X, **options)


def test_k_grows_past_a_rise_in_the_error():
    """Ten strong columns, and then a group of forty weak ones that each add little."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(300, 60))
    y = 3 * X[:, :10].sum(axis=1) + 0.16 * X[:, 10:50].sum(axis=1) + rng.normal(size=300)
    whole = ss.SubsetShrinkage(y, X).fit(k_max=60)
    assert whole.k > 25
    assert ss.SubsetShrinkage(y, X).fit().tuning["error"].min() < 1.02 * whole.tuning["error"].min()


@pytest.mark.parametrize("select", ["cv", "bic"])
def test_the_default_grid_reaches_no_shrinkage(select):
    rng = np.random.default_rng(0)
    year = rng.uniform(1990, 2020, 300)
    data = pd.DataFrame({"year": year, "y": ((year - 2005) / 15) ** 2 + 0.1 * rng.normal(size=300)})
    fit = ss.subshrink("y ~ year + I(year**2)", data, penalty="ridge").fit(select=select)
    truth = np.polynomial.Polynomial.fit(year, data["y"], 2)(year)
    assert fit.rsquared == pytest.approx(np.corrcoef(truth, data["y"])[0, 1] ** 2, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_the_default_never_chooses_an_infinite_fit():
    x = np.r_[np.linspace(-2, -1, 20), np.linspace(1, 2, 20)]
    assert ss.SubsetShrinkage(x > 0, x, family="binomial").fit().lam > 0


@pytest.mark.parametrize(
    ("lams", "note"),
    [([5, 10], "λ is the smallest tried"), ([0, 1e-9], "λ is the largest tried"), ([0, 9], None)],
)
def test_the_summary_says_when_lam_is_on_the_users_edge(lams, note):
    text = words(model().fit(k=5 if note and "largest" in note else 1, lams=lams, cv=5, effort=0))
    assert note in text if note else "λ is the" not in text


@pytest.mark.parametrize(
    ("n", "drawn"), [(60, ", drawn 3 times"), (300, ", drawn 2 times"), (500, ",")]
)
def test_small_data_are_folded_more_than_once(n, drawn):
    assert f"10-fold cross-validation{drawn}{',' * (n < 500)} over" in words(model(n).fit())


def test_a_repeated_splitter_averages_its_rounds_and_keeps_their_standard_error():
    splitter = RepeatedKFold(n_splits=5, n_repeats=10, random_state=0)
    pairs = list(splitter.split(np.zeros(60)))
    rounds = []
    for first in range(0, 50, 5):
        labels = np.zeros(60, dtype=int)
        for label, (_, test) in enumerate(pairs[first : first + 5]):
            labels[test] = label
        rounds.append(model(penalty="none").fit(k_max=2, cv=labels).tuning)
    fit = model(penalty="none").fit(k_max=2, cv=splitter)
    np.testing.assert_allclose(fit.tuning["error"], np.mean([r["error"] for r in rounds], axis=0))
    typical = np.sqrt(np.mean([r["se"] ** 2 for r in rounds], axis=0))
    np.testing.assert_allclose(fit.tuning["se"], typical, rtol=0.02)
    assert "5-fold cross-validation, drawn 10 times" in words(fit)


def test_repeats_steady_the_error_over_seeds():
    def spread(repeats):
        fits = [
            model(penalty="none").fit(k_max=3, cv=3, repeats=repeats, seed=s) for s in range(12)
        ]
        return np.std([fit.tuning["error"].iloc[-1] for fit in fits])

    assert spread(9) < spread(1) / 1.5  # a third, in theory


@pytest.mark.parametrize(
    "options", [{"cv": KFold(3)}, {"cv": np.arange(60) % 3}, {"select": "bic"}]
)
def test_repeats_are_refused_where_nothing_is_drawn(options):
    with pytest.raises(ValueError, match="repeats draws random folds again"):
        model().fit(repeats=2, **options)
