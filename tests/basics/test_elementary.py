import numpy as np

from pysubshrink.basics.elementary import exp, log1p_of_fraction
from pysubshrink.basics.jit import kernel


@kernel
def apply_both(x, fractions, exps, logs):
    for i in range(len(x)):
        exps[i], logs[i] = exp(x[i]), log1p_of_fraction(fractions[i])


def test_exp_and_log1p_equal_numpys():
    x = np.r_[np.linspace(-708, 709, 2001), np.linspace(-3, 3, 2001), 710, np.nan]
    fractions = np.r_[np.geomspace(1e-300, 1, 2001), np.linspace(0, 1, 2003)]
    exps, logs = np.empty((2, len(x)))
    apply_both(x, fractions, exps, logs)
    np.testing.assert_allclose(exps[:2001], np.exp(x[:2001]), rtol=1e-13)
    np.testing.assert_allclose(exps[2001:-2], np.exp(x[2001:-2]), rtol=2e-15)
    assert not np.isfinite(exps[-2:]).any()
    np.testing.assert_allclose(logs, np.log1p(fractions), rtol=2e-15)
