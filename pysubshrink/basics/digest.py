"""A digest of everything that goes into a kernel's machine code.

Numba freezes callees and global constants into a kernel, but its cache notices only edits to the
kernel's own file. The digest follows the names that the code uses, from module to module. It
leaves out paths, line numbers, comments and the wording of docstrings, so it is the same in every
process and checkout.
"""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy", "scipy"}  # known by name alone
_TOLD_BY_REPR = (
    int,
    float,
    complex,
    str,
    bytes,
    slice,
    range,
    Enum,
    NoneType,
    np.dtype,
    types.Type,
)


def digest(function: Callable[..., Any], argument_types: Iterable[Any] = ()) -> str:
    """Of a function, all that it reads, and the NamedTuples among these Numba types."""
    facts = _facts((function, *_layouts(argument_types)), set())
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()[:16]


def _layouts(argument_types: Iterable[Any]) -> Iterator[type]:
    for each in argument_types:
        if isinstance(each, types.BaseNamedTuple):
            yield each.instance_class
        if isinstance(each, types.BaseTuple):
            yield from _layouts(each.types)


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """What compiled code can learn from a value, as lines of text."""
    if is_jitted(value):
        yield from _facts(tuple(sorted(value.targetoptions.items())), seen)
        yield from _facts(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield from _function_facts(value, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
        yield from _facts(tuple(getattr(value, "_field_defaults", {}).values()), seen)
        if issubclass(value, Enum):
            yield repr(list(value))
    elif isinstance(value, tuple):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, _TOLD_BY_REPR):
        yield repr(value)
    else:  # a module, or a library's function
        yield f"{type(value).__name__} {getattr(value, '__name__', '')}"


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen or _is_library(function.__module__):
        return
    seen.add(function)
    code = function.__code__
    if function.__doc__ and code.co_consts[:1] == (function.__doc__,):
        code = code.replace(co_consts=("", *code.co_consts[1:]))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    read = tuple(_look_up(sorted(_names(code)), function.__globals__, set()))
    yield from _facts((code, function.__defaults__, enclosed, read), seen)


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that code names, in its inner functions too."""
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _look_up(names: list[str], scope: dict[str, Any], opened: set[ModuleType]) -> Iterator[Any]:
    """Each name that `scope` has, with its value. `module.CONSTANT` is followed into the module."""
    for name in names:
        if name in scope:
            value = scope[name]
            yield name, value
            if isinstance(value, ModuleType) and not (
                value in opened or _is_library(value.__name__)
            ):
                opened.add(value)
                yield from _look_up(names, vars(value), opened)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
