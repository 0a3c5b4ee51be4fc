"""The pickles of every release open for good."""

import json
import pickle
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import clone

import optional
import pysubshrink as ss
from pysubshrink.model.holder import state_of
from released import FOLDER, RELEASES, stored
from released.facts import facts, figures, new_rows, table

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


def answers(release):
    return json.loads((FOLDER / release / "expected.json").read_text())


def path_of(release, file):
    """Skips the test where a library cannot read what its other version wrote."""
    written_with = answers(release)["versions"]
    if int(version("pandas").split(".")[0]) < int(written_with["pandas"].split(".")[0]):
        pytest.skip("pandas cannot read the pickles of a later major version")
    if file == "dask.pickle" and optional.require("dask").__version__ != written_with["dask"]:
        pytest.skip("Dask reads only the pickles of its own version")
    return FOLDER / release / "pickles" / file


def opened(release, file):
    path = path_of(release, file)
    return joblib.load(path) if path.suffix == ".joblib" else pickle.loads(path.read_bytes())


def assert_as_released(release, name, held):
    found = facts(name, held)
    for key, expected in answers(release)[name].items():
        if key == "summary":
            assert figures(expected) <= figures(found[key])
        elif np.asarray(expected).dtype.kind != "f":
            assert found[key] == expected, key
        else:
            assert found[key] == pytest.approx(expected, rel=1e-8, abs=1e-10, nan_ok=True), key


def test_each_expected_answer_has_a_file(release):
    names = {file.stem for file in (FOLDER / release / "pickles").iterdir()}
    assert names == answers(release).keys() - {"versions", "params at k = 1"}


@pytest.mark.parametrize("file", stored("pickles/*"))
def test_an_object_answers_as_in_the_release_and_again_when_pickled_anew(file):
    release, _, name = file.split("/")
    held = opened(release, name)
    assert_as_released(release, Path(name).stem, held)
    assert_as_released(release, Path(name).stem, pickle.loads(pickle.dumps(held)))
    assert repr(held)


@pytest.mark.parametrize("file", stored("pickles/fit_*"))
def test_a_fit_of_any_family_keeps_its_rows_and_options_for_another_cell(file):
    release, _, name = file.split("/")
    other = opened(release, name).at(k=1)
    expected = answers(release)["params at k = 1"][Path(name).stem]
    assert other.params.tolist() == pytest.approx(expected, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("name", ["formula", "lams", "sparse", "bic", "tall", "dask"])
def test_a_fit_is_certified_on_the_rows_that_it_holds(release, name):
    fit = opened(release, f"{name}.pickle")
    proof = fit.certify()
    assert proof.optimal
    assert proof.upper_bound == pytest.approx(fit.objective)
    assert "proven optimal" in str(proof.fit.summary())


def test_a_path_is_certified_and_solves_cells_off_its_grid(release):
    path = opened(release, "path.pickle")
    proofs = path.certify(path.lams[-1])
    assert [proof.upper_bound for proof in proofs.values()] == pytest.approx(path.objective[-1])
    assert path.at(2, 0.123).selected == ["a", "b"]


def test_a_fit_is_resampled_and_saved_as_json(release, tmp_path):
    fit, rows = opened(release, "formula.pickle"), new_rows("formula")
    assert fit.stability(n_subsamples=2).frequency["a"] == 1
    fit.save(tmp_path / "model.json")
    again = ss.load(tmp_path / "model.json").predict(rows)
    assert again.tolist() == pytest.approx(answers(release)["formula"]["predictions"])


def test_a_fit_that_came_from_json_still_says_that_it_has_no_rows(release):
    with pytest.raises(ValueError, match="needs the training data"):
        opened(release, "loaded.pickle").certify()


@pytest.mark.parametrize("name", ["regressor", "regressor_cv"])
def test_an_estimator_is_cloned_and_fitted_again(release, name):
    rows = table(30, seed=0)
    again = clone(opened(release, f"{name}.pickle")).fit(rows[["a", "b", "c", "d"]], rows["y"])
    assert {"a", "b"} <= set(again.result_.selected)


def plan_of(release, file):
    return state_of(opened(release, file)).record.plan


def test_a_fit_gets_the_plan_that_made_it(release):
    assert plan_of(release, "formula.pickle").lams is None
    assert (plan := plan_of(release, "formula.pickle")).rule == "1se"
    assert (plan.k, plan.lam, plan.k_max, plan.n_lambda, plan.folds) == (None, None, 3, 3, 3)
    assert (plan := plan_of(release, "lams.pickle")).lams == (15, 10)
    assert (plan.k, plan.lam) == (1, None)
    assert (plan := plan_of(release, "bic.pickle")).select == "bic"
    assert (plan.k, plan.lam, plan.sigma) == (None, 0, 1)
    assert (plan := state_of(opened(release, "path.pickle")).plan).effort == 2
    assert (plan.k_max, plan.seed) == (3, 5)


def test_intervals_that_forgot_the_given_lams_are_calibrated_again(release):
    fit = opened(release, "lams.pickle")
    frame, response = fit.get_prediction().summary_frame(0.1), fit.fittedvalues + fit.resid
    assert response.between(frame["obs_ci_lower"], frame["obs_ci_upper"]).mean() >= 0.85


@pytest.mark.parametrize("name", ["stability", "regressor"])
def test_a_pickle_opens_before_the_package_is_imported(release, name):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    content = path_of(release, f"{name}.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert done.stdout.decode().strip() == type(pickle.loads(content)).__name__, done.stderr
