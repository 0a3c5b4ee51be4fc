"""Best subsets of well-known data sets, at default effort, against published answers.

The residual sums of squares come from the exhaustive search of R's leaps. Forward selection
misses Hitters at k = 7 and 8, and Detroit at k = 3 to 6.
"""

import json

import numpy as np
import pandas as pd
import pytest
import sklearn.datasets
from statsmodels.datasets import longley

import pysubshrink as ss

HITTERS = {
    1: (36179679.26, "CRBI"),
    2: (30646559.89, "Hits CRBI"),
    3: (29249296.86, "Hits CRBI PutOuts"),
    4: (27970851.82, "Hits CRBI Division PutOuts"),
    5: (27149899.43, "AtBat Hits CRBI Division PutOuts"),
    6: (26194903.93, "AtBat Hits Walks CRBI Division PutOuts"),
    7: (25906547.50, "Hits Walks CAtBat CHits CHmRun Division PutOuts"),
    8: (25136929.94, "AtBat Hits Walks CHmRun CRuns CWalks Division PutOuts"),
}
HITTERS_LARGE = {
    9: 24814051.39,
    10: 24500401.54,
    11: 24387345.05,
    12: 24333232.38,
    13: 24289147.84,
    14: 24248660.39,
    15: 24235177.36,
    16: 24219377.47,
    17: 24209446.76,
    18: 24201837.36,
    19: 24200699.55,
}
DETROIT = {
    1: (200.0233922, "CLEAR"),
    2: (33.82689877, "LIC CLEAR"),
    3: (6.773357836, "UEMP LIC WE"),
    4: (3.792954673, "UEMP LIC CLEAR WE"),
    5: (2.623840872, "FTP UEMP LIC GOV WE"),
    6: (1.365944703, "FTP UEMP LIC CLEAR WM WE"),
}
PROSTATE = {
    1: 44.52858266,
    2: 37.09184563,
    3: 34.90774886,
    4: 32.81499475,
    5: 32.06944733,
    6: 30.53977813,
    7: 29.43730032,
    8: 29.42638446,
}
TEN_DIGITS = 1e-9


@pytest.fixture(params=["fit", "fit_path"])
def best_subset(request):
    """The best subset of size k, from a single cell or from a path."""

    def solve(formula, data, k):
        model = ss.subshrink(formula, data, penalty="none")
        if request.param == "fit":
            return model.fit(k=k)
        return model.fit_path(k_max=max(k, 15)).at(k=k, lam=0)

    return solve


@pytest.fixture
def hitters(shared):
    return pd.read_csv(shared / "data" / "hitters.csv", index_col=0)


@pytest.fixture
def prostate(shared):
    return pd.read_csv(shared / "data" / "prostate.csv")


def variables(fit):
    return {name.removesuffix("[T.W]") for name in fit.selected}


@pytest.mark.parametrize("k", HITTERS)
def test_hitters_subsets_match_leaps(best_subset, hitters, k):
    rss, columns = HITTERS[k]
    fit = best_subset("Salary ~ .", hitters, k)
    assert fit.nobs == 263
    assert variables(fit) == set(columns.split())
    assert fit.ssr == pytest.approx(rss, rel=TEN_DIGITS)


@pytest.mark.parametrize("k", HITTERS_LARGE)
def test_hitters_large_subsets_match_leaps(best_subset, hitters, k):
    fit = best_subset("Salary ~ .", hitters, k)
    assert len(fit.selected) == k
    assert fit.ssr == pytest.approx(HITTERS_LARGE[k], rel=TEN_DIGITS)


def test_hitters_coefficients_match_an_introduction_to_statistical_learning(best_subset, hitters):
    params = best_subset("Salary ~ .", hitters, 6).params
    published = {
        "Intercept": 91.5117981,
        "AtBat": -1.8685892,
        "Hits": 7.6043976,
        "Walks": 3.6976468,
        "CRBI": 0.6430169,
        "Division[T.W]": -122.9515338,
        "PutOuts": 0.2643076,
    }
    assert params[params != 0].to_dict() == pytest.approx(published, abs=1e-7)


@pytest.mark.parametrize("k", DETROIT)
def test_detroit_subsets_match_leaps(best_subset, shared, k):
    rss, columns = DETROIT[k]
    fit = best_subset("HOM ~ . - ACC - ASR", pd.read_csv(shared / "data" / "detroit.csv"), k)
    assert variables(fit) == set(columns.split())
    assert fit.ssr == pytest.approx(rss, rel=TEN_DIGITS)


@pytest.mark.parametrize("k", PROSTATE)
def test_prostate_subsets_match_leaps(best_subset, prostate, k):
    fit = best_subset("lpsa ~ . - train", prostate[prostate.train], k)
    assert fit.nobs == 67
    assert fit.ssr == pytest.approx(PROSTATE[k], rel=TEN_DIGITS)


def test_prostate_coefficients_match_the_elements_of_statistical_learning(best_subset, prostate):
    X = prostate.drop(columns=["lpsa", "train"])
    scaled = ((X - X.mean()) / X.std()).assign(lpsa=prostate.lpsa)
    params = best_subset("lpsa ~ .", scaled[prostate.train], 2).params
    table_3_3 = {"Intercept": 2.477, "lcavol": 0.740, "lweight": 0.316}
    assert params[params != 0].to_dict() == pytest.approx(table_3_3, abs=5e-4)


