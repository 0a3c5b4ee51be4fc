"""Kinds of response. A family says what the loss is, and what cannot be done with it."""

from pysubshrink.families.family import Family
from pysubshrink.families.gaussian import Gaussian

__all__ = ["FAMILIES", "GAUSSIAN", "Family"]

GAUSSIAN = Gaussian()
FAMILIES: dict[str, Family] = {GAUSSIAN.name: GAUSSIAN}
