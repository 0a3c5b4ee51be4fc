"""A pickle holds a versioned, plain state, and names no class of ours."""

import copy
import io
import pickle
import pickletools
import re
import subprocess
import sys
from importlib import import_module
from inspect import get_annotations, isabstract, isclass
from pkgutil import walk_packages

import joblib
import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone

import optional
import pysubshrink as ss
from pysubshrink.model.pickling import Pickled
from pysubshrink.saving import pickles, states
from pysubshrink.saving.tags import TAGS
from released.facts import facts, table

ROWS = table(30, seed=3)
X, Y = ROWS[["a", "b", "c", "d"]], ROWS["y"]
QUICK = {"cv": 3, "k_max": 2, "n_lambda": 2}


def halve(values):
    return values / 2


def plain():
    return ss.SubsetShrinkage(Y, X).fit(k=2, lam=0.1)


def with_formula():
    formula = "y ~ np.log(b) + bs(c, df=4) + C(f, Sum):d + halve(a)"
    return ss.subshrink(formula, ROWS, groups="terms", weights="w", offset="o").fit(**QUICK)


def on_dask():
    lazy = optional.require("dask.dataframe").from_pandas(ROWS[["y", "a", "b"]], npartitions=2)
    return ss.subshrink("y ~ .", lazy).fit(**QUICK)


MAKERS = {
    "model": lambda: ss.SubsetShrinkage(Y, X),
    "formula": with_formula,
    "sparse": lambda: ss.SubsetShrinkage(Y.to_numpy(), sparse.csc_array(X)).fit(2, 0.1),
    "dask": on_dask,
    "path": lambda: ss.SubsetShrinkage(Y, X).fit_path(2, n_lambda=2),
    "certificate": lambda: plain().certify(),
    "stability": lambda: plain().stability(n_subsamples=2),
    "inference": lambda: plain().inference(n_splits=2),
    "prediction": lambda: plain().get_prediction(),
    "regressor": lambda: ss.SubsetShrinkageRegressor(k=2).fit(X, Y),
    "regressor_cv": lambda: ss.SubsetShrinkageCV(**QUICK).fit(X, Y),
}


def our_names_in(content):
    texts = (argument for _, argument, _ in pickletools.genops(content))
    return {text for text in texts if isinstance(text, str) and text.startswith("pysubshrink")}


def through_joblib(held):
    joblib.dump(held, file := io.BytesIO())
    return joblib.load(io.BytesIO(file.getvalue()))


def restored(held, state):
    blank = ss._restore(type(held).__name__)
    blank.__setstate__(state)
    return blank


@pytest.mark.parametrize("name", MAKERS)
def test_each_object_names_one_function_and_comes_back_the_same(name):
    held = MAKERS[name]()
    content = pickle.dumps(held)
    assert our_names_in(content) == {"pysubshrink"}
    assert b"_restore" in content
    for again in (
        pickle.loads(content),
        copy.copy(held),
        copy.deepcopy(held),
        through_joblib(held),
    ):
        assert type(again) is type(held)
        np.testing.assert_equal(facts(name, again), facts(name, held))


def test_tall_data_and_shared_data_are_stored_once(monkeypatch):
    monkeypatch.setattr("pysubshrink.problem.moments.TALL_ENTRIES", 1)
    wide = np.random.default_rng(0).normal(size=(2000, 10))
    fit = ss.SubsetShrinkage(wide[:, 0] + wide[:, 1], wide).fit(**QUICK)
    content = pickle.dumps([fit, fit.certify()])
    assert our_names_in(content) == {"pysubshrink"}
    assert len(content) < 1.3 * wide.nbytes
    assert pickle.loads(content)[0].certify().upper_bound == pytest.approx(fit.objective)


class OwnModel(ss.SubsetShrinkage):
    pass


