"""A saved model of grades, classes, responses, amounts or causes is the one that was fitted."""

import json
import pickle
from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pysubshrink import SubsetShrinkage, load, subshrink
from pysubshrink.saving import checksum
from risk_cases import cohort
from several_cases import GRADES, SEVERAL, table

CELL = {"k": 2, "lam": 0.05}


def saved(fit, folder):
    fit.save(folder / "model.json")
    return load(folder / "model.json")


def assert_alike(copy, fit, X):
    assert_frame_equal(pd.DataFrame(copy.params), pd.DataFrame(fit.params))
    assert_frame_equal(pd.DataFrame(copy.predict(X)), pd.DataFrame(fit.predict(X)))


@pytest.mark.parametrize("k", [0, 2])
@pytest.mark.parametrize("family", SEVERAL)
def test_a_copy_predicts_as_the_fit_does(family, k, tmp_path):
    y, X = table(family)
    fit = SubsetShrinkage(y, X, family=family).fit(k=k, lam=0.05)
    for copy in saved(fit, tmp_path), pickle.loads(pickle.dumps(fit)):
        assert_alike(copy, fit, X)
        assert str(copy.summary()) == str(fit.summary())
        assert_frame_equal(copy.assess(X.join(y)).measures(), fit.assess(X.join(y)).measures())


def test_an_average_of_grades_keeps_its_thresholds(tmp_path):
    y, X = table("ordinal")
    fit = SubsetShrinkage(y, X, family="ordinal").fit(k_max=2, n_lambda=2, cv=2, repeats=1)
    average = fit.average()
    for copy in saved(average, tmp_path), pickle.loads(pickle.dumps(average)):
        assert_alike(copy, average, X)


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("Surv(start, time, cause > 0)", {"family": "cox"}),
        ("Surv(event=cause > 0, time2=time, time=start)", {"family": "cox"}),
        ("Surv(time, cause)", {"family": "fine_gray", "event": 2}),
        ("Surv(time, fate)", {"family": "fine_gray", "event": "relapse"}),
    ],
)
def test_a_copy_has_the_risks_of_the_fit(response, options, tmp_path):
    data, new = (
        one.assign(fate=np.array(["censored", "relapse", "death"])[one.cause])
        for one in (cohort(0), cohort(1))
    )
    fit = subshrink(f"{response} ~ a + b + c + strata(site)", data, **options).fit(**CELL)
    for copy in saved(fit, tmp_path), pickle.loads(pickle.dumps(fit)):
        assert_frame_equal(copy.predict_risk(new, [2, 5]), fit.predict_risk(new, [2, 5]))
        assert_frame_equal(copy.assess(new).measures(), fit.assess(new).measures())
        assert str(copy.summary()) == str(fit.summary())


def test_amounts_keep_their_power(tmp_path):
    y, X = table("mgaussian")
    fit = SubsetShrinkage(y.u.clip(0), X, family="tweedie", power=1.3).fit(**CELL)
    copy = saved(fit, tmp_path)
    assert_alike(copy, fit, X)
    assert str(copy.summary()) == str(fit.summary())
    assert "1.3" in str(copy.summary())


@pytest.mark.parametrize(
    "labels",
    [
        [3, 1, 2, 10],
        ["3", "1", "2", "10"],
        [0.5, 1.5, 2.0, 3.0],
        [date(2020, m, 1) for m in (1, 2, 3, 4)],
    ],
)
def test_classes_keep_their_type(labels, tmp_path):
    y, X = table("multinomial")
    fit = SubsetShrinkage(
        y.map(dict(zip(GRADES, labels, strict=True))), X, family="multinomial"
    ).fit(**CELL)
    copy = saved(fit, tmp_path)
    assert_alike(copy, fit, X)
    assert set(copy.predict(X, which="class")) == set(labels)


def test_classes_that_json_cannot_hold_are_named(tmp_path):
    y, X = table("multinomial")
    y = y.map({grade: Fraction(j, 7) for j, grade in enumerate(GRADES)})
    fit = SubsetShrinkage(y, X, family="multinomial").fit(**CELL)
    with pytest.raises(ValueError, match="response's classes.*Fraction"):
        fit.save(tmp_path / "model.json")


@pytest.mark.parametrize(
    ("family", "edit", "complaint"),
    [
        ("multinomial", lambda fit: fit["coefficients"][0].pop(), "coefficients of a column"),
        ("mgaussian", lambda fit: fit.update(standardized=[1, 2]), "coefficients of a column"),
        ("ordinal", lambda fit: fit.update(coefficients=[[1], [2]]), "coefficients of a column"),
        ("mgaussian", lambda fit: fit.update(intercept=1.0), "one intercept for each"),
        ("ordinal", lambda fit: fit.update(intercept=None), "one intercept for each"),
        ("ordinal", lambda fit: fit["intercept"].reverse(), "thresholds must rise"),
        ("multinomial", lambda fit: fit["family"]["labels"].reverse(), "differ in classes"),
        ("mgaussian", lambda fit: fit["family"].update(labels=list("uuv")), "all different"),
    ],
)
def test_parts_that_disagree_are_refused(family, edit, complaint, tmp_path):
    file = tmp_path / "model.json"
    SubsetShrinkage(*table(family), family=family).fit(**CELL).save(file)
    document = json.loads(file.read_text())
    edit(document["model"]["fit"])
    file.write_text(json.dumps(document | {"sha256": checksum(document["model"])}))
    with pytest.raises(ValueError, match=complaint):
        load(file)
