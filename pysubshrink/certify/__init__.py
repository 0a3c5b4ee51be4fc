"""Lower bounds and proofs of optimality for one cell of the grid."""

from pysubshrink.certify.all_sizes.solver import best_of_each_size, suits_all_sizes
from pysubshrink.certify.clock import Clock
from pysubshrink.certify.goal import Goal, Limits, Proof, SquaresGoal, is_optimal, settled
from pysubshrink.certify.ranking import Ranking, best_few
from pysubshrink.certify.solve import default_gap, goal_of, prove
