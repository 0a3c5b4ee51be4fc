"""The release's pickles open for good. Never write them again: see write.py."""

import json
import pickle
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import joblib
import pytest
from sklearn.base import clone

import optional
import pysubshrink as ss
from pysubshrink.model.holder import state_of
from released.facts import facts, new_rows, table

FOLDER = Path(__file__).parent
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
WRITTEN_WITH = EXPECTED.pop("versions")
FILES = sorted(file.name for file in (FOLDER / "pickles").iterdir())

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.skipif(
        int(version("pandas").split(".")[0]) < int(WRITTEN_WITH["pandas"].split(".")[0]),
        reason="pandas cannot read the pickles of a later major version",
    ),
]


def opened(file):
    path = FOLDER / "pickles" / file
    if path.stem == "dask" and optional.require("dask").__version__ != WRITTEN_WITH["dask"]:
        pytest.skip("Dask reads only the pickles of its own version")
    return joblib.load(path) if path.suffix == ".joblib" else pickle.loads(path.read_bytes())


def assert_as_released(name, held):
    found = facts(name, held)
    assert found.keys() == EXPECTED[name].keys()
    for key, expected in EXPECTED[name].items():
        if key not in ("rows", "selected"):
            expected = pytest.approx(expected, rel=1e-8, abs=1e-10, nan_ok=True)
        assert found[key] == expected, key


def test_each_expected_answer_has_a_file():
    assert {Path(file).stem for file in FILES} == EXPECTED.keys()


@pytest.mark.parametrize("file", FILES)
def test_an_object_answers_as_in_the_release_and_again_when_pickled_anew(file):
    held = opened(file)
    assert_as_released(Path(file).stem, held)
    assert_as_released(Path(file).stem, pickle.loads(pickle.dumps(held)))
    assert repr(held)


@pytest.mark.parametrize("name", ["formula", "lams", "sparse", "bic", "tall", "dask"])
def test_a_fit_is_certified_on_the_rows_that_it_holds(name):
    fit = opened(f"{name}.pickle")
    proof = fit.certify()
    assert proof.optimal
    assert proof.upper_bound == pytest.approx(fit.objective)
    assert "proven optimal" in str(proof.fit.summary())


def test_a_path_is_certified_and_solves_cells_off_its_grid():
    path = opened("path.pickle")
    proofs = path.certify(path.lams[-1])
    assert [proof.upper_bound for proof in proofs.values()] == pytest.approx(path.objective[-1])
    assert path.at(2, 0.123).selected == ["a", "b"]


def test_a_fit_is_resampled_and_saved_as_json(tmp_path):
    fit, rows = opened("formula.pickle"), new_rows("formula")
    assert fit.stability(n_subsamples=2).frequency["a"] == 1
    fit.save(tmp_path / "model.json")
    again = ss.load(tmp_path / "model.json").predict(rows)
    assert again.tolist() == pytest.approx(EXPECTED["formula"]["predictions"])


def test_a_fit_that_came_from_json_still_says_that_it_has_no_rows():
    with pytest.raises(ValueError, match="needs the training data"):
        opened("loaded.pickle").certify()


@pytest.mark.parametrize("name", ["regressor", "regressor_cv"])
def test_an_estimator_is_cloned_and_fitted_again(name):
    rows = table(30, seed=0)
    again = clone(opened(f"{name}.pickle")).fit(rows[["a", "b", "c", "d"]], rows["y"])
    assert {"a", "b"} <= set(again.result_.selected)


def plan_of(file):
    return state_of(opened(file)).record.plan


def test_a_fit_gets_the_plan_that_made_it():
    assert plan_of("formula.pickle").lams is None
    assert (plan := plan_of("formula.pickle")).rule == "1se"
    assert (plan.k, plan.lam, plan.k_max, plan.n_lambda, plan.folds) == (None, None, 3, 3, 3)
    assert (plan := plan_of("lams.pickle")).lams == (15, 10)
    assert (plan.k, plan.lam) == (1, None)
    assert (plan := plan_of("bic.pickle")).select == "bic"
    assert (plan.k, plan.lam, plan.sigma) == (None, 0, 1)
    assert (plan := state_of(opened("path.pickle")).plan).effort == 2
    assert (plan.k_max, plan.seed) == (3, 5)


def test_intervals_that_forgot_the_given_lams_are_calibrated_again():
    fit = opened("lams.pickle")
    frame, response = fit.get_prediction().summary_frame(0.1), fit.fittedvalues + fit.resid
    assert response.between(frame["obs_ci_lower"], frame["obs_ci_upper"]).mean() >= 0.85


@pytest.mark.parametrize("name", ["stability", "regressor"])
def test_a_pickle_opens_before_the_package_is_imported(name):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    content = (FOLDER / "pickles" / f"{name}.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert done.stdout.decode().strip() == type(pickle.loads(content)).__name__, done.stderr
