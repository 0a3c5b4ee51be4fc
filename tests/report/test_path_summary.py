"""A path's summary, beside R's leaps, statsmodels and the hat matrix."""

import numpy as np
import pytest
import statsmodels.api as sm

import pysubshrink as ss
from family_cases import KINDS, case

# From summary(leaps::regsubsets(X, y, nvmax = 10)), for the sizes 1, 3, 5, 6 and 10.
LEAPS = {
    "rss": [1719581.81, 1362708.69, 1287881.16, 1271494, 1263985.79],
    "rsquared_adj": [0.342432678, 0.476521351, 0.502996604, 0.508192538, 0.50655929],
    "cp": [148.351341, 30.6630157, 9.14795901, 5.5601864, 11],
    "bic": [-174.110779, -264.740331, -277.520126, -277.088966, -255.341486],
}


@pytest.fixture
def diabetes():
    frame = ss.datasets.load_diabetes()
    return frame.iloc[:, -1], frame.iloc[:, :-1]


def test_it_agrees_with_leaps(diabetes):
    y, X = diabetes
    table = ss.SubsetShrinkage(y, X, penalty="none").fit_path().summary_frame()
    assert list(table.index) == list(range(11))
    table["bic"] -= table["bic"][0] - np.log(len(y))  # leaps leaves out a constant
    for name, values in LEAPS.items():
        np.testing.assert_allclose(table[name][[1, 3, 5, 6, 10]], values, rtol=1e-6)
    fitted = sm.OLS(y, sm.add_constant(X[list(table["columns"][5])])).fit()
    assert table["rss"][5] == pytest.approx(fitted.ssr)


def test_shrinkage_uses_the_trace_of_the_hat_matrix(diabetes):
    y, X = diabetes
    path = ss.SubsetShrinkage(y, X, penalty="ridge").fit_path(k_max=4, n_lambda=3)
    row = path.summary_frame(0.2).loc[4]  # which is off the grid
    Z = X[list(row["columns"])].to_numpy(float)
    Z = (Z - Z.mean(axis=0)) / Z.std(axis=0) / np.sqrt(len(y))
    hat = Z @ np.linalg.solve(Z.T @ Z + 0.4 * np.eye(4), Z.T) + 1 / len(y)
    rss, df = np.sum((y - hat @ y) ** 2), np.trace(hat)
    variance = sm.OLS(y, sm.add_constant(X)).fit().scale
    wanted = [rss, df, rss / variance - len(y) + 2 * df, 1 - rss / (len(y) - df) / y.var()]
    assert row[["rss", "df", "cp", "rsquared_adj"]].tolist() == pytest.approx(wanted)
    assert "effective degrees of freedom" in str(path.summary(0.2))


def test_without_a_lam_each_k_has_its_least_bic(diabetes):
    path = ss.SubsetShrinkage(*diabetes, keep="sex").fit_path(k_max=5, n_lambda=8)
    each = [path.summary_frame(lam)["bic"] for lam in path.lams]
    np.testing.assert_allclose(path.summary_frame()["bic"], np.min(each, axis=0))
    assert "least BIC, among the path's 8" in str(path.summary())
    assert "Kept in every model: sex" in str(path.summary())


@pytest.mark.parametrize("kind", KINDS)
def test_other_families_agree_with_their_fits(kind):
    path = case(kind).model(keep="x4").fit_path(lams=[1.0, 0.0])
    table = path.summary_frame(0)
    assert list(table) == ["lam", "df", "deviance", "bic", "columns"]
    for k, row in table.iterrows():
        fit = path.at(k, 0)
        assert [row["deviance"], row["bic"]] == pytest.approx([fit.deviance, fit.bic])
        assert [*row["columns"], "x4"] == fit.selected


def test_groups_and_bounds(diabetes):
    groups, bounds = np.arange(10) // 2, (0, None)
    path = ss.SubsetShrinkage(*diabetes, groups=groups, bounds=bounds, penalty="none").fit_path()
    table = path.summary_frame()
    assert list(table.index) == list(range(6))
    assert table["bic"].tolist() == pytest.approx([path.at(k).bic for k in table.index])
