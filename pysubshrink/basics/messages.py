"""The parts of an error, a warning or a note that depend on who reads it.

A message names an option as data, as in f"Use {option('select', 'cv')}.", and the door that the
user came in by words it: select='cv' in Python, select = "cv" in R, --select cv in the shell.
So a message must be built when it is needed, and not when its module is imported.
"""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class Door:
    """Python's wording. R's and the shell's are subclasses, beside their own code."""

    name = "python"

    def literal(self, value: Any) -> str:
        """A value as the user would type it."""
        return repr(value)

    def option(self, name: str) -> str:
        return name

    def setting(self, name: str, value: Any) -> str:
        return f"{self.option(name)}={self.literal(value)}"


_doors = [Door()]  # the last is in use. It is the process's, so worker threads share it


@contextmanager
def speaking(door: Door) -> Iterator[None]:
    _doors.append(door)
    try:
        yield
    finally:
        _doors.pop()


def option(name: str, *value: Any) -> str:
    """An option by its Python name, alone or set to a value."""
    # NumPy scalars are known by their shape, as the shell's --help must not import NumPy.
    plain = [item.item() if getattr(item, "shape", None) == () else item for item in value]
    return _doors[-1].setting(name, *plain) if value else _doors[-1].option(name)


def keyword(name: str) -> str:
    """An option that Python writes with its equals sign and no value."""
    return f"{name}=" if _doors[-1].name == "python" else option(name)


def literal(value: Any) -> str:
    return _doors[-1].literal(value)


def by_door(python: str, **others: str) -> str:
    """Advice that differs by more than an option's spelling. The keywords are `r` and `shell`."""
    return others.get(_doors[-1].name, python)


def listing(items: Iterable[Any], limit: int = 5) -> str:
    """Join the first few items for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def warn(message: str) -> None:
    """Warn at the user's own line."""
    package, frame, level = str(Path(__file__).parents[1]) + os.sep, sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
