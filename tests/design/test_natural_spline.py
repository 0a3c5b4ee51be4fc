"""ns(), against R's splines::ns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss

DATA = {"x": [0, 0, 0, 0, 1, 2, 3, 5, 8, 13], "y": np.sin(np.arange(10))}
# R's predict(ns(x, ...), c(-2, 4, 15)). With df=4, a knot falls on the lower bound.
IN_R = {
    "ns(x, 1)": [[-0.1233513], [0.2467027], [0.9251351]],
    "ns(x, df=2)": [[-0.3361186, 0.1783486], [0.4851828, -0.160454], [0.1199853, 1.1812323]],
    "ns(x, df=4)": [
        [0, 1.2216979, -2.8745833, 1.6528854],
        [0.5787885, 0.3446398, 0.1218345, -0.0474099],
        [0, -0.474359, 0.4102564, 1.0641026],
    ],
    "ns(x, knots=[2, 6], intercept=True)": [
        [-1.0750421, -0.4094814, 1.0529523, -0.6434708],
        [0.6153416, 0.2472109, 0.1595197, -0.0873833],
        [0, -0.5080972, 0.4493927, 1.0587045],
    ],
    "ns(x, 3, lower_bound=1, upper_bound=10)": [
        [0.6410865, -1.5084387, 0.8673523],
        [0.1884253, 0.5587777, -0.2986523],
        [-1.3341605, 0.4921423, 1.8420182],
    ],
}


@pytest.mark.parametrize("term", IN_R)
def test_the_columns_are_those_of_r_also_when_saved(term, tmp_path):
    fit = ss.subshrink(f"y ~ 0 + {term}", DATA, penalty="none").fit(k=4)
    fit.save(tmp_path / "model.json")
    for copy in (fit, ss.load(tmp_path / "model.json")):
        found = copy.design_matrix(pd.DataFrame({"x": [-2, 4, 15]}), selected=True)
        assert_allclose(found, IN_R[term], atol=1e-6)


@pytest.mark.parametrize(
    ("term", "cause"), [("ns(x, 0)", "df must be"), ("ns(x, knots=[20])", "strictly inside")]
)
def test_impossible_knots_are_refused(term, cause):
    with pytest.raises(ValueError, match=cause):
        ss.subshrink(f"y ~ {term}", DATA)
