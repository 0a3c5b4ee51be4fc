"""The pickles of release 0.1.0, which name each internal class by its module.

Stand-ins under those names collect the fields, which then become a state of version 1. A class that
still has its old name is used in the same way: only the fields that the pickle gave it are read.
"""

import sys
from collections import namedtuple
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from pysubshrink.saving.states import TAG, Walk, builtin_state

from .plan import implied_plan

State = dict[str, Any]

# Each class by its place under pysubshrink, with its tag; None if it is not carried over as it is.
_CLASSES: dict[str, str | None] = {
    "model.design.build.Design": "design",
    "model.design.build.Roles": "roles",
    "model.design.coding.Part": "part",
    "model.design.context._Module": "module",
    "model.design.encoder.Encoder": "encoder",
    "model.design.expressions.Expression": "expression",
    "model.design.names.Numbered": "numbered",
    "model.design.streamed.Stream": "stream",
    "model.design.structure.Groups": "groups",
    "model.design.variables.Variable": "variable",
    "model.lazy.LazyTraining": None,
    "model.record.ProofRecord": "proof",
    "model.record.Record": "record",
    "model.record.TuningRecord": "tuning",
    "model.saving.trees.SavedExpression": "saved expression",
    "model.scan.Scan": None,
    "model.training.Training": None,
    "model.uncertainty.conformal.Calibration": "calibration",
    "model.uncertainty.splitting.Split": "split",
    "model.uncertainty.units.Units": "units",
    "search.SearchOptions": None,
    "search.data.Data": None,
    "search.matrices.Implied": None,
    "search.matrices.Stored": None,
    "search.moments.Moments": None,
    "search.penalties._L1": None,
    "search.penalties._L2": None,
    "search.penalties._None": None,
    "search.penalties._Ridge": None,
    "search.problem.Problem": None,
    "search.surface.Surface": None,
    "tuning.scores.Grid": None,
}
_TUPLES = {
    "Groups": "numbers labels",
    "Part": "source position indicator",
    "Split": "columns estimate se pvalue rank df n_tests",
}
_HELD = [
    "model.certificate.Certificate",
    "model.fit.Fit",
    "model.model.SubsetShrinkage",
    "model.path.Path",
    "model.uncertainty.conformal.Prediction",
    "model.uncertainty.inference.Inference",
    "model.uncertainty.stability.Stability",
]
_STAND_INS: dict[type, str | None] = {}


def register_old_names(held: Mapping[str, Any]) -> None:
    """Let pickle find every old name. `held` has the classes that users hold, by name."""
    for place in [*_CLASSES, *_HELD]:
        parent, _, name = place.rpartition(".")
        module = _module(f"pysubshrink.{parent}")
        if not hasattr(module, name):
            setattr(module, name, held[name] if place in _HELD else _stand_in(name, place))


def _module(name: str) -> ModuleType:
    if name not in sys.modules:
        _module(name.rpartition(".")[0])
        try:
            import_module(name)
        except ModuleNotFoundError as error:
            if error.name != name:
                raise
            sys.modules[name] = ModuleType(name, "Old names, for the pickles of release 0.1.0.")
    return sys.modules[name]


def _stand_in(name: str, place: str) -> type:
    cls = namedtuple(name, _TUPLES[name]) if name in _TUPLES else type(name, (), {})
    _STAND_INS[cls] = _CLASSES[place]
    return cls


def state_0_to_1(old: State) -> State:
    """The release's classes are told apart by their attributes. An estimator's stay as they are."""
    walk = Walk(_carry_over)
    for names, convert in _CONVERTERS.items():
        if old.keys() >= set(names):
            others = {name: value for name, value in old.items() if name not in names}
            return {**walk(others), "_state": convert(walk, *(old[name] for name in names))}
    return dict(walk(old))


