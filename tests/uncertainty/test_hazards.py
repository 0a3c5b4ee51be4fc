"""`check_hazards`, against its definition. The R package's tests compare it with cox.zph."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysubshrink as ss

FORMULA = "Surv(time, status) ~ a + arm + strata(site)"


def trial(n=120):
    rng = np.random.default_rng(0)
    a = rng.normal(size=n)
    columns = {"time": rng.exponential(np.exp(-a)).round(1), "status": rng.random(n) < 0.7, "a": a}
    columns |= {"arm": rng.choice(list("uvw"), n), "site": rng.integers(2, size=n)}
    return pd.DataFrame(columns | {"w": rng.integers(1, 4, n), "ward": rng.integers(15, size=n)})


def checked(data, formula=FORMULA, k=9, **options):
    model = ss.subshrink(formula, data, family="cox", ties="breslow", min_count=1, **options)
    return model.fit(k=k, lam=0.3).check_hazards()


def by_definition(data, units=None):
    """χ² for a, for arm and for both, with every risk set written out."""
    X = pd.get_dummies(data[["a", "arm"]], drop_first=True).to_numpy(float)
    time, event, site, w = (data[name].to_numpy() for name in ("time", "status", "site", "w"))
    free = {t: 1 - event[time == t].sum() / (time >= t).sum() for t in set(time)}
    beta = np.zeros(3)
    for _ in range(8):
        scores, information = np.zeros((len(X), 6)), np.zeros((6, 6))
        for i in np.flatnonzero(event):
            Z = np.c_[X, X * np.prod([share for t, share in free.items() if t < time[i]])]
            shares = w * np.exp(X @ beta) * (time >= time[i]) * (site == site[i])
            shares /= shares.sum()
            Z -= shares @ Z
            scores += w[i] * ((np.arange(len(X)) == i) - shares)[:, None] * Z
            information += w[i] * Z.T @ (shares[:, None] * Z)
        beta += np.linalg.solve(information[:3, :3], scores.sum(axis=0)[:3])
    found = []
    for part in ([3], [4, 5], [3, 4, 5]):
        own = [0, 1, 2, *part]
        inverse = np.linalg.inv(information[np.ix_(own, own)])[3:]
        steps = pd.DataFrame(scores[:, own] @ inverse.T)
        variance = inverse[:, 3:]
        if units is not None:
            sums = steps.groupby(np.asarray(units)).sum()
            variance = sums.T @ sums
        found.append(steps.sum() @ np.linalg.solve(variance, steps.sum()))
    return found


@pytest.mark.parametrize(
    ("options", "units"),
    [
        ({"weight_type": "frequency"}, None),
        ({"weight_type": "sampling"}, range(120)),
        ({"cluster": "ward"}, trial()["ward"]),
    ],
)
def test_the_table_is_the_score_test_of_the_unshrunk_columns(options, units):
    data = trial()
    found, truth = checked(data, weights="w", **options), by_definition(data, units)
    assert found["df"].to_dict() == {"a": 1, "arm": 2, "GLOBAL": 3}
    assert_allclose(found["chisq"], truth, rtol=1e-6)
    assert_allclose(found["pvalue"], stats.chi2.sf(truth, [1, 2, 3]), rtol=1e-6)


def test_a_small_stratum_is_one_unit_of_the_sandwich():
    data = trial().assign(site=np.arange(120) % 30)
    found = checked(data, weights="w", weight_type="sampling")
    assert_allclose(found["chisq"], by_definition(data, data["site"]), rtol=1e-6)


def test_what_adds_no_information_changes_nothing():
    data = trial()
    truth = checked(data)
    assert_allclose(checked(data.assign(a=1e-3 * data["a"] + 1e4)), truth, rtol=1e-5)
    assert_allclose(checked([data, data.copy()]), truth, rtol=1e-6)
    padded = pd.concat([data.assign(w=1), data.head(30).assign(w=0)], ignore_index=True)
    assert_allclose(checked(padded, weights="w"), truth, rtol=1e-6)
    assert_allclose(checked(data, levels="all", keep="arm"), truth, rtol=1e-6)


def test_a_filled_gap_is_tested_as_the_model_has_it():
    data = trial()
    data.loc[:19, "a"] = np.nan
    with pytest.warns(UserWarning, match="takes them for observed"):
        found = checked(data, missing="impute")
    filled = data.assign(a=data["a"].fillna(data["a"].median()), gap=data["a"].isna())
    assert_allclose(found.loc["GLOBAL"], checked(filled, f"{FORMULA} + gap").loc["GLOBAL"])


@pytest.mark.filterwarnings("ignore:There is separation")
def test_a_term_that_no_event_bears_on_has_no_test():
    data = trial()
    data["spared"] = ~data["status"] & (data.index < 60)
    with pytest.warns(UserWarning, match="No test can be given for 'spared'"):
        found = checked(data, f"{FORMULA} + spared")
    assert found["pvalue"].isna().tolist() == [False, False, True, False]
    with pytest.warns(UserWarning, match="No test can be given for 'a', 'arm'"):
        assert checked(data.assign(time=1.0))["pvalue"].isna().all()


def test_what_cannot_be_checked_is_refused(tmp_path):
    data = trial()
    with pytest.raises(ValueError, match="family='gaussian' has no hazards"):
        ss.subshrink("time ~ a", data).fit(k=1, lam=1).check_hazards()
    with pytest.raises(ValueError, match="has no columns"):
        checked(data, k=0)
    with pytest.raises(ValueError, match="needs 5 clusters"):
        checked(data, cluster=data["ward"] % 4)
    ss.subshrink(FORMULA, data, family="cox").fit(k=1, lam=1).save(tmp_path / "model.json")
    with pytest.raises(ValueError, match="needs the training data"):
        ss.load(tmp_path / "model.json").check_hazards()
