"""Every result shows as a table in a notebook, with the user's text escaped."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink import compare

RESULTS = {
    "fit": lambda model, fit: fit,
    "summary": lambda model, fit: fit.summary(),
    "path": lambda model, fit: model.fit_path(n_lambda=5),
    "path summary": lambda model, fit: model.fit_path(n_lambda=5).summary(),
    "certificate": lambda model, fit: fit.certify(),
    "stability": lambda model, fit: fit.stability(n_subsamples=4),
    "inference": lambda model, fit: fit.inference(n_splits=2),
    "effects": lambda model, fit: fit.effects(),
    "assessment": lambda model, fit: fit.assess(cv=2),
    "average": lambda model, fit: fit.average(),
    "alternatives": lambda model, fit: fit.alternatives(3),
    "substitutes": lambda model, fit: fit.substitutes(),
    "prediction": lambda model, fit: fit.get_prediction(),
}


def text_of(result):
    """What a reader sees. The markup must be well formed, and have no tag of the user's."""
    root = ElementTree.fromstring(result._repr_html_())
    assert root.findall(".//table")
    assert not root.findall(".//blink")
    assert "mathjax_ignore" in root.get("class")
    return " ".join(root.itertext())


@pytest.mark.parametrize("name", RESULTS)
def test_users_text_stays_text(name):
    rng = np.random.default_rng(0)
    labels = [f"<blink>{i}&" for i in range(100)]
    X = pd.DataFrame(rng.normal(size=(100, 4)), index=labels, columns=labels[:4])
    y = (X.sum(axis=1) + rng.normal(size=100)).rename("<blink>y")
    model = ss.SubsetShrinkage(y, X, keep=labels[0])
    text = text_of(RESULTS[name](model, model.fit(k=2, lam=0.1)))
    assert ("<blink>" in text) == (name not in ("certificate", "assessment"))


def test_a_comparison_shows_the_numbers_that_it_prints():
    scenario = compare.Simulated(1, snr=2, n=30, p=12)
    result = compare.run(scenario, methods=["ridge"], replications=2)
    assert re.findall(r"\d\.\d+", text_of(result)) == re.findall(r"\d\.\d+", repr(result))
