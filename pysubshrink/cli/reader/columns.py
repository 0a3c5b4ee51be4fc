"""Many cells, held compactly: a Python object for each would cost ten times the file's size."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import NUMBER, Cell, clean

_FIRST = 20  # a search of a column mostly ends within this many cells
# No number has these letters, and 1.234 or 1,234 is a number with either decimal mark.
_SHOWS_NO_MARK = r"[a-df-zA-DF-Z]|^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True, eq=False)
class Column:
    """Clean texts and, if the file stores numbers as such, those: NaN wherever the text counts."""

    texts: pa.Array
    stored: np.ndarray | None = None

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Column:
        texts = pa.array([x if isinstance(x, str) else "" for x in cells], pa.large_string())
        return cls(texts, np.array([np.nan if isinstance(x, str) else x for x in cells], float))

    @classmethod
    def of_numbers(cls, values: np.ndarray) -> Column:
        return cls(pa.repeat("", len(values)), values.astype(float))

    @classmethod
    def of_fields(cls, batches: Iterable[list[str]]) -> Column:
        """The fields of a text file, which are cleaned a batch at a time."""
        parts = [_cleaned(pa.array(batch, pa.string())) for batch in batches]
        if sum(part.nbytes for part in parts) >= 2**31:
            parts = [part.cast(pa.large_string()) for part in parts]
        return cls(pa.concat_arrays(parts))

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, i: int) -> Cell:
        if self.stored is None or np.isnan(self.stored[i]):
            return self.texts[i].as_py()
        return float(self.stored[i])

    def __iter__(self) -> Iterator[Cell]:
        texts = self.texts.to_pylist()
        if self.stored is None:
            return iter(texts)
        return (text if x != x else x for text, x in zip(texts, self.stored.tolist(), strict=True))

    def take(self, at: np.ndarray) -> Column:
        return Column(self.texts.take(at), None if self.stored is None else self.stored[at])

    def filled(self) -> np.ndarray:
        """True for each cell that is not empty."""
        filled = pc.binary_length(self.texts).to_numpy() > 0
        return filled if self.stored is None else filled | ~np.isnan(self.stored)

    @cached_property
    def _encoded(self) -> tuple[list[Cell], np.ndarray]:
        if self.stored is None:
            encoded = self.texts.dictionary_encode()
            return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        places: dict[Cell, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in self])
        return list(places), codes

    def counts(self) -> dict[Cell, int]:
        """How often each cell occurs, in the order of first appearance."""
        distinct, codes = self._encoded
        return dict(zip(distinct, np.bincount(codes).tolist(), strict=True))

    def map(self, function: Callable[[Cell], object], dtype: type = object) -> np.ndarray:
        """The function's value at each cell. It is called once for cells that are the same."""
        distinct, codes = self._encoded
        return np.fromiter(map(function, distinct), dtype, len(distinct))[codes]

    def containing(self, marks: str, unless: str | None = None) -> Iterator[str]:
        """The texts that have one of these characters, and not the pattern `unless`, lazily."""
        for text in self.texts[:_FIRST].to_pylist():
            if any(x in text for x in marks) and not (unless and re.search(unless, text, re.A)):
                yield text
        texts = self.texts[_FIRST:]
        texts = texts.filter(reduce(pc.or_, (pc.match_substring(texts, mark) for mark in marks)))
        if unless:
            texts = texts.filter(pc.invert(pc.match_substring_regex(texts, unless)))
        yield from (text.as_py() for text in texts.unique())

    def shows(self, mark: str, skip: Callable[[Cell], bool] = lambda _: False) -> bool:
        """Tell whether some cell is a number only with this decimal mark."""
        other = "," if mark == "." else "."
        return not all(map(skip, self.containing(mark))) and any(
            NUMBER[mark].fullmatch(x) and not NUMBER[other].fullmatch(x) and not skip(x)
            for x in self.containing(".,", _SHOWS_NO_MARK)
        )

    def bare_numbers(
        self, is_gap: Callable[[Cell], bool], codes: Iterable[str]
    ) -> tuple[np.ndarray, str] | None:
        """The usual column, of gaps and numbers like -1.5 or 2,5e3, read all at once.

        Gives the values and the mark that was taken as decimal, "" if there is none; or None for
        any other column. A gap that ends in a digit is found only if it is among the `codes`.
        """
        texts = self.texts
        bare = pc.ascii_is_decimal(pc.utf8_slice_codeunits(texts, -1))
        if codes := [code for code in codes if code]:
            bare = pc.and_not(bare, pc.is_in(texts, pa.array(codes, texts.type)))
        if bare.false_count:
            if not all(is_gap(x.as_py()) for x in texts.filter(pc.invert(bare)).unique()):
                return None
            texts = texts.filter(bare)
        marks = set(pc.ascii_trim(texts, "0123456789+-eE").unique().to_pylist()) - {""}
        if marks not in (set(), {"."}, {","}):
            return None
        if marks == {","}:
            texts = pc.replace_substring(texts, ",", ".")
        values = np.full(len(self), np.nan) if self.stored is None else self.stored.copy()
        try:
            values[np.asarray(bare)] = texts.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        return values, "".join(marks)


def _cleaned(texts: pa.Array) -> pa.Array:
    """`clean` for each text. Printable ASCII with single spaces needs only its ends trimmed."""
    texts = pc.ascii_trim(texts, " ")
    odd = pc.or_(pc.invert(pc.ascii_is_printable(texts)), pc.match_substring(texts, "  "))
    encoded = texts.filter(odd).dictionary_encode()
    before = encoded.dictionary.to_pylist()
    if (after := list(map(clean, before))) == before:
        return texts
    return pc.replace_with_mask(texts, odd, pa.array(after, texts.type).take(encoded.indices))
