"""The rows, and the loss around a linear predictor, as compiled code reads them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pysubshrink.basics.arrays import Floats, Ints

# Compiled code knows a loss by one of these codes.
LOGISTIC, POISSON, NEGATIVE_BINOMIAL, GAMMA, EFRON, BRESLOW, SQUARES = range(7)
TWEEDIE, MULTINOMIAL = 7, 8
GAP = 2.0  # the y of the last rows of a logistic loss, whose η is the gap between two thresholds

Links = NDArray[np.uint32]  # as [link, source or target]; see links.py


class Observed(NamedTuple):
    """The rows of positive weight. Cox's are sorted by stratum, and then by falling time."""

    loss: int
    y: Floats  # the count, the share of successes, or 1 for an event
    log_y: Floats  # 0 where y is 0
    weights: Floats
    offset: Floats
    size: float  # the negative binomial's 1 / dispersion, or Tweedie's power
    constant: float  # added to the loss, so that it is half the deviance
    starts: Ints  # for Cox: block b, the rows starts[b]:starts[b + 1], has one stratum and time
    continues: Ints  # for Cox: 1 if a block is in the stratum of the block before it
    sides: int = 1  # with a matrix of coefficients, the rows are this many runs of equal length
    # Where risk sets do not only grow, no block continues another. These bring it its other rows.
    links: Links = np.zeros((0, 2), dtype=np.uint32)
    log_factors: Floats = np.zeros(0)  # of each link

    @property
    def n_nodes(self) -> int:
        """How many the links may refer to."""
        return max(len(self.y) + len(self.continues), int(self.links.max(initial=0)) + 1)


class Slopes(NamedTuple):
    """The loss around the linear predictor `eta`, as `evaluate` leaves it.

    `classes` and `shares` are None unless there are links or a matrix of coefficients. A step that
    is handed None compiles to nothing, so other models do not wait for code that they never run.
    """

    eta: Floats
    residual: Floats  # −∂loss/∂η
    curvature: Floats  # ∂²loss/∂η², less for Cox the part that `bend` adds
    classes: Floats | None  # for the multinomial: work space, whose first rows end as means of y
    # The rest is for Cox. Within a block, risks are relative to the largest η so far.
    risk: Floats  # weight · exp(η)
    carry: Floats  # for each block, what turns sums in the last block's units into its own
    at_risk: Floats  # for each block, a term for all its rows at risk
    at_event: Floats  # and a correction for those that have the event
    # With Efron's denominators D_l = R − f_l·E, the sums of w/D², w·f/D² and w·f²/D².
    squares: Floats
    crosses: Floats
    tied_squares: Floats
    shares: Floats | None  # for each link, what turns sums in its source's units into its target's
    sums: Floats  # work space, for each node of the links


def new_slopes(rows: Observed, *, has_matrix: bool = False) -> Slopes:
    n, blocks, links = len(rows.y), len(rows.continues), len(rows.links)
    classes = shares = None
    if has_matrix or links or rows.loss == MULTINOMIAL:
        classes = np.zeros((rows.sides + 3, n // rows.sides if rows.loss == MULTINOMIAL else 0))
        shares = np.zeros(links)
    risk, sums = np.zeros(n if blocks else 0), np.zeros(rows.n_nodes if links else 0)
    return Slopes._make([*np.zeros((3, n)), classes, risk, *np.zeros((6, blocks)), shares, sums])
