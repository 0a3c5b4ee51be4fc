import gc
from typing import NamedTuple

import numpy as np
import pytest

from pysubshrink.basics.jit import inline, kernel, step


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(collecting):
    @kernel
    def double(x):
        return 2 * x

    (gc.enable if collecting else gc.disable)()
    try:
        assert double(4) == 8
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


class Inner(NamedTuple):
    values: np.ndarray
    scale: float


class Outer(NamedTuple):
    count: int
    first: Inner
    second: Inner


Inner.__module__ = Outer.__module__ = "pysubshrink.toy"  # so that they are passed by address


@step
def scaled(inner, i):
    return inner.scale * inner.values[i]


@inline
def larger(a, b):
    return a if a.scale > b.scale else b


def shuffle_tuples(outer):
    total, old, new = 0.0, outer.first, outer.second
    for i in range(outer.count):
        old, new = new, Inner(old.values, old.scale + i)
        outer.first.values[i] += 1
        total += scaled(old, i) - 2 * scaled(new, i) + scaled(larger(new, outer.second), i)
    return total + scaled(outer.first, 0)


def test_tuples_may_be_nested_built_swapped_and_returned(monkeypatch):
    def toy():
        return Outer(4, Inner(np.arange(4.0), 2.0), Inner(np.arange(4.0) ** 2, 3.0))

    monkeypatch.setattr("pysubshrink.basics.jit._cache_under", lambda compiled, key: None)
    compiled = kernel(shuffle_tuples)(toy())
    for name in ("scaled", "larger"):
        monkeypatch.setitem(globals(), name, getattr(globals()[name], "py_func", globals()[name]))
    assert compiled == shuffle_tuples(toy())
