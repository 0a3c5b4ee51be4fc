"""From a problem to the tree's triangle, and from its lists back to models."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.linalg import qr

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.certify.all_sizes.fits import fit_each
from pysubshrink.certify.all_sizes.lists import Lists, new_lists, seed
from pysubshrink.certify.all_sizes.tree import advance
from pysubshrink.certify.all_sizes.triangles import new_stack
from pysubshrink.certify.clock import Clock, Spells
from pysubshrink.certify.goal import MEMORY, Limits
from pysubshrink.certify.ranking import NO_COLUMNS, Ranking
from pysubshrink.problem import Problem, Solution
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search import LeastSquares

SPELL = 10_000_000  # operations between looks at the clock and at Ctrl-C
TURNS = 4  # the spells of the whole tree for each one that goes to the smallest open size


def suits_all_sizes(problem: Problem, k_max: int) -> bool:
    """Whether `best_of_each_size` takes it: least squares without groups or constraints."""
    if not isinstance(problem, LeastSquares):
        return False
    width = problem.p + 1
    is_free = problem.groups is None and problem.rules is None and not problem.data.is_bounded
    rows = min(len(problem.y), width)
    return is_free and 8 * width * rows * (min(k_max, rows) + 4) <= MEMORY


def best_of_each_size(
    problem: Problem,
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
    if not (isinstance(problem, LeastSquares) and suits_all_sizes(problem, k_max)):
        raise ValueError("This tree takes no groups or constraints, nor data of this size.")
    empty = Solution(NO_COLUMNS, np.zeros(0), problem.yy / 2)
    rankings = [Ranking([empty], True, "finished")]
    used = np.setdiff1d(np.flatnonzero(problem.diagonal), left_out)
    if len(used) and k_max and problem.yy:
        root = _Root(problem, used)
        lists = new_lists(root.R, min(k_max, root.rank()), n)
        root.seed(lists, known)
        clock = Clock(limits.time_limit)
        stop = clock.run(_spells(root.R, lists, clock))
        for size in range(1, len(lists.cutoff)):
            found = root.solutions(lists, size)
            is_proven = bool(stop == "finished" or lists.cutoff[size] < 0)
            rankings.append(Ranking(found, is_proven, "finished" if is_proven else stop))
    return rankings + [Ranking([], True, "finished") for _ in range(len(rankings), k_max + 1)]


def _spells(root: Floats, lists: Lists, clock: Clock) -> Spells:
    """Fill the lists. A second tree proves one size after another, in case the first never ends."""
    whole, size, small = new_stack(root, len(lists.cutoff) - 1), 1, new_stack(root, 1)
    with clock.compiling():
        advance(whole, lists, 0)
    for turn in count():
        advance(whole if turn % (TURNS + 1) else small, lists, SPELL)
        if not small.top[0]:
            lists.cutoff[size] = -np.inf
            size += 1
            small = new_stack(root, size)
        if not whole.top[0] or size == len(lists.cutoff):
            return
        yield None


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
        own = [places[model.support] for model in known if len(model.support) < len(lists.cutoff)]
        own = [support for support in own if len(support) and support.min() >= 0]
        supports = np.zeros((len(own), len(lists.cutoff)), dtype=np.int32)
        for row, support in zip(supports, own, strict=True):
            row[: len(support)] = support
        seed(lists, supports, np.array(list(map(len, own)), dtype=np.int64))

    def solutions(self, lists: Lists, size: int) -> list[Solution]:
        """The listed models of one size, best first."""
        supports = lists.supports[size, np.isfinite(lists.rss[size]), :size]
        supports = np.take_along_axis(supports, np.argsort(self.used[supports]), axis=1)
        betas, rss = np.zeros(supports.shape), np.zeros(len(supports))
        fit_each(lists.fitter, np.ascontiguousarray(supports), betas, rss)
        betas *= self.norms[-1] / self.norms[supports]
        models = map(Solution, self.used[supports], betas, (rss * self.problem.yy / 2).tolist())
        return sorted(models, key=lambda model: model.objective)