def test_diabetes_subset_of_five_matches_leaps(best_subset):
    scaled = sklearn.datasets.load_diabetes(as_frame=True).frame.rename(columns={"target": "y"})
    for data in (scaled, ss.datasets.load_diabetes()):
        assert best_subset("y ~ .", data, 5).ssr == pytest.approx(1287881.155, rel=TEN_DIGITS)


def test_longley_intercept_matches_nist_to_nine_digits(best_subset):
    fit = best_subset("TOTEMP ~ .", longley.load_pandas().data, 6)
    assert fit.params["Intercept"] == pytest.approx(-3482258.63459582, rel=1e-10)


def assert_proven(formula, data, published):
    """Both a row and each fit alone are proven, at the published residual sums of squares."""
    model = ss.subshrink(formula, data, penalty="none")
    row = model.fit_path(k_max=max(published)).certify()
    for k, rss in published.items():
        for proof in (row[k], model.fit(k=k, effort=0).certify()):
            assert proof.optimal
            assert proof.fit.ssr == pytest.approx(rss, rel=TEN_DIGITS)
            assert 2 * proof.lower_bound == pytest.approx(rss, rel=2 * TEN_DIGITS)


def test_every_size_of_hitters_is_proven(hitters):
    small = {k: rss for k, (rss, _) in HITTERS.items()}
    assert_proven("Salary ~ .", hitters, small | HITTERS_LARGE)


def test_detroit_subsets_are_proven(shared):
    data = pd.read_csv(shared / "data" / "detroit.csv")
    assert_proven("HOM ~ . - ACC - ASR", data, {k: rss for k, (rss, _) in DETROIT.items()})


def test_prostate_subsets_are_proven(prostate):
    assert_proven("lpsa ~ . - train", prostate[prostate.train], PROSTATE)


def test_diabetes_and_longley_subsets_are_proven():
    assert_proven("y ~ .", ss.datasets.load_diabetes(), {5: 1287881.155})
    assert_proven("TOTEMP ~ .", longley.load_pandas().data, {6: 836424.055505915})  # NIST's RSS


def shared_model(shared, name):
    """The unshrunk model of a table named as in best_subsets.json."""
    table, *ties = name.split()
    data = pd.read_csv(shared / "data" / f"{table}.csv.xz")
    glm = "binomial" if table.startswith("binary") else "poisson"
    options = {"family": "cox", "ties": ties[0]} if ties else {"family": glm}
    if "exposure" in data:
        options["offset"] = np.log(data.pop("exposure"))
    y, X = (data.iloc[:, :2], data.iloc[:, 2:]) if ties else (data.iloc[:, 0], data.iloc[:, 1:])
    return ss.SubsetShrinkage(y, X, penalty="none", **options)


def test_every_exhaustive_best_subset_of_the_other_families_is_found_and_proven(shared):
    for name, rows in json.loads((shared / "data" / "best_subsets.json").read_text()).items():
        model = shared_model(shared, name)
        proofs = model.fit_path(k_max=rows[-1]["k"]).certify()
        for row in rows:
            found = model.fit(k=row["k"])
            assert proofs[row["k"]].optimal
            for fit in (found, found.certify().fit, proofs[row["k"]].fit):
                assert list(fit.selected) == row["columns"], (name, row["k"])
                assert fit.llf == pytest.approx(row["loglik"], rel=1e-8)
                assert fit.params[fit.params != 0].tolist() == pytest.approx(row["coef"], abs=1e-6)


def test_saheart_matches_the_vignette_of_bestglm(shared):
    row = shared_model(shared, "binary/saheart").fit_path(k_max=9).certify()
    published = {
        "Intercept": -6.1507208650,
        "sbp": 0.0065040171,
        "tobacco": 0.0793764457,
        "ldl": 0.1739238981,
        "adiposity": 0.0185865682,
        "famhist_Present": 0.9253704194,
        "typea": 0.0395950250,
        "obesity": -0.0629098693,
        "alcohol": 0.0001216624,
        "age": 0.0452253496,
    }
    assert row[9].fit.params.to_dict() == pytest.approx(published, abs=1e-8)
    four = {"tobacco", "famhist_Present", "typea", "age"}
    assert set(row[4].fit.selected) == four
    assert set(row[5].fit.selected) == four | {"ldl"}


def test_tied_times_match_the_validation_vignette_of_survival():
    data = pd.DataFrame(
        {"time": [1, 1, 6, 6, 8, 9], "status": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}
    )
    breslow, efron = (
        ss.subshrink("Surv(time, status) ~ x", data, family="cox", ties=ties, penalty="none")
        .fit_path(k_max=1)
        .certify()
        for ties in ("breslow", "efron")
    )
    assert breslow[1].fit.params["x"] == pytest.approx(1.475285, abs=1e-6)
    assert efron[1].fit.params["x"] == pytest.approx(1.676857, abs=1e-6)
    assert efron[0].lower_bound == pytest.approx(4.276666, abs=1e-6)
    assert efron[1].lower_bound == pytest.approx(3.358979, abs=1e-5)  # its last digit is off
    risk = np.exp(1.676857)
    by_hand = np.log((3 * risk + 3) * (risk + 3) * (risk + 5) / 2 / risk**2)
    assert efron[1].lower_bound == pytest.approx(by_hand, rel=1e-9)
