"""Many cells, held compactly: a Python object for each would cost ten times the file's size."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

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
    def of_fields(cls, batches: Iterable[pa.Array]) -> Column:
        """The fields of a text file, which are cleaned a batch at a time."""
        parts = list(map(_cleaned, batches))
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
        offsets = _layout(self.texts)[0]
        filled = offsets[1:] > offsets[:-1]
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
        data = _layout(texts)[1].tobytes()
        if any(mark.encode() in data for mark in marks):
            texts = texts.filter(pc.match_substring_regex(texts, f"[{marks}]"))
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
        offsets, data = _layout(self.texts)
        bare = offsets[1:] > offsets[:-1]
        last = data[offsets[1:][bare] - 1]
        bare[bare] = (last >= ord("0")) & (last <= ord("9"))
        if codes := [code for code in codes if code]:
            coded = pc.is_in(self.texts, pa.array(codes, self.texts.type))
            bare &= ~coded.to_numpy(zero_copy_only=False)
        texts = self.texts
        if not bare.all():
            if not all(is_gap(x.as_py()) for x in texts.filter(~bare).unique()):
                return None
            texts = texts.filter(bare)
        offsets, data = _layout(texts)
        characters = data.tobytes()
        mark = "," if b"," in characters else "." if b"." in characters else ""
        if characters.translate(None, b"0123456789+-eE" + mark.encode()):
            return None
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(characters.replace(b",", b"."))]
        values = np.full(len(self), np.nan) if self.stored is None else self.stored.copy()
        try:
            values[bare] = pa.Array.from_buffers(texts.type, len(texts), buffers).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        return values, mark


def _layout(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts, with the end of the last; and the UTF-8 bytes of them all."""
    kind = np.int64 if texts.type == pa.large_string() else np.int32
    if not len(texts):
        return np.zeros(1, kind), np.zeros(0, np.uint8)
    _, starts, characters = texts.buffers()
    offsets = np.frombuffer(starts, kind, texts.offset + len(texts) + 1)[texts.offset :]
    data = np.frombuffer(characters or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0] if offsets[0] else offsets, data


def _cleaned(texts: pa.Array) -> pa.Array:
    """`clean` for each text. Printable ASCII with single spaces needs only its ends trimmed."""
    if (_layout(texts)[1] == ord(" ")).any():
        texts = pc.ascii_trim(texts, " ")
    offsets, data = _layout(texts)
    odd, space = (data < ord(" ")) | (data > ord("~")), data == ord(" ")
    odd[1:] |= space[1:] & space[:-1]
    if not odd.any():
        return texts
    suspect = np.zeros(len(texts), bool)
    suspect[np.searchsorted(offsets, np.flatnonzero(odd), "right") - 1] = True
    encoded = texts.filter(suspect).dictionary_encode()
    before = encoded.dictionary.to_pylist()
    if (after := list(map(clean, before))) == before:
        return texts
    return pc.replace_with_mask(texts, suspect, pa.array(after, texts.type).take(encoded.indices))
