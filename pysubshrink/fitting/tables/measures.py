"""The measures of fit by which subsets of different sizes are compared."""

from collections.abc import Sequence

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Family
from pysubshrink.problem import Solution
from pysubshrink.search.nearby import Subsets


def measures(
    subsets: Subsets, family: Family, models: Sequence[Solution]
) -> tuple[dict[str, Floats], float | None]:
    """A column of values for each measure, and the σ of Cp.

    The criteria count coefficients, which is no guide to a shrunk fit, so those need λ = 0.
    """
    problem, penalty, lam = subsets.problem, subsets.penalty, subsets.lam
    deviances = 2 * np.array([one.objective - lam * penalty.value(one.beta) for one in models])
    if lam:
        return {family.words.deviance: deviances}, None
    df = np.array([problem.n_parameters(penalty, one) for one in models])
    fits = (problem.estimate(penalty, lam, one.support) for one in models)
    criteria, sigma = problem.measures(deviances, df + family.n_extra_parameters, fits)
    return {family.words.deviance: deviances} | criteria, sigma
