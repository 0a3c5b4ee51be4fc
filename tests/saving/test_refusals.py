"""What cannot be saved or loaded gets a clear error, and harms nothing."""

import copy
import json
import os
import pickle
import re
from contextlib import suppress

import numpy as np
import pytest

import pysubshrink as ss
from pysubshrink import saving


def double(x):
    return 2 * x


@pytest.fixture
def fit(data):
    return ss.subshrink("y ~ z + g + poly(x, 2)", data).fit(k=5, lam=0.1)


@pytest.fixture
def document(fit, path):
    fit.save(path)
    return json.loads(path.read_text())


def load_sealed(document, path):
    """Load edited content under a right checksum, so that the other checks must catch it."""
    path.write_text(json.dumps(document | {"sha256": saving.checksum(document["model"])}))
    return ss.load(path)


def call(name, *arguments, **parameters):
    return {"function": name, "arguments": list(arguments), "parameters": parameters}


def with_expression(document, expression):
    document["model"]["encoding"]["variables"][1]["expression"]["arguments"] = [expression]
    return document


def places(value, trail=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*trail, key)
            yield from places(value[key], (*trail, key))


def edited(document, trail, value):
    document = copy.deepcopy(document)
    owner = document["model"]
    for key in trail[:-1]:
        owner = owner[key]
    owner[trail[-1]] = value
    return document


@pytest.mark.parametrize(
    ("term", "culprit"),
    [
        ("double(x)", "calls double()"),
        ("np.cumsum(x)", "calls np.cumsum()"),
        ("I(x.rank())", "calls .rank()"),
        ("I(x.values)", "uses .values"),
        ("I([v for v in x])", "ListComp"),
        ("np.round(x, 1)", "np.round() with options"),
    ],
)
def test_saving_an_unlisted_call_names_it_and_the_remedy(term, culprit, data, path):
    path.write_text("earlier")
    fit = ss.subshrink(f"y ~ z + {term}", data).fit(k=1, lam=0.1)
    with pytest.raises(ValueError, match=re.escape(culprit) + ".*column of the data"):
        fit.save(path)
    assert path.read_text() == "earlier"


def test_the_callers_own_log_is_not_taken_for_numpys(data, path):
    log = np.cumsum  # noqa: F841
    with pytest.raises(ValueError, match=r"calls log\(\)"):
        ss.subshrink("y ~ log(x)", data).fit(k=1, lam=0.1).save(path)


def test_a_failed_write_leaves_the_old_file_and_no_other(fit, path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space left.*model.json"):
        fit.save(path)
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]


def test_a_bad_path_is_named(fit, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        fit.save(tmp_path / "absent" / "model.json")
    with pytest.raises(OSError, match="Not a regular file"):
        fit.save(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")
def test_saving_keeps_a_link_and_the_mode(fit, path, tmp_path):
    path.touch(0o600)
    (link := tmp_path / "latest.json").symlink_to(path)
    fit.save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert ss.load(path).selected == fit.selected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"y,x\n1,2\n", "not a pysubshrink model"),
        (b'{"a": 1}', "not a pysubshrink model"),
        (b"[" * 100_000, "not a pysubshrink model"),
        (pickle.dumps({"a": 1}), "not a pysubshrink model"),
        (b'{"format": "pysubshrink-model", "vers', "damaged or cut short"),
        (b'{"format": "pysubshrink-model", "version": 4}', "version 4.*Upgrade"),
        (b'{"format": "pysubshrink-model", "version": 1}', "damaged: 'model' is missing"),
    ],
    ids=range(8),
)
def test_a_foreign_damaged_or_newer_file_is_told_apart(content, message, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"model.json.*{message}"):
        ss.load(path)


def test_a_changed_number_is_noticed_but_a_new_layout_is_not(document, fit, path):
    path.write_text(json.dumps(document, sort_keys=True), encoding="utf-8-sig")
    assert ss.load(path).params.equals(fit.params)
    document["model"]["fit"]["coefficients"][0] += 1e-9
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="checksum"):
        ss.load(path)


@pytest.mark.parametrize(
    ("trail", "value"),
    [
        (("fit", "coefficients"), [1.0]),
        (("fit", "coefficients", 0), float("nan")),
        (("fit", "coefficients", 0), "1"),
        (("fit", "support", 0), -1),
        (("fit", "support", 0), 1),
        (("fit", "support", 4), 5),
        (("fit", "names", 1), "z"),
        (("fit", "offset"), "w"),
        (("fit", "link"), "logit"),
        (("encoding", "columns", 0), "x"),
        (("encoding", "columns", 1, 0, "position"), 2),
        (("encoding", "columns", 4, 0, "position"), 2),
        (("encoding", "columns", 4, 0, "indicator"), True),
        (("encoding", "variables", 0, "levels"), ["a", "a", "b"]),
        (("encoding", "variables", 0, "contrasts"), [[1, 0], [0, 1]]),
        (("intervals", "radii", 0), 1e9),
    ],
)
def test_inconsistent_content_is_refused(trail, value, document, path):
    with pytest.raises(ValueError, match="is damaged"):
        load_sealed(edited(document, trail, value), path)


def test_a_wrong_type_anywhere_raises_nothing_but_value_error(document, data, path):
    trails = list(places(document["model"]))
    assert len(trails) > 50
    for trail in trails:
        for value in (None, -1, 10**400, "a", [], [[]]):
            with suppress(ValueError):
                load_sealed(edited(document, trail, value), path).predict(data)
        with pytest.raises(ValueError, match="is damaged"):
            load_sealed(edited(document, trail, {"unknown": 1}), path)


@pytest.mark.parametrize(
    "expression",
    [
        "print('run')",
        call("eval", {"constant": "1"}),
        call("load", {"constant": "x.npy"}),
        call("log", {"column": "x"}, {"column": "z"}),
        call("log", {"column": "x"}, out=1),
        call("powers", {"column": "x"}, degree=10**9),
        {"constant": [1, 2]},
    ],
)
def test_a_file_may_call_only_the_listed_functions(expression, document, path):
    with pytest.raises(ValueError, match="is damaged"):
        load_sealed(with_expression(document, expression), path)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (call("*", {"column": "g"}, {"constant": 3}), "needs numbers"),
        (call("%", {"constant": "%9d"}, {"constant": 3}), "needs numbers"),
        (call("square", call("square", {"constant": 10**400})), "Cannot evaluate"),
        (call("**", {"constant": 9}, {"constant": 9**4}), "Cannot evaluate"),
    ],
)
def test_arithmetic_grows_neither_text_nor_integers(expression, message, document, data, path):
    tested = call("+", {"column": "x"}, call("==", expression, {"constant": 0}))
    loaded = load_sealed(with_expression(document, tested), path)
    with pytest.raises(ValueError, match=message):
        loaded.predict(data)
