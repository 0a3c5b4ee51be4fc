"""The names of an array's columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class NamedColumns(NamedTuple):
    """A dense or sparse matrix whose columns have other names than the default ones."""

    matrix: Any
    names: Sequence[str]


@dataclass(frozen=True)
class Numbered(Sequence[str]):
    """x1, x2, …, made only when asked for: a sparse matrix may have millions of columns."""

    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, at: Any) -> Any:
        numbers = range(1, self.size + 1)[at]
        return [f"x{j}" for j in numbers] if isinstance(at, slice) else f"x{numbers}"

    def __iter__(self) -> Iterator[str]:
        return (f"x{j}" for j in range(1, self.size + 1))

    def __contains__(self, name: object) -> bool:
        match = isinstance(name, str) and re.fullmatch(r"x([1-9][0-9]*)", name)
        return bool(match and int(match[1]) <= self.size)

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        if value not in self or int(value[1:]) - 1 not in range(self.size)[start:stop]:
            raise ValueError(f"No column is named {value!r}.")
        return int(value[1:]) - 1
