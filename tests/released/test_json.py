"""The model files of every release load for good.

They come from simulated data. Each CSV and text file is what the model gave before it was saved.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pysubshrink as ss
from pysubshrink.saving import checksum, functions
from released import FOLDER, stored
from released.facts import figures, predictions, table

each_file = pytest.mark.parametrize("file", stored("json/*.json"))


@each_file
def test_predictions_and_intervals_are_those_of_the_model_that_was_saved(file, tmp_path):
    path = FOLDER / file
    rows, expected = pd.read_csv(path.with_name("rows.csv")), pd.read_csv(path.with_suffix(".csv"))
    ss.load(path).save(tmp_path / "again.json")
    for model in (ss.load(path), ss.load(tmp_path / "again.json")):
        assert_frame_equal(predictions(model, rows), expected, rtol=1e-11, atol=1e-12)


@each_file
def test_the_summary_has_the_figures_and_status_of_the_model_that_was_saved(file):
    expected = figures((FOLDER / file).with_suffix(".txt").read_text(encoding="utf-8"))
    assert len(expected) > 5
    assert expected <= figures(ss.load(FOLDER / file).summary())


def test_the_manual_lists_every_function_that_a_file_may_call():
    manual = (Path(__file__).parents[2] / "docs/reference/saving.md").read_text(encoding="utf-8")
    assert [f for f in functions.FUNCTIONS if f.isalnum() and f"`{f}`" not in manual] == []


@each_file
def test_a_model_saved_again_has_todays_version_and_loses_no_field(file, tmp_path):
    ss.load(FOLDER / file).save(tmp_path / "again.json")
    ss.subshrink("y ~ a", table(30, seed=0)).fit(k=1, lam=0).save(tmp_path / "fresh.json")
    paths = FOLDER / file, tmp_path / "again.json", tmp_path / "fresh.json"
    old, new, fresh = (json.loads(path.read_text(encoding="utf-8")) for path in paths)
    assert old["version"] <= new["version"] == fresh["version"]
    assert new["model"]["fit"].keys() >= fresh["model"]["fit"].keys()
    assert_holds(new["model"], old["model"])


def assert_holds(new, old):
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize(
    ("edit", "sealed", "message"),
    [
        (lambda fit: fit.update(k=9), False, "checksum"),
        (lambda fit: fit.update(family="gaussian"), True, "'family' is an unknown field"),
        (lambda fit: fit.pop("tuning"), True, "'tuning' is missing"),
        (lambda fit: fit.update(tuning=[1]), True, "wrong kind"),
        (lambda fit: fit.update(lam="x"), True, "lam: must be finite"),
    ],
)
def test_a_damaged_file_of_version_1_is_refused(edit, sealed, message, tmp_path):
    document = json.loads((FOLDER / "3177e55/json/certified.json").read_text())
    edit(document["model"]["fit"])
    if sealed:
        document["sha256"] = checksum(document["model"])
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"is damaged.*{message}"):
        ss.load(tmp_path / "model.json")
