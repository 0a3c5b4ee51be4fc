"""A Dask array or frame as a list of partitions, and the vectors that go with its rows."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.tables.table import has_index


def is_dask(data: Any) -> bool:
    """Tell a Dask array, frame or series, without importing Dask."""
    return hasattr(data, "__dask_graph__") and hasattr(data, "_meta")


def is_array(data: Any) -> bool:
    """Tell a Dask array from a Dask frame or series."""
    return hasattr(data, "chunks") and not hasattr(data, "divisions")


def whole_rows(data: Any, argument: str) -> Any:
    """Return the data in partitions that each hold whole rows."""
    if not is_array(data):
        return data
    if data.ndim not in (1, 2) or not isinstance(data._meta, np.ndarray):
        raise ValueError(f"On Dask, {argument} must be a dense vector or matrix.")
    if argument != "cv" and data.dtype.kind not in "biuf":
        raise ValueError(f"On Dask, {argument} must hold real numbers, not {data.dtype}.")
    return data if data.ndim == 1 or data.numblocks[1] == 1 else data.rechunk({1: -1})


def partitions(data: Any, *, alone: bool = False) -> list[Any]:
    """Return a delayed value for each partition.

    Optimising merges a read with its use, so it is only for data that are read `alone`. Otherwise
    a y and an X from one source would each read it.
    """
    parts = data.to_delayed(optimize_graph=alone)
    return list(parts.ravel() if is_array(data) else parts)


def alongside(vector: Any, argument: str, data: Any, parts: list[Any]) -> list[Any]:
    """Cut a value per row as `data` is cut into `parts`. None and names stay as they are."""
    from dask import delayed

    if vector is None or isinstance(vector, str):
        return [vector] * len(parts)
    if not is_dask(vector):
        if np.ndim(vector) == 0:
            raise ValueError(f"{argument} must have one value for each row, not {vector!r}.")
        whole = delayed(vector if has_index(vector) else np.asarray(vector), traverse=False)
        start, pieces = 0, []
        for i, part in enumerate(parts):
            stop = delayed(len)(part) + start
            pieces.append(delayed(_cut)(whole, argument, start, stop, i == len(parts) - 1))
            start = stop
        return pieces
    vector = whole_rows(vector, argument)
    if is_array(vector) and is_array(data) and not np.isnan([vector.shape[0], data.shape[0]]).any():
        if len(vector) != len(data):
            raise _mismatch(argument, len(vector))
        vector = vector.rechunk({0: data.chunks[0]})
    if vector.npartitions != len(parts):
        raise ValueError(
            f"{argument} has {vector.npartitions} partitions, but the data have {len(parts)}. "
            "Take both from one Dask frame, or call compute_chunk_sizes() on both arrays."
        )
    return partitions(vector)


def _cut(vector: Any, argument: str, start: int, stop: int, is_last: bool) -> Any:
    if len(vector) < stop or (is_last and len(vector) > stop):
        raise _mismatch(argument, len(vector))
    return getattr(vector, "iloc", vector)[start:stop]


def _mismatch(argument: str, length: int) -> ValueError:
    return ValueError(
        f"The lengths differ: {argument} has {length} values, which is not the number of rows. "
        "Give one for each row, counting rows with missing values."
    )


def joined(pieces: list[Any], like: Any, lengths: Any = None) -> Any:
    """Return delayed Series as one Dask vector of the kind of `like`, by default cut as it is."""
    if is_array(like):
        import dask.array as da

        pairs = zip(pieces, lengths or like.chunks[0], strict=True)
        return da.concatenate([da.from_delayed(x.to_numpy(), (n,), np.float64) for x, n in pairs])
    import dask.dataframe as dd

    return dd.from_delayed(pieces, pd.Series(index=like._meta.index, dtype=np.float64))
