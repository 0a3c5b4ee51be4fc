"""A reading of data on Dask, which leaves each fold's moments and a count of the rows."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink import tuning
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.design import Piece, Stream
from pysubshrink.fitting.inputs.magnitudes import refuse_extremes, sizes_of
from pysubshrink.problem import Data
from pysubshrink.problem.moments import (
    Basis,
    Moments,
    accurate_moments,
    is_tall,
    moments_by_label,
    total,
)

FAN_IN = 4  # scans that one task merges
FOLD_BYTES = 1 << 30  # the most that all folds' moments may take


@dataclass(frozen=True, eq=False)
class Scan:
    """What some partitions hold."""

    parts: dict[Any, Moments]  # by the label of the fold
    lengths: list[int]  # each partition's rows in use
    n_input: int
    n_counted: int
    missing_counts: Counter[str]
    levels: set[tuple[str, Any]]
    held: list[Data]  # the counted rows, for as long as they are too few to be tall
    sizes: np.ndarray | None = None  # the largest that `sizes_of` gives for a partition
    counted: tuple[int, ...] = ()  # each partition's rows of positive weight


def scan(
    stream: Stream, standardize: bool, count: int = 1, seed: int = 0, labels: Any = None
) -> Scan:
    """Read the data into `count` random folds, or into the folds that `labels` gives."""
    p = len(stream.design.names)
    _check_count(count, p)
    found = _one_pass(stream, count, seed, labels, None)
    if found.n_counted == 0 or found.sizes is None:
        return found
    refuse_extremes(found.sizes, stream.design, standardize)
    if count == 1 or is_tall(found.n_counted, p):
        basis = total(list(found.parts.values())).better_basis()
        return found if basis is None else _one_pass(stream, count, seed, labels, basis)
    # Data that turn out small are shuffled as a whole, as they would be in memory.
    X, y, weights = (
        np.concatenate([getattr(rows, name) for rows in found.held])
        for name in ("X", "y", "weights")
    )
    folds = tuning.random_labels(len(y), p, count, seed)
    parts = accurate_moments(Data(X, y, weights=weights), folds, count)
    return replace(found, parts=dict(enumerate(parts)), held=[])


def _one_pass(stream: Stream, count: int, seed: int, labels: Any, basis: Basis | None) -> Scan:
    from dask import delayed

    start, scans, shared = 0, [], delayed(basis, traverse=False)
    for piece, own_labels in stream.pieces(labels, "cv"):
        scans.append(delayed(_scan_piece)(piece, start, count, seed, own_labels, shared))
        if count > 1:  # a row's fold follows from its position, so each piece tells the next
            start = delayed(_count)(piece) + start
    while len(scans) > 1:
        scans = [delayed(_merged)(*scans[i : i + FAN_IN]) for i in range(0, len(scans), FAN_IN)]
    found: Scan = scans[0].compute()
    return found


def _check_count(count: int, p: int) -> None:
    if 8 * count * (p + 1) ** 2 > FOLD_BYTES:
        raise ValueError(f"cv makes {count:,} folds, too many for data on Dask. Use fewer.")


def _count(piece: Piece) -> int:
    return len(piece.y) if piece.weights is None else int(np.count_nonzero(piece.weights))


def _scan_piece(
    piece: Piece, start: int, count: int, seed: int, labels: Any, basis: Basis | None
) -> Scan:
    data, stop = Data(piece.X, piece.y, weights=piece.weights), start + _count(piece)
    codes, names = np.zeros(len(piece.y), dtype=np.intp), range(count)
    if labels is not None:
        codes, names = coded(labels, piece.used)
        _check_count(len(names), piece.X.shape[1])
    elif count > 1:
        codes[data.counted] = tuning.streamed_labels(start, stop, count, seed)
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):  # `sizes` tells of it
        parts = moments_by_label(data, codes, len(names), basis)
    held = []
    if count > 1 and not is_tall(stop, piece.X.shape[1]):
        weights = np.ones(len(piece.y)) if piece.weights is None else piece.weights
        held = [replace(data, weights=weights).rows(data.counted)]
    return Scan(
        parts={name: part for name, part in zip(names, parts, strict=True) if part.count > 0},
        lengths=[len(piece.y)],
        n_input=len(piece.used),
        n_counted=stop - start,
        missing_counts=Counter(piece.missing_counts),
        levels=piece.levels,
        held=held,
        sizes=sizes_of(piece.X, piece.y, piece.weights),
        counted=(stop - start,),
    )


def coded(labels: Any, used: np.ndarray) -> tuple[np.ndarray, Any]:
    if np.shape(labels) != used.shape:
        raise ValueError("cv must have one label for each row, in the partitions of the data.")
    codes, names = pd.factorize(np.asarray(labels)[used])
    if (codes < 0).any():
        raise ValueError("cv has missing labels. Give every row the label of its fold.")
    return codes, names.tolist()


def _merged(*scans: Scan) -> Scan:
    parts: dict[Any, Moments] = {}
    for one in scans:
        for name, part in one.parts.items():
            with np.errstate(over="ignore", invalid="ignore"):
                parts[name] = parts[name] + part if name in parts else part
    return Scan(
        parts=parts,
        lengths=[length for one in scans for length in one.lengths],
        n_input=sum(one.n_input for one in scans),
        n_counted=sum(one.n_counted for one in scans),
        missing_counts=sum((one.missing_counts for one in scans), Counter()),
        levels=set().union(*(one.levels for one in scans)),
        held=[rows for one in scans for rows in one.held],
        sizes=np.max([one.sizes for one in scans if one.sizes is not None], axis=0),
        counted=tuple(count for one in scans for count in one.counted),
    )
