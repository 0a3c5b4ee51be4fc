"""One depth-first tree for every size: each node takes its first free column in, then drops it.

No subset fits better than all of a node's columns together. One that keeps only t of the free
columns also lacks one of the t + 1 costliest, and pays at least that cost.
"""

from pysubshrink.basics.jit import inline, kernel, sqrt
from pysubshrink.certify.all_sizes.lists import Lists, offer
from pysubshrink.certify.all_sizes.triangles import (
    Stack,
    drop_first,
    least_rss,
    sort,
    take_first,
)
from pysubshrink.problem.exact import DEPENDENT

DOUBTFUL = 100 * DEPENDENT  # columns that span a larger volume are independent in any order
MARGIN = 1e-12  # more than rounding can move the screen of single columns


@kernel
def advance(stack: Stack, lists: Lists, budget: int) -> None:
    """Visit nodes for about `budget` operations."""
    while budget > 0 and stack.top[0] > 0:
        d = stack.top[0] - 1
        m, rows = len(stack.work) - stack.first[d], stack.n_rows[d]
        budget -= 50 + m
        if stack.is_new[d]:
            stack.is_new[d], is_unsorted = False, d == 0
            checking = lists.fitter.work.shape[1] * d * d if stack.volume[d] < DOUBTFUL else 0
            budget -= (rows + checking) * _offer_singles(stack, lists, d)
        elif _is_promising(stack, lists, d, 1):
            drop_first(stack, d)
            is_unsorted = True
            budget -= m * rows
        else:
            stack.top[0] = d
            continue
        if is_unsorted and _is_promising(stack, lists, d, 0):
            budget -= sort(stack, d)
        if _is_promising(stack, lists, d, 0):
            take_first(stack, d)
        else:
            stack.top[0] = d


@inline
def _is_promising(stack: Stack, lists: Lists, d: int, dropped: int) -> bool:
    """Whether two or more free columns, not of the first `dropped`, could make a listed subset."""
    rss, costs = least_rss(stack, d), stack.costs[stack.home[d], stack.first[d] :]
    for t in range(2, min(len(costs) - dropped, len(stack.support) - d)):
        if rss + costs[0 if dropped else t] < lists.cutoff[d + t]:
            return True
    return False


@inline
def _offer_singles(stack: Stack, lists: Lists, d: int) -> int:
    """Offer the columns that are in with each free one. Returns how many passed the screen."""
    first, passed = stack.first[d], 0
    products, squares = stack.products[d, first:], stack.squares[d, first:]
    if least_rss(stack, d) >= lists.cutoff[d + 1]:
        return 0
    for j in range(len(products) - 1):
        needed = max(products[-1] - lists.cutoff[d + 1], 0.0)
        if products[j] * products[j] >= needed * squares[j] - MARGIN:
            _offer_single(stack, lists, d, first + j)
            passed += 1
    return passed


@inline
def _offer_single(stack: Stack, lists: Lists, d: int, place: int) -> None:
    home = stack.home[d]
    R, rows = stack.R[home, d - home :], stack.n_rows[d]
    filled = min(place - stack.first[d] + 1, rows)
    square = product = rss = 0.0
    for i in range(filled):
        square += R[i, place] * R[i, place]
        product += R[i, place] * R[i, -1]
    if square > DEPENDENT**2:
        for i in range(rows):
            rss += (R[i, -1] - (product / square * R[i, place] if i < filled else 0.0)) ** 2
        stack.support[d] = stack.columns[home, place]
        offer(lists, stack.support, d + 1, rss, stack.volume[d] * sqrt(square) < DOUBTFUL)