def _carry_over(value: Any, walk: Walk) -> Any:
    tag = _STAND_INS.get(type(value))
    if tag is None:
        return builtin_state(value, walk)
    fields = value._asdict() if hasattr(value, "_asdict") else vars(value)
    return {TAG: tag} | {name: walk(field) for name, field in fields.items()}


def _training(walk: Walk, training: Any) -> State:
    """The standardised problem and the moments of tall data are found again when needed."""
    old = vars(training)
    state = {
        TAG: "training",
        "design": walk(old["design"]),
        "family": {TAG: "gaussian"},
        "penalty": old["penalty"],
        "standardize": old["standardize"],
    }
    if "stream" in old:
        scan = old.get("_scan", old["scanned"])
        state |= {TAG: "lazy training", "stream": walk(old["stream"])}
        if scan is not None:
            parts = {label: {TAG: "moments"} | vars(part) for label, part in scan.parts.items()}
            state["scanned"] = {TAG: "scan"} | walk(vars(scan)) | {"parts": parts}
    return state


def _fit(
    walk: Walk, record: Any, encoder: Any, training: Any, table: Any, calibration: Any
) -> State:
    record = walk(record)
    plan = {TAG: "plan"} | implied_plan(record)
    if table is not None and plan["lam"] is None and plan["select"] != "theory":
        lams = np.unique(table["lam"])[::-1]
        if not _is_default_grid(lams, training):
            plan["lams"] = tuple(lams.tolist())
            calibration = None  # it was found on the default grid, so its intervals were wrong
    return {
        TAG: "result",
        "record": record | {"plan": plan},
        "encoder": walk(encoder),
        "training": None if training is None else _training(walk, training),
        "tuning": table,
        "calibration": walk(calibration),
    }


def _is_default_grid(lams: np.ndarray, training: Any) -> bool:
    """A tuned fit's training data always came with their standardised problem."""
    problem = vars(training.problem)
    if training.penalty == "ridge":
        squares = problem["diagonal"][problem["diagonal"] > 0]
        top, depth = 50 * (np.median(squares) if len(squares) else 1.0), 1e-6
    else:
        order = np.inf if training.penalty == "l1" else 2
        top, depth = np.linalg.norm(problem["c"], order) or 1.0, 1e-4
    return bool(np.allclose(lams, np.geomspace(top, top * depth, len(lams)), rtol=1e-9, atol=0))


def _path(walk: Walk, training: Any, grid: Any, surface: Any) -> State:
    grid = vars(grid)
    return {
        TAG: "path",
        "training": _training(walk, training),
        "plan": {TAG: "plan", "k_max": grid["k_max"], **vars(grid["options"])},
        "surface": {TAG: "surface"} | vars(surface),
    }


def _certificate(walk: Walk, fit: Any, proof: Any, improved: bool) -> State:
    """Pickle has already opened the fit, whose record has the same proof."""
    return {TAG: "certified", "result": fit.__getstate__()["_state"], "improved": improved}


def _prediction(walk: Walk, mean: Any, calibration: Any) -> State:
    return {TAG: "predicted", "mean": mean, "calibration": walk(calibration)}


def _stability(walk: Walk, table: Any, method: str) -> State:
    return {TAG: "frequencies", "table": table, "method": method}


def _inference(walk: Walk, splits: Any, units: Any, counts_rows: bool) -> State:
    fields = {"splits": walk(splits), "units": walk(units), "counts_rows": counts_rows}
    return {TAG: "split tests"} | fields


_CONVERTERS: dict[tuple[str, ...], Callable[..., State]] = {
    ("_record", "_encoder", "_source", "_tuning", "_calibrated"): _fit,
    ("_training", "_grid", "_surface"): _path,
    ("_training",): _training,
    ("_fit", "_proof", "_improved"): _certificate,
    ("_mean", "_calibration"): _prediction,
    ("_table", "_method"): _stability,
    ("_splits", "_units", "_counts_rows"): _inference,
}
