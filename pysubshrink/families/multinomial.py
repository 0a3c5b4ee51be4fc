"""Multinomial logistic regression, for classes that have no order."""

import numpy as np
from scipy.linalg import helmert
from scipy.special import log_softmax

from pysubshrink.basics.arrays import Floats
from pysubshrink.families.family import Words
from pysubshrink.families.layout import Sides
from pysubshrink.families.observed import MULTINOMIAL
from pysubshrink.families.several import Classes

LEAST_SHARE = 1e-13  # where the fit starts for a class that some rows lack


class Multinomial(Classes):
    """Each class has coefficients of its own. Those of a column sum to 0 over the classes."""

    name, loss = "multinomial", MULTINOMIAL
    words = Words(
        "Multinomial Regression", "½·deviance", "deviance", "probability", linear="log odds"
    )
    assumption = "independent rows whose log odds of any two classes are linear in the columns"
    has_matrix = True

    @property
    def width(self) -> int:
        return len(self.labels) - 1

    def facts(self) -> list[tuple[str, str]]:
        return [("Classes", str(len(self.labels)))]

    def log_chances(self, eta: Floats) -> Floats:
        return np.asarray(log_softmax(eta, axis=-1))

    def layout(self, y: Floats, weights: Floats) -> Sides:
        """Classes are contrasted in order of size, so that their names can change no search."""
        classes, count = self.classes(y), len(self.labels)
        totals, firsts = np.bincount(classes, weights, count), np.full(count, len(y))
        np.minimum.at(firsts, classes, np.arange(len(y)))
        basis = helmert(count)[:, np.argsort(np.lexsort((firsts, -totals)))]
        return Sides(len(y), basis @ np.log(np.maximum(totals / totals.sum(), LEAST_SHARE)), basis)

    def stacked(self, y: Floats, weights: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
        sides = self.layout(y, weights).basis[:, self.classes(y)]
        return sides.ravel(), np.tile(weights, self.width), np.zeros(sides.size)
