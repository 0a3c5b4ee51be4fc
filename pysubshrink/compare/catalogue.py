"""The methods that can be asked for by name."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module

from pysubshrink.compare import baselines
from pysubshrink.compare.experiment import Scenario
from pysubshrink.compare.method import Method
from pysubshrink.compare.ours import Subset
from pysubshrink.compare.yours import Model, Yours

Methods = Iterable[Method | Model | str] | Mapping[str, Method | Model | str] | Model

PYTHON_METHODS: dict[str, Method] = {
    method.name: method
    for method in [
        Subset("l1"),
        Subset("l2"),
        Subset("none"),
        baselines.Lasso(),
        baselines.PolishedLasso(),
        baselines.Ridge(),
        baselines.ElasticNet(),
        baselines.RelaxedLasso(),
        baselines.Abess(),
    ]
}
DEFAULT_METHODS = [name for name in PYTHON_METHODS if name != "abess"]
# Raise a method's number when the way that it is called is corrected: its saved cells then run
# again, instead of standing beside the new ones.
_REVISIONS = {"abess": 1, "ebreg": 1}
_RELEASED_CLASSES = {"_Glmnet": "_RGrid"}


def revision(method: Method) -> int:
    """How often a built-in method has been corrected. A user's own method is at 0."""
    built_in = type(method).__module__.startswith(f"{__package__}.")
    return _REVISIONS.get(method.name, 0) if built_in else 0


def resolve(methods: Methods, first: Model | None = None) -> list[Method]:
    """The methods themselves, each with a name of its own. `first` leads, unless it is listed."""
    if isinstance(methods, Mapping):
        given = list(methods.values())
        found = [_named(_one(method), name) for name, method in methods.items()]
    else:
        given = [methods] if isinstance(methods, str | Model) else list(methods)
        found = [_one(method) for method in given]
    if first is not None and not any(method is first for method in given):
        found.insert(0, Yours(first))
    if not found:
        raise ValueError("There are no methods to compare. Give at least one.")
    names = [method.name for method in found]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"Two methods are named {name!r}. Drop or rename one. "
                "A dict names them: methods={'a': one, 'b': another}."
            )
    return found


def obstacle(method: Method, scenarios: Sequence[Scenario]) -> str | None:
    """The first thing in these scenarios that the method cannot fit."""
    for scenario in scenarios:
        if scenario.family.name not in method.families:
            return f"family={scenario.family.name!r}"
        if unheeded := scenario.features.difference(method.takes):
            return " or ".join(sorted(unheeded))
    return None


def suited(
    methods: Sequence[Method], scenarios: Sequence[Scenario], *, may_skip: bool
) -> tuple[list[Method], list[str]]:
    """The methods that can fit every scenario, and notes that name the others."""
    by_obstacle: dict[str | None, list[Method]] = {}
    for method in methods:
        by_obstacle.setdefault(obstacle(method, scenarios), []).append(method)
    able = by_obstacle.pop(None, [])
    unable = [
        f"{', '.join(method.name for method in group)} cannot take {what}"
        for what, group in by_obstacle.items()
    ]
    if unable and not (may_skip and able):
        others = [name for name, own in PYTHON_METHODS.items() if not obstacle(own, scenarios)]
        raise ValueError(f"{'; '.join(unable)}. Use other methods, such as {', '.join(others)}.")
    for method in able:
        if isinstance(method, Yours):
            for scenario in scenarios:
                method.check(scenario)
    return able, [f"Skipped: {reason}." for reason in unable]


def saved_class(method: Method) -> str:
    """The name by which a saved run knows the method's class."""
    name = type(method).__name__
    return _RELEASED_CLASSES.get(name, name)


def require(methods: Iterable[Method]) -> None:
    """Name all that is missing, before any work."""
    lacks = [f"  {method.name}: {lack}" for method in methods if (lack := method.missing())]
    if lacks:
        heading = "These methods cannot run. Install what they need, or leave them out."
        raise ImportError("\n".join([heading, *lacks]))


def _named(method: Method, name: str) -> Method:
    if not isinstance(name, str):
        raise TypeError(f"The keys of methods are their names, so they must be text, not {name!r}.")
    if isinstance(method, Yours):
        method.name = name
    elif name != method.name:
        raise ValueError(f"Only your own models can be renamed. Call {name!r} {method.name!r}.")
    return method


def _one(method: Method | Model | str) -> Method:
    if isinstance(method, Model):
        return Yours(method)
    if isinstance(method, str):
        if method in PYTHON_METHODS:
            return PYTHON_METHODS[method]
        known = PYTHON_METHODS | import_module("pysubshrink.compare.r").R_METHODS
        if method not in known:
            raise ValueError(f"The method {method!r} is unknown. Use any of: {', '.join(known)}.")
        return known[method]
    if not isinstance(method, Method):
        raise TypeError(
            "A method is a name or an instance of compare.Method, or a model or fit of yours, "
            f"not {method!r}."
        )
    if not isinstance(getattr(method, "name", None), str):
        raise TypeError(f"{type(method).__name__} needs a name: set its attribute `name` to text.")
    return method
