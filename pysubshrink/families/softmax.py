"""The multinomial loss as compiled code.

K classes have K − 1 sides, which are their orthonormal Helmert contrasts. Side a has the weight
1 / √((a + 1)(a + 2)) in each of the first a + 1 classes, and minus their sum in the next. A row's y
is its class in those terms, so its loss is log Σ exp(class's predictor) − y·η.
"""

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.elementary import exp
from pysubshrink.basics.jit import sqrt, step
from pysubshrink.families.observed import Observed, Slopes


@step
def class_loss(rows: Observed, at: Slopes) -> float:
    """As `evaluate`. It leaves the mean of each side's y in `at.classes`."""
    sides, n, w, total = rows.sides, at.classes.shape[1], rows.weights, 0.0
    running, scale = at.classes[sides + 1], at.classes[sides + 2]
    for i in range(n):
        running[i] = scale[i] = 0.0  # the predictors sum to 0, so their largest is no less
    for k in range(sides, -1, -1):  # each class's predictor, and their largest
        own, eta = at.classes[k], at.eta[max(k - 1, 0) * n :]
        weight = 1 / sqrt(k * (k + 1)) if k else 0.0
        for i in range(n):
            own[i] = running[i] - k * weight * eta[i]
            running[i] += weight * eta[i]
            scale[i] = max(scale[i], own[i])
    for k in range(sides + 1):
        own = at.classes[k]
        for i in range(n):
            own[i] = exp(own[i] - scale[i])
            running[i] = running[i] + own[i] if k else own[i]
    for i in range(n):
        total += w[i] * (scale[i] + np.log(running[i]))
        scale[i], running[i] = 1 / running[i], at.classes[0, i]
    for a in range(sides):  # `running` has the classes up to a, and `own` the next
        mean, own, weight = at.classes[a], at.classes[a + 1], 1 / sqrt((a + 1) * (a + 2))
        y, eta = rows.y[a * n :], at.eta[a * n :]
        residual, curvature = at.residual[a * n :], at.curvature[a * n :]
        for i in range(n):
            first, last = running[i] * scale[i], own[i] * scale[i]
            running[i] += own[i]
            value = mean[i] = weight * (first - (a + 1) * last)
            total -= w[i] * y[i] * eta[i]
            residual[i] = w[i] * (y[i] - value)
            curvature[i] = w[i] * max(weight**2 * (first + (a + 1) ** 2 * last) - value**2, 0.0)
    return total


@step
def add_couplings(rows: Observed, at: Slopes, z: Floats, out: Floats) -> None:
    """Add to `out` the part of Hz that joins different sides of a row."""
    n, w = at.classes.shape[1], rows.weights
    for b in range(rows.sides):
        own, used = z[b * n :], 0
        for i in range(n):
            used += own[i] != 0
        for a in range(rows.sides if used else 0):
            last, bent = max(a, b), out[a * n :]
            early, late = at.classes[min(a, b)], at.classes[last]
            weight = 1 / sqrt((last + 1) * (last + 2))
            for i in range(n if a != b else 0):
                bent[i] += w[i] * early[i] * (weight - late[i]) * own[i]


@step
def between_sides(rows: Observed, at: Slopes, z: Floats, a: int, other: Floats, b: int) -> float:
    """zᵀH·other, for any loss with sides, if z has only the side a and `other` only the side b."""
    n, w, total = len(z) // rows.sides, rows.weights, 0.0
    first, second = z[a * n :], other[b * n :]
    if a == b:
        curvature = at.curvature[a * n :]
        for i in range(n):
            total += curvature[i] * first[i] * second[i]
    last = max(a, b)
    early, late, weight = at.classes[min(a, b)], at.classes[last], 1 / sqrt((last + 1) * (last + 2))
    for i in range(len(early) if a != b else 0):  # only the multinomial has classes
        total += w[i] * early[i] * (weight - late[i]) * first[i] * second[i]
    return total
