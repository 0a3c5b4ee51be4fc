"""Branch and bound, depth first. Every node is closed through `prunes` or `close`."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel
from pysubshrink.certify.implications import FREE, IN, OUT, count_units, imply
from pysubshrink.certify.likelihood.bounds import LAST, LEVEL, NEXT, TOP_SUM, bound_of, weigh_units
from pysubshrink.certify.likelihood.nodes import Fitter, bound_node, list_columns, score_units
from pysubshrink.certify.likelihood.wide import bound_wide_node
from pysubshrink.certify.native.incumbent import CUTOFF, Incumbent, close, propose, prunes
from pysubshrink.problem.penalties import L1

CANCELLED = 1e-15  # the share of a sum that rounding can lose when a term is taken out

# What is known of a node.
STALE = 0  # it must be fitted before it is split
RANKED = 1  # its scores, which may be its parent's, are good enough to split it by
SOLVED = 2  # it is a leaf, and its value is that of its model


class Stack(NamedTuple):
    """The open nodes. The one at depth d has at least d units in."""

    top: Ints  # one number: how many there are
    status: Ints
    bound: Floats
    value: Floats  # the objective of its fit, or a guess at it
    state: Ints  # FREE, IN or OUT for each unit. A last row is work space
    scores: Floats  # for each unit, how much the fit needs it
    pulls: Floats  # for each unit, the square of the loss's slope
    beta: Floats  # where its fit starts. A last row has the latest leaf's coefficients


def new_stack(fitter: Fitter, start: Floats) -> Stack:
    """The root alone. `start` has a coefficient for each column of the objective."""
    depth, n_units = fitter.rules.k + 1, len(fitter.sizes)
    pulls = np.bincount(fitter.units, fitter.goal.pull[fitter.goal.n_free :] ** 2, n_units)
    is_seen = (
        np.bincount(fitter.units, fitter.goal.Zt[fitter.goal.n_free :].any(axis=1), n_units) > 0
    )
    return Stack(
        top=np.ones(1, dtype=np.int64),
        status=np.full(depth, STALE, dtype=np.int64),
        bound=np.zeros(depth),
        value=np.zeros(depth),
        state=np.tile(np.where(is_seen, fitter.rules.root, OUT).astype(np.int8), (depth + 1, 1)),
        scores=np.zeros((depth, n_units)),
        pulls=np.tile(pulls.astype(np.float64), (depth, 1)),
        beta=np.tile(start, (depth + 1, 1)),
    )


@inline
def _learn(fitter: Fitter, stack: Stack, best: Incumbent, d: int) -> None:
    """Keep the plane's weights, and fix each unit whose other choice would close the node."""
    numbers, weights, state = fitter.plane.numbers, fitter.plane.weights, stack.state[d]
    for unit in range(len(state)):
        stack.pulls[d, unit] = weights[unit]
        if state[unit] == FREE and fitter.lam > 0 and fitter.goal.penalty != L1:
            is_leader = weights[unit] > numbers[NEXT]
            change = numbers[NEXT] - weights[unit] if is_leader else weights[unit] - numbers[LAST]
            top_sum = max(numbers[TOP_SUM] + change, 0.0) + CANCELLED * numbers[TOP_SUM]
            if prunes(best, bound_of(fitter.goal.penalty, fitter.lam, numbers[LEVEL], top_sum)):
                state[unit] = IN if is_leader else OUT


@inline
def _fit_wide(fitter: Fitter, stack: Stack, best: Incumbent, d: int, room: int) -> None:
    cutoff = best.values[CUTOFF]
    lower, stack.value[d] = bound_wide_node(
        fitter, stack.state[d], room, stack.beta[d], stack.scores[d], cutoff, d == 0
    )
    stack.status[d], stack.bound[d] = RANKED, max(stack.bound[d], lower)
    if stack.bound[d] < cutoff:
        _learn(fitter, stack, best, d)


