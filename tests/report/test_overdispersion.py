"""A Poisson summary points to the negative binomial when the counts vary too much."""

import numpy as np

import pysubshrink as ss


def test_only_overdispersed_poisson_fits_point_to_the_negative_binomial():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    mean = np.exp(2 + 0.5 * X[:, 0])
    calm, wild = rng.poisson(mean), rng.poisson(mean * rng.exponential(size=200))

    def is_told(y, family):
        return "Overdispersion" in str(ss.SubsetShrinkage(y, X, family=family).fit(1, 0).summary())

    assert is_told(wild, "poisson")
    assert not is_told(calm, "poisson")
    assert not is_told(wild, "negative_binomial")
