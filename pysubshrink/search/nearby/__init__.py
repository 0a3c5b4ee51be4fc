"""Models near a good one, for any loss: the quadratic proposes, and `Problem.refit` confirms."""

from pysubshrink.search.nearby.beam import Beam
from pysubshrink.search.nearby.subsets import Subsets
from pysubshrink.search.nearby.swaps import best_swaps
