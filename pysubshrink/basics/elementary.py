"""exp and log1p as plain arithmetic, correct to a few units in the last place.

A loop that calls the C library's functions handles one row at a time. One that uses these is
vectorised, and is several times as fast.
"""

import math

import numpy as np

from pysubshrink.basics.jit import inline

LN2 = math.log(2)
EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
ATANH_SERIES = tuple(1 / power for power in range(21, 0, -2))


@inline
def exp(x: float) -> float:
    """eˣ = 2ᵏ·eʳ, with r small. Beyond floating point's range it is 1e-308 or infinite."""
    inside = min(max(x, -708.0), 709.0)
    k = np.floor(inside / LN2 + 0.5)
    r, series = inside - k * LN2, 0.0
    for coefficient in EXP_SERIES:
        series = series * r + coefficient
    # Adding 2⁵² leaves k + 1023 in the low bits, from where it is shifted into the exponent.
    bits = np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52
    return series * np.int64(bits).view(np.float64) if x <= 709.0 else math.inf


@inline
def log1p_of_fraction(x: float) -> float:
    """log(1 + x) for x from 0 to 1, from log z = 2·atanh((z − 1) / (z + 1)) with z near 1."""
    is_halved = x > 0.4
    s, series = (x - 1 if is_halved else x) / (x + (3 if is_halved else 2)), 0.0
    for coefficient in ATANH_SERIES:
        series = series * (s * s) + coefficient
    return 2 * s * series + (LN2 if is_halved else 0.0)
