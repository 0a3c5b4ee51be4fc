"""Rows on Dask as a tall problem reads them: each pass encodes every partition once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from pysubshrink import search, tuning
from pysubshrink.design import Piece, Stream
from pysubshrink.families import Family
from pysubshrink.fitting.on_dask.scan import FAN_IN, coded
from pysubshrink.problem import Data


@dataclass(frozen=True, eq=False)
class OnDask:
    """Its parts are `count` random folds, or those that `labels` gives."""

    stream: Stream
    counted: Sequence[int]  # each partition's rows of positive weight
    count: int = 1
    seed: int = 0
    labels: Any = None

    def summed(self, summand: Any, parts: Sequence[Any] | None) -> dict[Any, Any]:
        from dask import delayed

        family, starts = self.stream.design.encoder.family, accumulate(self.counted, initial=0)
        work = delayed(_Pass(family, summand, parts, self.count, self.seed), traverse=False)
        sums = [
            delayed(_Pass.over)(work, piece, start, labels)
            for (piece, labels), start in zip(
                self.stream.pieces(self.labels, "cv"), starts, strict=False
            )
        ]
        while len(sums) > 1:
            sums = [
                delayed(search.added)(*sums[i : i + FAN_IN]) for i in range(0, len(sums), FAN_IN)
            ]
        found: dict[Any, Any] = sums[0].compute()
        return found


@dataclass(frozen=True, eq=False)
class _Pass:
    family: Family
    summand: Any
    parts: Sequence[Any] | None
    count: int
    seed: int

    def over(self, piece: Piece, start: int, labels: Any) -> dict[Any, Any]:
        data = replace(rows_of(piece), family=self.family)
        codes, names = np.zeros(len(piece.y), dtype=np.intp), list(range(self.count))
        if labels is not None:
            codes, names = coded(labels, piece.used)
        elif self.count > 1:
            stop = start + int(data.counted.sum())
            codes[data.counted] = tuning.streamed_labels(start, stop, self.count, self.seed)
        wanted = [i for i, name in enumerate(names) if self.parts is None or name in self.parts]
        sums = search.InMemory(data, codes).summed(self.summand, wanted)
        return {names[code]: value for code, value in sums.items()}


def rows_of(piece: Piece) -> Data:
    return Data(piece.X, piece.encoded, weights=piece.weights, offset=piece.offset)