@inline
def _fit(fitter: Fitter, stack: Stack, best: Incumbent, d: int, room: int, is_leaf: bool) -> int:
    """Bound the node at depth d. If that takes more care, return the number of its columns."""
    goal, state, cutoff = fitter.goal, stack.state[d], best.values[CUTOFF]
    beta = stack.beta[len(stack.bound) if is_leaf else d]
    m, is_whole = list_columns(fitter, state, room)
    if not is_whole and fitter.lam > 0:
        _fit_wide(fitter, stack, best, d, room)
        return -1
    for j in range(len(fitter.units)):
        if fitter.shares[fitter.units[j]] == 0:
            beta[goal.n_free + j] = 0.0
    aim = cutoff if is_whole else np.inf  # a fit of some columns only ranks the free units
    lower, value, fitted = bound_node(fitter, state, room, m, beta, is_leaf, aim, best.gap)
    stack.status[d] = SOLVED if is_leaf else RANKED
    stack.value[d] = value if is_whole else -np.inf
    if is_whole:
        stack.bound[d] = max(stack.bound[d], lower)
    if stack.bound[d] >= cutoff:
        return -1
    if is_leaf:
        return -1 if value - lower <= best.gap / 10 * value else m
    score_units(fitter, fitted, stack.scores[d])
    if not is_whole:
        weigh_units(goal, fitter.units, state, room, fitter.plane)
    if fitter.lam > 0 or not is_whole:
        _learn(fitter, stack, best, d)
    has_plane = fitter.plane.numbers[LEVEL] > -np.inf
    return m if is_whole and value >= cutoff and not has_plane else -1


@inline
def _split(fitter: Fitter, stack: Stack, best: Incumbent, d: int, room: int) -> None:
    """A new node takes in the unit that matters most, and this one goes on without it."""
    state, scores, pulls, child, chosen = stack.state[d], stack.scores[d], stack.pulls[d], d + 1, -1
    for unit in range(len(state)):
        stack.state[child, unit] = state[unit]
        stack.scores[child, unit], stack.pulls[child, unit] = scores[unit], pulls[unit]
        if state[unit] == FREE and (
            chosen < 0
            or scores[unit] > scores[chosen]
            or (scores[unit] == scores[chosen] and pulls[unit] > pulls[chosen])
        ):
            chosen = unit
    for j in range(stack.beta.shape[1]):
        stack.beta[child, j] = stack.beta[d, j]
    stack.state[child, chosen], state[chosen] = IN, OUT
    stack.bound[child], stack.value[child] = stack.bound[d], stack.value[d]
    # Only the perspective relaxation gains from a unit's being in.
    stack.status[child] = STALE if fitter.lam > 0 and fitter.goal.penalty != L1 else RANKED
    # With one unit left to choose, leaves are cheaper than a fit that is unlikely to close them.
    stack.value[d] += scores[chosen]
    stack.status[d] = STALE if room > 1 or stack.value[d] >= best.values[CUTOFF] else RANKED
    stack.top[0] = child + 1


@inline
def _comply(fitter: Fitter, stack: Stack, d: int) -> bool:
    """Follow the rules at the node at depth d. False if it holds no allowed subset."""
    if not fitter.rules.binding:
        return True
    before = count_units(stack.state[d], FREE)
    is_open = imply(fitter.rules, stack.state[d])
    if count_units(stack.state[d], FREE) < before:
        stack.status[d] = STALE
    return is_open


@inline
def _takes_all(fitter: Fitter, stack: Stack, d: int, room: int) -> bool:
    """Whether all the free units may come in together."""
    state, trial = stack.state[d], stack.state[len(stack.bound)]
    if count_units(state, FREE) > room:
        return False
    for unit in range(len(state)):
        trial[unit] = OUT if state[unit] == OUT else IN
    return imply(fitter.rules, trial)


@kernel
def advance(fitter: Fitter, stack: Stack, best: Incumbent, budget: int) -> int:
    """Fit up to `budget` nodes, and return −1.

    It stops early at a node that it cannot bound, and returns how many columns of `work.support`
    that has. The caller may then set the top node's `bound` and `value`.
    """
    first = fitter.goal.n_free
    while budget > 0 and stack.top[0] > 0:
        d = stack.top[0] - 1
        if prunes(best, stack.bound[d]) or not _comply(fitter, stack, d):
            stack.top[0] = d
            continue
        room = fitter.rules.k - count_units(stack.state[d], IN)
        is_leaf = room == 0 or _takes_all(fitter, stack, d, room)
        if stack.status[d] == STALE or (is_leaf and stack.status[d] != SOLVED):
            budget -= 1
            doubtful = _fit(fitter, stack, best, d, room, is_leaf)
            if doubtful >= 0:
                return doubtful
        elif is_leaf:
            m, _ = list_columns(fitter, stack.state[d], room)
            propose(best, stack.value[d], fitter.work.support[first:], m - first)
            close(best, stack.bound[d])
            stack.top[0] = d
        else:
            _split(fitter, stack, best, d, room)
    return -1
