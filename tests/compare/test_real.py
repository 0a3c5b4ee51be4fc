"""The real data are prepared as in the paper."""

import numpy as np
import pandas as pd
import pytest

from pysubshrink.compare import real
from pysubshrink.compare.presets import preset


def made_up(name):
    """A frame with the shape of the real one."""
    source = real.SOURCES[name]
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(0, 1000, source.shape)).add_prefix("x")
    frame.insert(3, source.response, rng.integers(0, 2, len(frame)))
    return frame


@pytest.fixture
def triazines(tmp_path):
    frame = made_up("triazines").assign(x0=0.1)
    frame.to_csv(tmp_path / "triazines.csv.gz", index=False)
    return frame


def test_triazines_is_standardised_and_gains_500_columns_of_noise(triazines, tmp_path):
    y, X, _ = real.prepare("triazines", tmp_path)
    expected = (triazines - triazines.mean()) / triazines.std(ddof=0)
    assert X.shape == (186, 560)
    assert not X[:, 0].any()
    np.testing.assert_allclose(y, expected["activity"])
    np.testing.assert_allclose(X[:, 1:60], expected.drop(columns=["x0", "activity"]), atol=1e-12)
    np.testing.assert_allclose(X[:, 60:].std(axis=0), 1)


def test_both_protocols_split_alike_and_only_the_papers_sees_the_test_rows(triazines, tmp_path):
    paper, honest = (each.draw(5) for each in preset("triazines", data=tmp_path).scenarios)
    np.testing.assert_array_equal(paper.task.X, honest.task.X)
    np.testing.assert_array_equal(paper.task.validation[1], paper.target)
    assert honest.task.validation is None
    assert len(honest.task.folds) == 93


def test_leukemia_keeps_the_most_correlated_columns_and_simulates_a_response(tmp_path):
    frame = made_up("leukemia")
    frame.to_csv(tmp_path / "leukemia.csv", index=False)
    y, X, beta = real.prepare("leukemia", tmp_path)
    label = frame.pop("class")
    largest = frame.corrwith(label).abs().nlargest(2000)
    np.testing.assert_allclose(pd.DataFrame(X).corrwith(label).abs(), largest)
    assert np.count_nonzero(beta) == 10
    assert 3 < np.var(X @ beta) / np.var(y - X @ beta) < 5.5


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.drop(columns="activity"), "no column 'activity'"),
        (lambda frame: frame.reset_index(), "61 predictors"),
        (lambda frame: frame.assign(x1="high"), "holds text"),
        (lambda frame: frame.assign(x1=np.nan), "missing"),
    ],
)
def test_a_wrong_file_is_refused_with_what_it_should_hold(spoil, message, tmp_path):
    spoil(made_up("triazines")).to_csv(tmp_path / "triazines.csv", index=False)
    with pytest.raises(ValueError, match=f"{message}.*186 rows"):
        real.prepare("triazines", tmp_path)


def test_an_absent_file_is_named_with_its_source(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"riboflavin\.csv.*hdi"):
        real.prepare("riboflavin", tmp_path)


def test_the_training_sets_have_the_papers_shapes(shared):
    scenarios = preset("real", "full", shared / "data").scenarios
    shapes = [scenario.draw(0).task.X.shape for scenario in scenarios[::2]]
    assert shapes == [(93, 560), (35, 4088), (35, 2000), (60, 18975)]
