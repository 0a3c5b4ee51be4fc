"""Objects as plain states, which do not depend on where their classes live.

The state of an object is a dict of its fields, with its class's tag under "@". Whatever has no
tag, such as an array, a table or a function of the user's, stands for itself.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from pkgutil import resolve_name
from typing import Any

from pysubshrink import __version__

from .tags import CACHES, TAGS

TAG = "@"
_ATOMS = {str, int, float, bool, type(None)}
_BUILTINS: dict[str, type] = {"dict": dict, "set": set, "frozenset": frozenset}


def flatten(value: Any) -> Any:
    """`value` with each tagged object in it as its state. Cached properties are left out."""
    return Walk(_flatten)(value)


def rebuild(state: Any) -> Any:
    """Undo `flatten`. A field that the state lacks takes its class's default."""
    return Walk(_rebuild)(state)


def too_new(what: str) -> ValueError:
    return ValueError(
        f"This pickle has {what}, which is newer than pysubshrink {__version__} can read. "
        "Upgrade pysubshrink."
    )


class Walk:
    """Applies `step(value, walk)` throughout lists and tuples. What was shared stays shared."""

    def __init__(self, step: Callable[[Any, "Walk"], Any]) -> None:
        self._step = step
        self._seen: dict[int, tuple[Any, Any]] = {}  # each value is held, so that no id is reused

    def __call__(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
        if id(value) not in self._seen:
            self._seen[id(value)] = value, value  # for a collection that holds itself
            self._seen[id(value)] = value, self._convert(value)
        return self._seen[id(value)][1]

    def _convert(self, value: Any) -> Any:
        if type(value) not in (list, tuple):
            return self._step(value, self)
        return value if _are_atoms(value) else type(value)(map(self, value))


def builtin_state(value: Any, walk: Walk) -> Any:
    """The state of a dict or a set, and anything else as it is. No state can serve as a key."""
    if type(value) is dict:
        if TAG not in value and _are_atoms(value):
            return {key: walk(item) for key, item in value.items()}
        return {TAG: "dict", "items": walk(list(value.items()))}
    if type(value) in (set, frozenset) and not _are_atoms(value):
        return {TAG: type(value).__name__, "items": walk(list(value))}
    return value


def tagged_class(tag: str) -> Any:
    return resolve_name(f"pysubshrink.{TAGS[tag]}")


def stored_fields(tag: str) -> list[str]:
    cls = tagged_class(tag)
    names = getattr(cls, "_fields", None) or [field.name for field in fields(cls) if field.init]
    return [name for name in names if name not in CACHES.get(tag, ())]


@cache
def _layout(cls: type) -> tuple[str | None, list[str]]:
    """The tag and the stored fields of a class, if it has a tag."""
    for tag, place in TAGS.items():
        if place.endswith(f":{cls.__name__}") and tagged_class(tag) is cls:
            return tag, stored_fields(tag)
    return None, []


def _are_atoms(values: Any) -> bool:
    return set(map(type, values)) <= _ATOMS


def _flatten(value: Any, walk: Walk) -> Any:
    cls: type = type(value)
    tag, names = _layout(cls)
    if tag is None:
        return builtin_state(value, walk)
    return {TAG: tag} | {name: walk(getattr(value, name)) for name in names}


def _rebuild(state: Any, walk: Walk) -> Any:
    if type(state) is not dict:
        return state
    values = {name: walk(value) for name, value in state.items()}
    if TAG not in values:
        return values
    tag = values.pop(TAG)
    if tag in _BUILTINS:
        return _BUILTINS[tag](values["items"])
    if tag not in TAGS:
        raise too_new(f"a part called {tag!r}")
    cls = tagged_class(tag)
    for name in sorted(values.keys() - _layout(cls)[1]):
        raise too_new(f"the field {name!r} in its {tag}")
    return cls(**values)
