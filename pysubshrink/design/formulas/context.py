"""The caller's own variables and functions, which a formula may name."""

import copy
import importlib
import sys
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np


def caller_context(depth: int) -> Mapping[str, Any]:
    """Return the names visible `depth` frames up: 0 is the function that asks, 1 its caller."""
    try:
        frame = sys._getframe(depth + 1)
    except ValueError:  # called from outside Python, as by reticulate
        return {}
    return ChainMap(dict(frame.f_locals), frame.f_globals)


@dataclass(frozen=True)
class _Module:
    """A module by name, since a module cannot be pickled."""

    name: str


def freeze(value: Any) -> Any:
    """Return `value` in a form to keep: later edits to a list of knots must not move a model."""
    if isinstance(value, ModuleType):
        return _Module(value.__name__)
    if isinstance(value, list | dict | set | np.ndarray):
        return copy.copy(value)
    return value


def thaw(value: Any) -> Any:
    """Undo `freeze`."""
    return importlib.import_module(value.name) if isinstance(value, _Module) else value
