"""A loaded model is the model that was saved."""

import dataclasses
import datetime
import json
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse

import pysubshrink as ss
from pysubshrink.design import Encoder
from pysubshrink.design.columns.variables import Variable
from pysubshrink.fitting.records.record import Calibration, ProofRecord, Record, TuningRecord
from pysubshrink.model.holder import state_of
from pysubshrink.saving import checksum, contents, functions
from pysubshrink.saving.released.files import ADDED

KNOTS = [2, np.float64(3.5)]
CUT = 2.5
FOR_FITTING = ["response", "missing", "weights"]  # of an Encoder; predicting reads none


def full(model):
    """A fit that uses every column."""
    return model.fit(k=40, lam=0.01)


def assert_same(loaded, fit, new, **options):
    assert_series_equal(
        loaded.predict(new, **options), fit.predict(new, **options), check_exact=True
    )
    assert_frame_equal(
        loaded.get_prediction(new, **options).summary_frame(0.2),
        fit.get_prediction(new, **options).summary_frame(0.2),
        check_exact=True,
    )
    assert_series_equal(loaded.params, fit.params, check_exact=True)
    assert str(loaded.summary()) == str(fit.summary())


@pytest.mark.parametrize(
    "terms",
    [
        ".",
        "0 + g + g:x + C(code) * z",
        "C(g) + C(g, Sum):z + C(code, contr.poly):x + C(code, Treatment(2), levels=[3, 2, 1])",
        "C(g, [[1, 0.5], [0, 2], [-1, 3]]) + C(x > CUT)",
        "center(x) + scale(z) + standardize(`my col`) + scale(np.log(w), center=False)",
        "poly(x, 3) + poly(z, degree=2, raw=True) + scale(bs(center(w), df=4, degree=2))",
        "bs(x, knots=KNOTS) + bs(z, df=3, extrapolation='clip'):g",
        "bs(x, knots=np.quantile(x, [0.3, 0.6]), include_intercept=True)",
        "cr(x, df=4, constraints='center') + cc(z, df=3) + cs(w, df=3)",
        "I(x**2 / 3 - -z) + np.sin(2 * np.pi * x) + I((x > CUT) & ~(g == 'a')) + I(code % 2)",
        "np.where(z > 0, x, 0) + np.maximum(z, 0.5) + abs(z) + np.clip(x, 2, None) + log(w)",
        "x.fillna(0) + z.clip(upper=1) + g.isin(['a']) + I((w > 1).astype(int)) + C(g + '!')",
        "x + g + offset(np.log(w)) + offset(scale(z))",
    ],
)
def test_a_loaded_formula_predicts_exactly_as_before(terms, data, reload):
    data.loc[3, "x"] = np.nan if "quantile" not in terms else 2.0
    fit = full(ss.subshrink(f"y ~ {terms}", data))
    new = data.iloc[[20, 3, 7, 11, 30]].drop(columns="y")
    loaded = reload(fit)
    assert_same(loaded, fit, new)
    assert_same(reload(loaded), fit, new.iloc[:1])
    assert_same(pickle.loads(pickle.dumps(loaded)), fit, new)
    assert_same(pickle.loads(pickle.dumps(fit)), fit, new)


def test_every_listed_numpy_function_is_saved(data, reload):
    data["u"] = data["x"] / 6
    calls = [
        f"np.{name}({', '.join(['u', 'w', 'x'][: function.arity])})"
        for name, function in functions.NUMPY.items()
    ]
    fit = full(ss.subshrink("y ~ " + " + ".join(calls), data))
    assert_same(reload(fit), fit, data)


def test_a_loaded_lag_still_warns_that_it_depends_on_other_rows(data, reload):
    fit = full(ss.subshrink("y ~ lag(x) + z.shift(2)", data))
    loaded = reload(fit)
    with pytest.warns(UserWarning, match="depends on other rows"):
        expected = fit.predict(data)
    with pytest.warns(UserWarning, match="depends on other rows"):
        assert_series_equal(loaded.predict(data), expected, check_exact=True)


@pytest.mark.parametrize(
    "levels",
    [
        [1, "1", 2.5],
        [True, False],
        [2**60 + 1, 2**60 + 2],
        [b"a", b"\xff"],
        [Decimal("0.1"), Decimal("0.2")],
        [datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)],
        pd.date_range("2020", periods=2, tz="Europe/Paris"),
        pd.period_range("2020", periods=2, freq="Q"),
        pd.to_timedelta([1, 36], unit="h"),
        pd.IntervalIndex.from_breaks([-np.inf, 0.5, np.inf]),
    ],
    ids=lambda levels: type(levels[0]).__name__,
)
def test_levels_keep_their_types(levels, data, reload):
    data["f"] = pd.Categorical.from_codes(np.arange(len(data)) % len(levels), levels)
    fit = full(ss.subshrink("y ~ f", data))
    assert len(fit.selected) == len(levels) - 1
    assert_same(reload(fit), fit, data)


def test_an_unseen_level_is_still_refused(data, reload):
    loaded = reload(full(ss.subshrink("y ~ C(code)", data)))
    with pytest.raises(ValueError, match="unseen level '1'"):
        loaded.predict({"code": ["1"]})


