"""What is to be solved, whatever the loss: rows, penalties, models, and the `Problem` protocol."""

from pysubshrink.problem.coefficients import Coefficients, Estimate, ManyCoefficients
from pysubshrink.problem.data import Data
from pysubshrink.problem.penalties import PENALTIES, Penalty
from pysubshrink.problem.protocol import Folded, Problem, SearchOptions, Split
from pysubshrink.problem.surface import Solution, Surface
