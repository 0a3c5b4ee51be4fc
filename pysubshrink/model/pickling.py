"""How the objects that users hold are pickled and copied: see docs/reference/saving.md."""

import copyreg
import sys
from typing import Any

from pysubshrink.saving.pickles import read_state, write_state
from pysubshrink.saving.states import too_new


def restore(name: str) -> object:
    """An empty object for pickle to fill, of the class that is exported under this name."""
    for package in ("pysubshrink.model", "pysubshrink"):
        if cls := getattr(sys.modules[package], name, None):
            return cls.__new__(cls)
    raise too_new(f"an object of the class {name}")


# Pickles know it as pysubshrink._restore, wherever it lives.
restore.__module__, restore.__name__, restore.__qualname__ = "pysubshrink", "_restore", "_restore"


class Pickled:
    """Pickles as its class's name and a plain state, so that later releases can open it."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        if cls.__module__.startswith("pysubshrink."):
            return restore, (cls.__name__,), self.__getstate__()
        return copyreg.__newobj__, (cls,), self.__getstate__()  # type: ignore[attr-defined]

    def __getstate__(self) -> dict[str, Any]:
        return write_state(_attributes(object.__getstate__(self)))

    def __setstate__(self, state: Any) -> None:
        for name, value in read_state(_attributes(state)).items():
            setattr(self, name, value)


def _attributes(state: Any) -> dict[str, Any]:
    """Python's own state of an object with slots is a pair: its `__dict__`, and the slots."""
    in_dict, in_slots = state if isinstance(state, tuple) else (state, None)
    return {**(in_dict or {}), **(in_slots or {})}
