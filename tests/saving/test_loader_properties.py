"""Random models read back equal. A damaged file gives a clear error, or else the same model."""

import copy
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pysubshrink as ss
from pysubshrink import saving

TERMS = [
    "x",
    "`my col`",
    "g",
    "g:z",
    "C(code, Sum)",
    "np.log(w)",
    "poly(x, 2)",
    "bs(z, df=4)",
    "cr(w, df=3)",
    "scale(z)",
    "I(x**2 / 3)",
    "np.where(z > 0, x, 0)",
    "g.isin(['a'])",
]


def random_fit(data, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    options = {
        "penalty": pick("l2", "l1", "ridge", "none"),
        "intercept": pick(True, True, False),
        "standardize": pick(True, False),
        "weights": pick(None, data["w"].to_numpy()),
    }
    y, new = data["y"] * 10.0 ** rng.integers(-8, 9), data
    if rng.random() < 0.7:
        terms = " + ".join([*rng.choice(TERMS, 4, replace=False), *pick([], ["offset(z)"])])
        model = ss.subshrink(
            f"y ~ {terms}", data.assign(y=y), groups=pick(None, "terms"), **options
        )
    else:
        new = pick(data[["x", "g", "my col"]], data[["x", "z", "w"]].to_numpy())
        model = ss.SubsetShrinkage(y, new, **options)
    tuning = pick({"k": 9, "lam": 0}, {"k": 2, "lam": 0}, {"cv": 3}, {"select": "bic"})
    return model.fit(n_lambda=3, **tuning), new


def assert_same(loaded, fit, new):
    assert_array_equal(loaded.predict(new), fit.predict(new))
    assert loaded.params.equals(fit.params)


def assert_refused_or_same(content, path, fit, new):
    """Whether it was refused. A level of another type is valid, and shows only in predicting."""
    path.write_bytes(content)
    try:
        loaded = ss.load(path)
    except ValueError as error:
        message = str(error)
    else:
        try:
            loaded.predict(new)
        except ValueError:
            return True
        assert_same(loaded, fit, new)
        assert str(loaded.summary())
        return False
    assert path.name in message
    assert any(remedy in message for remedy in ("Restore it", "Give load", "Upgrade"))
    return True


@pytest.fixture(params=range(6))
def saved(request, data, path):
    rng = np.random.default_rng(request.param)
    fit, new = random_fit(data, rng)
    fit.save(path)
    return fit, new, path.read_bytes(), rng


@pytest.mark.parametrize("seed", range(20))
def test_a_random_model_reads_back_equal_and_writes_the_same_file(seed, data, path):
    fit, new = random_fit(data, np.random.default_rng(seed))
    fit.save(path)
    content, loaded = path.read_bytes(), ss.load(path)
    assert_same(loaded, fit, new)
    assert str(loaded.summary()) == str(fit.summary())
    loaded.save(path)
    assert path.read_bytes() == content


def test_what_editors_do_to_text_is_harmless(saved, path):
    fit, new, content, _ = saved
    windows = content.decode().replace("\n", "\r\n")
    unescaped = json.dumps(json.loads(content), ensure_ascii=False, indent="\t", sort_keys=True)
    for text in (windows, unescaped):
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            path.write_bytes(text.encode(encoding))
            assert_same(ss.load(path), fit, new)


def test_a_file_cut_short_or_written_twice_is_refused(saved, path):
    fit, new, content, rng = saved
    for end in [*range(40), *rng.integers(len(content) - 1, size=40)]:
        assert assert_refused_or_same(content[:end], path, fit, new)
    assert assert_refused_or_same(content * 2, path, fit, new)


def test_a_flipped_bit_never_changes_the_model(saved, path):
    fit, new, content, rng = saved
    for place in rng.integers(len(content), size=150):
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        assert_refused_or_same(bytes(flipped), path, fit, new)


def fields_of(value, trail=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*trail, key)
            yield from fields_of(value[key], (*trail, key))


def sealed(content, trail, change):
    """The file after `change(owner, key)`, under a checksum that is right for it."""
    document = owner = json.loads(content)
    for key in ("model", *trail[:-1]):
        owner = owner[key]
    change(owner, trail[-1])
    return json.dumps(document | {"sha256": saving.checksum(document["model"])}).encode()


def test_a_deleted_field_is_refused(saved, path):
    fit, new, content, _ = saved
    for trail in fields_of(json.loads(content)["model"]):
        if isinstance(trail[-1], str):
            assert assert_refused_or_same(sealed(content, trail, dict.pop), path, fit, new), trail


def test_a_field_given_twice_is_refused_even_if_the_checksum_holds(saved, path):
    _, _, content, rng = saved
    lines = content.splitlines()
    named = [i for i, line in enumerate(lines) if b'": ' in line]
    for i in rng.choice(named, 20):
        twin = lines[i].partition(b'": ')[0] + b'": 7,'
        path.write_bytes(b"\n".join([*lines[:i], twin, *lines[i:]]))
        with pytest.raises(ValueError, match="is damaged: .* is given twice"):
            ss.load(path)


def retyped(value):
    """The value in other types. Null is left out: it is how a model says it has no intercept."""
    others = [[copy.deepcopy(value)], {"value": value}]
    if isinstance(value, dict | list):
        return [*others, 1, "a", list(value.values()) if isinstance(value, dict) else {}]
    return [*others, 1.5 if isinstance(value, str) else json.dumps(value)]


def test_a_retyped_field_never_changes_the_model(saved, path):
    fit, new, content, _ = saved
    model = json.loads(content)["model"]
    for trail in fields_of(model):
        value = model
        for key in trail:
            value = value[key]
        for other in retyped(value):
            changed = sealed(
                content, trail, lambda owner, key, to=other: owner.__setitem__(key, to)
            )
            assert_refused_or_same(changed, path, fit, new)