@pytest.mark.parametrize("kind", ["array", "objects", "frame", "sparse"])
def test_a_model_of_arrays_is_saved(kind, data, reload):
    numbers = data[["x", "z", "w"]].to_numpy()
    X = {
        "array": numbers,
        "objects": numbers.astype(object),
        "frame": data[["x", "g", "z"]].rename(columns={"z": "Intercept"}),
        "sparse": sparse.csr_array(numbers),
    }[kind]
    fit = ss.SubsetShrinkage(data["y"].to_numpy(), X).fit(k=2, lam=0.1)
    loaded = reload(fit)
    assert_same(loaded, fit, X)
    with pytest.raises(ValueError, match="has 2 columns"):
        loaded.predict(numbers[:, :2])


def test_weights_keep_groups_and_a_given_offset_are_saved(data, reload):
    options = {"weights": "w", "keep": "x", "groups": "terms", "offset": data["z"].to_numpy()}
    fit = ss.subshrink("y ~ x + g + C(code)", data, **options).fit(k=1, lam=0.1)
    loaded = reload(fit)
    assert state_of(loaded).record == state_of(fit).record
    assert_same(loaded, fit, data, offset=data["z"])
    with pytest.raises(ValueError, match="offset"):
        loaded.predict(data)


@pytest.mark.parametrize("options", [{"cv": 3}, {"select": "bic"}, {"k": 0, "lam": 0}])
def test_tuning_and_proofs_are_saved_as_strict_json(options, data, reload, path):
    proof = ss.subshrink("y ~ x + z + g", data).fit(n_lambda=3, **options).certify()
    assert_same(reload(proof.fit), proof.fit, data)
    assert "proven optimal" in str(ss.load(path).summary())
    json.loads(path.read_text(), parse_constant=pytest.fail)
    copy = pickle.loads(pickle.dumps(proof))
    assert str(copy) == str(proof)
    assert_series_equal(copy.fit.resid, proof.fit.resid)


def test_the_file_holds_no_training_rows(data, reload, path):
    data.index = [f"patient{i}" for i in data.index]
    loaded = reload(full(ss.subshrink("y ~ .", data)))
    content = path.read_text()
    assert "patient" not in content
    assert not any(repr(value) in content for value in data[["x", "y", "z"]].stack().tolist())
    with pytest.raises(ValueError, match="training data"):
        loaded.certify()


@pytest.mark.parametrize(
    ("kind", "carried"),
    [
        (Record, contents.RECORD),
        (TuningRecord, contents.TUNING),
        (ProofRecord, contents.PROOF),
        (Calibration, contents.INTERVALS),
        (Variable, ["source", "states", "levels", "suffixes", "contrasts", "rowwise"]),
        (
            Encoder,
            [
                "columns",
                "variables",
                "inputs",
                "named",
                "offsets",
                "needs_offset",
                "fills",
                "flags",
                "family",
                "strata",
                *FOR_FITTING,
            ],
        ),
    ],
)
def test_the_format_carries_every_field(kind, carried):
    """A new field needs a new format version, and a default for the files of older ones."""
    assert {field.name for field in dataclasses.fields(kind)} == set(carried)


def test_the_plan_comes_back_from_a_file(tmp_path):
    model = ss.subshrink("y ~ bmi + bp", ss.datasets.load_diabetes().head(30))
    fit = model.fit(k_max=2, lams=[1, 5], cv=3, rule="1se", effort=0.5, seed=2**62)
    fit.save(tmp_path / "model.json")
    plan = state_of(ss.load(tmp_path / "model.json")).record.plan
    assert plan == state_of(fit).record.plan
    assert (plan.lams, plan.folds, plan.seed) == ((5, 1), 3, 2**62)


def test_a_loaded_formula_keeps_its_counts_summaries_units_and_range(data, reload):
    data = data.assign(p=data.x > 3, q=data.z > 0, day=pd.date_range("2021", periods=60, unit="s"))
    terms = "I(p + q) + I(code & 1) + w.clip(upper=w.quantile(0.8)) + scale(day) + bs(x, df=4)"
    fit = full(ss.subshrink(f"y ~ {terms}", data))
    loaded = reload(fit)
    new = data[:5].astype({"p": float, "code": float, "day": "datetime64[ns]"})
    assert_series_equal(loaded.predict(new), fit.fittedvalues[:5])
    with pytest.warns(UserWarning, match="beyond the range"):
        assert_same(loaded, fit, new.assign(x=9.0))


def test_a_sum_of_booleans_in_a_version_1_file_stays_an_or(data, path):
    data = data.assign(p=data.x > 3, q=data.z > 0)
    fit = ss.subshrink("y ~ I(p | q)", data).fit(k=1, lam=0)
    fit.save(path)
    document = json.loads(path.read_text())
    model = document["model"]
    operands = [{"column": "p"}, {"column": "q"}]
    (variable,) = model["encoding"]["variables"]
    variable["expression"] = {"function": "+", "arguments": operands, "parameters": {}}
    for added in [*ADDED[3], *ADDED[2]]:
        *parents, field = added.split(".")
        owner = model
        for name in parents:
            owner = owner and owner[name]
            owner = owner[0] if owner and isinstance(owner, list) else owner
        if owner:
            del owner[field]
    path.write_text(json.dumps(document | {"version": 1, "sha256": checksum(model)}))
    assert_series_equal(ss.load(path).predict(data), fit.fittedvalues)
