"""Small fits and a proof, compiled by Numba's own pipeline, against a search of every subset.

The tests compile with basics/pipeline.py, but most versions of Numba do not use it.
"""

import os
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import statsmodels.api as sm

os.environ["_PYSUBSHRINK_NUMBA_PIPELINE"] = "1"

import pysubshrink as ss

K = 3


def check(family, reference, X, y):
    """The fit without a penalty is the best of statsmodels' fits of K columns."""
    subsets = map(list, combinations(X, K))
    fits = (sm.GLM(y, sm.add_constant(X[subset]), reference).fit() for subset in subsets)
    best = min(fits, key=lambda each: each.deviance)
    fit = ss.subshrink("y ~ .", X.assign(y=y), family=family, penalty="none").fit(k=K)
    assert list(fit.selected) == list(best.params.index[1:])
    np.testing.assert_allclose(fit.params[fit.selected], best.params.iloc[1:], rtol=1e-5)
    print(f"{family}: {', '.join(fit.selected)}, as statsmodels finds")
    return fit, best.deviance / 2


def main():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 8)) + rng.normal(size=(80, 1))).add_prefix("x")
    eta = X @ np.linspace(-0.6, 0.6, 8)
    fit, least = check("gaussian", sm.families.Gaussian(), X, rng.normal(eta))
    np.testing.assert_allclose(fit.certify(gap=1e-9).lower_bound, least, rtol=1e-7)
    check("binomial", sm.families.Binomial(), X, rng.binomial(1, 1 / (1 + np.exp(-eta))))
    check("poisson", sm.families.Poisson(), X, rng.poisson(np.exp(eta)))
    assert "pysubshrink.basics.jit" in sys.modules
    assert "pysubshrink.basics.pipeline" not in sys.modules


if __name__ == "__main__":
    main()
