"""JSON models of earlier format versions."""

from copy import deepcopy
from typing import Any

from pysubshrink.saving.kinds import InvalidError, require

from .plan import implied_plan

# The fields that each version added, with their values in older files, or functions that find them
# from the fields beside them. A path goes through every item of a list, and ends at a null.
ADDED: dict[int, dict[str, Any]] = {
    2: {
        "encoding.variables.kinds": [],
        "encoding.offsets.kinds": [],
        "encoding.strata": None,
        "fit.cluster": None,
        "fit.n_clusters": None,
        "fit.family": {"name": "gaussian"},
        "fit.indicator_rows": None,
        "fit.likelihood": None,
        "fit.min_count": 1,
        "fit.missing_codes": None,
        "fit.tuning.repeats": 1,
        "fit.tuning.lam_edge": None,
        "fit.n_too_rare": 0,
        "fit.plan": implied_plan,
        "fit.tuning.ranking": None,
        "fit.two_valued": False,
    },
    3: {
        "fit.likelihood.origins": None,
        "fit.likelihood.competing": None,
        "fit.likelihood.successes": None,
        "fit.plan.barred": [],
        "fit.tuning.dense_gain": None,
        "fit.weight_type": None,
        "fit.imputations": 1,
        "fit.filled": None,
        "fit.references": [],
        "encoding.fills": None,
        "encoding.flags": [],
    },
}


def upgraded(model: Any, version: int) -> Any:
    """A model of the version before, as this one has it."""
    model = deepcopy(model)
    for path, value in ADDED[version].items():
        _add(model, path.split("."), value)
    return model


def _add(owner: Any, path: list[str], value: Any) -> None:
    """What has the wrong shape is left for the checks that follow."""
    name, *rest = path
    if isinstance(owner, list):
        for item in owner:
            _add(item, path, value)
    elif isinstance(owner, dict) and rest:
        _add(owner.get(name), rest, value)
    elif isinstance(owner, dict):
        require(name not in owner, f"{name!r} is an unknown field")
        try:
            owner[name] = value(owner) if callable(value) else deepcopy(value)
        except KeyError as error:
            raise InvalidError(f"{error} is missing") from None
        except (AttributeError, TypeError):
            raise InvalidError(f"the fields that imply {name!r} are of the wrong kind") from None