class OwnRegressor(ss.SubsetShrinkageRegressor):
    def __init__(self, k=1, note=None):
        super().__init__(k=k)
        self.note = note
        self.shortcut = self.predict  # which refers back to the object


def test_a_subclass_keeps_its_class_and_attributes():
    model, estimator = OwnModel(Y, X), OwnRegressor(note={"@": {(1, 2)}}).fit(X, Y)
    model.note = "mine"
    content = pickle.dumps((model, estimator))
    assert our_names_in(content) == {"pysubshrink"}
    model, again = pickle.loads(content)
    assert (type(model), model.note, model.fit(2, 0.1).selected) == (OwnModel, "mine", ["a", "b"])
    assert again.shortcut(X).tolist() == estimator.predict(X).tolist()
    assert clone(again).get_params() == {"k": 1, "note": {"@": {(1, 2)}}}


def test_what_a_state_lacks_takes_its_default():
    state = (fit := plain()).__getstate__()
    del state["_state"]["record"]["kept"], state["_state"]["record"]["plan"]["seed"]
    assert str(restored(fit, state).params) == str(fit.params)
    state = (estimator := ss.SubsetShrinkageCV(k_max=3)).__getstate__()
    del state["effort"]
    assert restored(estimator, state).get_params() == estimator.get_params()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda state: state.update({"@version": pickles.VERSION + 1}), "state version 2"),
        (lambda state: state["_state"]["record"].update(novel=1), "'novel' in its record"),
        (lambda state: state["_state"]["record"].update({"@": "novel"}), "'novel'"),
    ],
)
def test_a_newer_state_is_refused(edit, message):
    edit(state := (fit := plain()).__getstate__())
    with pytest.raises(ValueError, match=f"{message}.*Upgrade pysubshrink"):
        restored(fit, state)


def test_a_newer_class_is_refused():
    with pytest.raises(ValueError, match="class Novel.*Upgrade pysubshrink"):
        ss._restore("Novel")


def test_importing_the_package_loads_neither_pandas_nor_numba():
    code = "import sys, pysubshrink; sys.exit(len({'pandas', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def family_of(cls):
    """The class and those that derive from it, as far as they are ours."""
    if isclass(cls) and cls.__module__.startswith("pysubshrink."):
        yield cls
        for child in cls.__subclasses__():
            yield from family_of(child)


@pytest.fixture
def _everything_imported():
    for layer in ("design", "families", "fitting", "uncertainty", "saving", "model"):
        package = import_module(f"pysubshrink.{layer}")
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    import_module("pysubshrink.estimators")


@pytest.mark.usefixtures("_everything_imported")
def test_each_class_that_users_hold_is_found_by_its_name_and_holds_a_tagged_class():
    tagged = set(map(states.tagged_class, TAGS))
    for cls in family_of(Pickled):
        if cls.__subclasses__() and cls.__name__ not in ss.__all__:  # a base of others
            continue
        assert type(ss._restore(cls.__name__)) is cls
        for base in vars(cls).get("__orig_bases__", ()):
            assert set(getattr(base, "__args__", ())) <= tagged


@pytest.mark.usefixtures("_everything_imported")
@pytest.mark.parametrize("tag", TAGS)
def test_each_class_that_a_stored_field_may_hold_has_a_tag(tag):
    tagged, stored = set(map(states.tagged_class, TAGS)), states.stored_fields(tag)
    for owner in states.tagged_class(tag).__mro__:
        scope = vars(sys.modules[owner.__module__])
        for field, annotation in get_annotations(owner).items():
            if field in stored and (tag, field) != ("scan", "held"):  # a stored scan holds no rows
                named = (scope.get(word) for word in re.findall(r"\w+", str(annotation)))
                held = {each for cls in named for each in family_of(cls) if not isabstract(each)}
                # What the bridge makes lives for one call from R, and is never stored.
                held = {each for each in held if ".bridge." not in each.__module__}
                assert held <= tagged, f"{tag}.{field}: add its class to saving/tags.py"
