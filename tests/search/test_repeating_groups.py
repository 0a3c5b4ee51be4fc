"""Groups whose columns add up to the intercept, as all the levels of a factor do."""

import numpy as np
import pytest

from pysubshrink import SubsetShrinkage


@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"])
@pytest.mark.parametrize("k", [1, 2])
def test_an_unshrunk_fit_is_least_squares(penalty, k):
    rng = np.random.default_rng(0)
    level, x = np.repeat(range(4), [15, 20, 40, 25]), rng.normal(size=100)
    X, y = np.c_[np.eye(4)[level], x], 5 * (level == 0) + x + rng.normal(size=100)
    fit = SubsetShrinkage(y, X, groups=[1, 1, 1, 1, 2], penalty=penalty).fit(k=k, lam=0)
    best = X[:, : 3 + k]
    np.testing.assert_allclose(fit.predict(X), best @ np.linalg.lstsq(best, y, rcond=None)[0])
