"""The n best subsets of every size, for least squares with no penalty, in one tree.

The tree is that of Gatu and Kontoghiorghes (2006), which drops columns from a QR factor, with the
sorting of Hofmann, Gatu and Kontoghiorghes (2007).
"""

from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter

import numpy as np
from scipy.linalg import qr

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.certify.all_sizes.lists import Lists, new_lists, seed
from pysubshrink.certify.all_sizes.tree import advance
from pysubshrink.certify.all_sizes.triangles import new_stack
from pysubshrink.certify.goal import Limits, Stop
from pysubshrink.certify.ranking import NO_COLUMNS, Ranking
from pysubshrink.search import LeastSquares, Problem, Solution
from pysubshrink.search.exact import DEPENDENT

MEMORY = 1 << 30  # bytes, for the triangles
SPELL = 10_000_000  # operations between looks at the clock and at Ctrl-C
TURNS = 4  # the spells of the whole tree for each one that goes to the smallest open size
BATCH = 1 << 20  # entries of the subsets that are solved at a time


def suits_all_sizes(problem: Problem | LeastSquares, k_max: int) -> bool:
    """Whether `best_of_each_size` takes it: least squares without groups or constraints."""
    if not isinstance(problem, LeastSquares):
        return False
    constraints, width = problem.data.constraints, problem.p + 1
    is_bounded = constraints is not None and len(constraints.bounded(np.arange(problem.p))) > 0
    is_free = problem.groups is None and problem.rules is None and not is_bounded
    rows = min(len(problem.y), width)
    return is_free and 8 * width * rows * (min(k_max, rows) + 4) <= MEMORY


def best_of_each_size(
    problem: LeastSquares,
    k_max: int,
    n: int,
    limits: Limits,
    *,
    known: Sequence[Solution] = (),
    left_out: Ints = NO_COLUMNS,
) -> list[Ranking]:
    """For each size from 0 to `k_max`, the n best subsets of that many independent columns.

    `known` models start the lists off, and the `left_out` columns are ignored. If time runs out,
    the smallest sizes may still be proven.
    """
    if not suits_all_sizes(problem, k_max):
        raise ValueError("This tree takes no groups or constraints, nor data of this size.")
    empty = Solution(NO_COLUMNS, np.zeros(0), problem.yy / 2)
    rankings = [Ranking([empty], True, "finished")]
    used = np.setdiff1d(np.flatnonzero(problem.diagonal), left_out)
    if len(used) and k_max and problem.yy:
        root = _Root(problem, used)
        lists = new_lists(root.R.T[:-1], min(k_max, root.rank()), n)
        root.seed(lists, known)
        stop = _search(root.R, lists, limits.time_limit)
        for size in range(1, len(lists.cutoff)):
            found = root.solutions(lists.supports[size, np.isfinite(lists.rss[size]), :size])
            is_proven = bool(stop == "finished" or lists.cutoff[size] < 0)
            rankings.append(Ranking(found, is_proven, "finished" if is_proven else stop))
    return rankings + [Ranking([], True, "finished") for _ in range(len(rankings), k_max + 1)]


def _search(root: Floats, lists: Lists, time_limit: float) -> Stop:
    """Fill the lists. A second tree proves one size after another, in case the first never ends."""
    whole, size, small = new_stack(root, len(lists.cutoff) - 1), 1, new_stack(root, 1)
    with suppress(KeyboardInterrupt):
        advance(whole, lists, 0)  # compiling is not on the clock
        deadline, turn = perf_counter() + time_limit, 0
        while whole.top[0] and size < len(lists.cutoff):
            stop_if_asked()
            if turn and perf_counter() >= deadline:
                return "time limit"
            advance(whole if turn % (TURNS + 1) else small, lists, SPELL)
            turn += 1
            if not small.top[0]:
                lists.cutoff[size] = -np.inf
                size += 1
                small = new_stack(root, size)
        return "finished"
    return "interrupted"


class _Root:
    """The triangle `R` of the used columns and y, each of unit norm, most correlated first."""

    def __init__(self, problem: LeastSquares, used: Ints) -> None:
        pulls = problem.c[used] ** 2 / problem.diagonal[used]
        self.problem, self.used = problem, used[np.argsort(-pulls, kind="stable")]
        both = np.column_stack([problem.columns(self.used), problem.y])
        R = np.asarray(np.linalg.qr(both, mode="r"))
        self.norms = np.linalg.norm(R, axis=0)
        self.R = R / self.norms

    def rank(self) -> int:
        """No more columns than this are independent. It errs on the high side."""
        R = qr(self.R[:, :-1], mode="r", pivoting=True)[0]
        return int(np.sum(np.abs(np.diag(R)) > DEPENDENT / 100))

    def seed(self, lists: Lists, known: Sequence[Solution]) -> None:
        places = np.full(self.problem.p, -1, dtype=np.int32)
        places[self.used] = np.arange(len(self.used))
        supports = [places[model.support] for model in known]
        for size in range(1, len(lists.cutoff)):
            if own := [each for each in supports if len(each) == size and each.min() >= 0]:
                seed(lists, np.array(own), self._factors(np.array(own))[1])

    def solutions(self, supports: Ints) -> list[Solution]:
        """The models on these rows of places, best first."""
        found: list[Solution] = []
        supports = np.take_along_axis(supports, np.argsort(self.used[supports]), axis=1)
        count = max(BATCH // (len(self.R) * supports.shape[1]), 1)
        for start in range(0, len(supports), count):
            batch = supports[start : start + count]
            R, rss = self._factors(batch)
            betas = np.linalg.solve(R[:, :, :-1], R[:, :, -1:])[:, :, 0]
            betas *= self.norms[-1] / self.norms[batch]
            found += map(Solution, self.used[batch], betas, (rss * self.problem.yy / 2).tolist())
        return sorted(found, key=lambda model: model.objective)

    def _factors(self, supports: Ints) -> tuple[Floats, Floats]:
        """For each subset, its rows of the triangle of its columns and y, and its RSS."""
        count, size = supports.shape
        with_y = np.column_stack([supports, np.full(count, -1)])
        R = np.asarray(np.linalg.qr(self.R.T[with_y].transpose(0, 2, 1), mode="r"))
        return R[:, :size], np.sum(R[:, size:, size] ** 2, axis=1)
