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
def class_loss(rows: Observed, at: Slopes, classes: Floats | None) -> float:
    """As `evaluate`. It leaves the mean of each side's y in `classes`, which is that of `at`."""
    if classes is None:
        return 0.0
    sides, n, w, total = rows.sides, classes.shape[1], rows.weights, 0.0
    running, scale = classes[sides + 1], classes[sides + 2]
    for i in range(n):
        running[i] = scale[i] = 0.0  # the predictors sum to 0, so their largest is no less
    for k in range(sides, -1, -1):  # each class's predictor, and their largest
        own, eta = classes[k], at.eta[max(k - 1, 0) * n :]
        weight = 1 / sqrt(k * (k + 1)) if k else 0.0
        for i in range(n):
            own[i] = running[i] - k * weight * eta[i]
            running[i] += weight * eta[i]
            scale[i] = max(scale[i], own[i])
    for k in range(sides + 1):
        own = classes[k]
        for i in range(n):
            own[i] = exp(own[i] - scale[i])
            running[i] = running[i] + own[i] if k else own[i]
    for i in range(n):
        total += w[i] * (scale[i] + np.log(running[i]))
        scale[i], running[i] = 1 / running[i], classes[0, i]
    for a in range(sides):  # `running` has the classes up to a, and `own` the next
        mean, own, weight = classes[a], classes[a + 1], 1 / sqrt((a + 1) * (a + 2))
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
def add_couplings(rows: Observed, classes: Floats | None, z: Floats, out: Floats) -> None:
    """Add to `out` the part of Hz that joins different sides of a row."""
    if classes is None:
        return
    n, w = classes.shape[1], rows.weights
    for b in range(rows.sides):
        own, used = z[b * n :], 0
        for i in range(n):
            used += own[i] != 0
        for a in range(rows.sides if used else 0):
            last, bent = max(a, b), out[a * n :]
            early, late = classes[min(a, b)], classes[last]
            weight = 1 / sqrt((last + 1) * (last + 2))
            for i in range(n if a != b else 0):
                bent[i] += w[i] * early[i] * (weight - late[i]) * own[i]


@step
def between_sides(
    rows: Observed, at: Slopes, classes: Floats | None, Zt: Floats, column: int, other: int
) -> float:
    """The Hessian's entry for two rows of Zt, each of which is 0 outside its own side."""
    if classes is None:
        return 0.0
    n, w, total = Zt.shape[1] // rows.sides, rows.weights, 0.0
    a, b = column % rows.sides, other % rows.sides
    first, second = Zt[column, a * n :], Zt[other, b * n :]
    if a == b:
        curvature = at.curvature[a * n :]
        for i in range(n):
            total += curvature[i] * first[i] * second[i]
    last = max(a, b)
    early, late, weight = classes[min(a, b)], classes[last], 1 / sqrt((last + 1) * (last + 2))
    for i in range(len(early) if a != b else 0):  # only the multinomial has classes
        total += w[i] * early[i] * (weight - late[i]) * first[i] * second[i]
    return total
