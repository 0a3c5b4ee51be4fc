import gc

import pytest

from pysubshrink.basics.jit import kernel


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
