"""What comparisons and Dask make of classes, several responses, causes, intervals and amounts."""

import numpy as np
import pytest
from sklearn.linear_model import TweedieRegressor
from sklearn.metrics import mean_tweedie_deviance

import pysubshrink as ss
from optional import require
from pysubshrink import compare
from pysubshrink.compare.catalogue import PYTHON_METHODS
from pysubshrink.compare.cell import score
from risk_cases import cohort, model

RESPONSES = {
    "ordinal": "cause",
    "multinomial": "cause",
    "mgaussian": "cbind(d, e)",
    "fine_gray": "Surv(time, cause)",
    "cox": "Surv(start, time, cause > 0)",
}


@pytest.mark.parametrize(("family", "response"), RESPONSES.items())
def test_a_comparison_refuses_by_name(family, response):
    name = "start–stop times" if family == "cox" else f"family='{family}'"
    with pytest.raises(ValueError, match=f"comparison is not available for {name}.*assess"):
        compare.run(f"{response} ~ a + b", data=cohort(0), family=family)


@pytest.mark.parametrize("family", ["cox", "fine_gray"])
def test_a_model_of_yours_is_refused_too(family):
    with pytest.raises(ValueError, match="comparison is not available"):
        compare.run(model(family, cohort(0)))


@pytest.mark.parametrize("name", ["l0", "lasso"])
def test_amounts_are_fitted_and_scored_at_their_power(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 3))
    y = rng.gamma(2 * rng.poisson(np.exp(X @ [0.8, -0.6, 0.5])))
    data = compare.Observed(y, X, family="tweedie", power=1.3, cv=3).draw(0)
    found = PYTHON_METHODS[name].fit(data.task)
    truth = TweedieRegressor(power=1.3, alpha=0).fit(data.task.X, data.task.y)
    assert found.coef == pytest.approx(truth.coef_, abs=0.05)
    mean = np.exp(found.intercept + data.X_test @ found.coef)
    expected = mean_tweedie_deviance(data.target, mean, power=1.3)
    assert score(found, data)["error"] == pytest.approx(expected)


@pytest.mark.parametrize(("family", "response"), [*RESPONSES.items(), ("tweedie", "start")])
def test_dask_is_refused_by_name(family, response):
    require("dask.dataframe")
    import dask.dataframe as dd

    with pytest.raises(ValueError, match=f"Dask is not available for family='{family}'"):
        ss.subshrink(f"{response} ~ a + b", dd.from_pandas(cohort(0), 2), family=family)
