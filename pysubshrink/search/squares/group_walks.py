"""Descents and kicks when columns enter and leave in groups.

A swap of groups has no short formula, so it is tried: drop a group, and add the best one.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.problem.penalties import L1
from pysubshrink.search.small import COLLINEAR
from pysubshrink.search.squares.curves import Curve, GramProblem
from pysubshrink.search.squares.leaderboard import TIE, Leaderboard, offer
from pysubshrink.search.squares.walker import (
    LAM,
    MU,
    OBJECTIVE,
    Walker,
    add,
    drop,
    drop_cost,
    gain,
    restore_signs,
)
from pysubshrink.search.squares.walks import WalkHistory, random_below, start, worth_a_walk

TRIALS = 6  # a descent ends when this many of the weakest groups have no better replacement
KICK = 4  # the most groups that a kick expels at random
SLACK = 0.02  # a support is offered if it is within this share of the best


class GroupState(NamedTuple):
    """Group u has the columns `members[starts[u] : starts[u + 1]]`."""

    group_of: Ints  # each column's group
    members: Ints
    starts: Ints
    inside: Ints  # whether the walker has any of the group's columns
    banned: Ints  # 1 if the group may not enter
    tried: Ints  # 1 if it has been dropped since the last gain
    costs: Floats  # the drop costs of the group's columns, summed
    block: Floats  # work space: one group's Gram matrix, with the support projected out
    g: Floats  # work space: the walker's g for that group


def new_group_state(labels: Ints) -> GroupState:
    group_of = np.unique(labels, return_inverse=True)[1].astype(np.int64)
    sizes = np.bincount(group_of)
    inside, banned, tried = np.zeros((3, len(sizes)), dtype=np.int64)
    members, starts = np.argsort(group_of, kind="stable"), np.r_[0, np.cumsum(sizes)]
    block, g = np.zeros((sizes.max(), sizes.max())), np.zeros(sizes.max())
    costs = np.zeros(len(sizes))
    return GroupState(group_of, members, starts, inside, banned, tried, costs, block, g)


def leading_columns(groups: GroupState, c: Floats, count: int) -> Ints:
    """The columns of the `count` groups with the largest ‖c‖, group by group."""
    order = np.argsort(-np.bincount(groups.group_of, c**2), kind="stable")[:count]
    parts = [groups.members[groups.starts[u] : groups.starts[u + 1]] for u in order]
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


@step
def _count(walker: Walker, groups: GroupState) -> int:
    """Refresh `inside` and `costs`, and count the walker's groups."""
    for u in range(len(groups.inside)):
        groups.inside[u], groups.costs[u] = 0, 0.0
    count = 0
    for i in range(walker.size[0]):
        u = groups.group_of[walker.support[i]]
        count += 1 - groups.inside[u]
        groups.inside[u] = 1
        groups.costs[u] += drop_cost(walker.beta[i], walker.inverse[i, i])
    return count


@step
def _complete(problem: GramProblem, walker: Walker, groups: GroupState) -> None:
    """Minimise over all the columns of the groups that are `inside`."""
    lam, scores = walker.state[LAM], walker.scores
    for _ in range(4 * len(walker.support)):
        for j in range(len(scores)):
            inside = groups.inside[groups.group_of[j]]
            scores[j] = gain(walker.g[j], walker.d[j], lam) if inside else 0.0
        for i in range(walker.size[0]):
            scores[walker.support[i]] = 0.0
        best = 0
        for j in range(len(scores)):
            if scores[j] > scores[best]:
                best = j
        if not scores[best] > TIE * problem.yy:
            return
        if not add(problem, walker, best, problem.penalty == L1):
            return


@inline
def _group_gain(problem: GramProblem, walker: Walker, groups: GroupState, u: int) -> float:
    """Twice the gain of adding group u, its columns best first. For l1 it is an estimate."""
    members = groups.members[groups.starts[u] : groups.starts[u + 1]]
    n, D, g, lam = len(members), groups.block, groups.g, walker.state[LAM]
    for a in range(n):
        g[a], D[a, a], gram = walker.g[members[a]], walker.d[members[a]], problem.gram[members[a]]
        for b in range(a):
            left = gram[members[b]]
            for i in range(walker.size[0]):
                left -= gram[walker.support[i]] * walker.W[i, members[b]]
            D[a, b] = D[b, a] = left
    total = 0.0
    for _ in range(n):
        best, top = -1, 0.0
        for a in range(n):
            regular = D[a, a] > 100 * COLLINEAR * (walker.diagonal[members[a]] + walker.state[MU])
            if (regular or lam > 0) and D[a, a] > 0 and gain(g[a], D[a, a], lam) > top:
                best, top = a, gain(g[a], D[a, a], lam)
        if best < 0:
            break
        total += top
        pivot = D[best, best]
        beta = (g[best] - math.copysign(lam, g[best])) / pivot
        for a in range(n):
            if a != best:
                g[a] -= beta * D[best, a]
                for b in range(n):
                    D[a, b] -= D[best, a] * D[best, b] / pivot
        D[best, best] = -math.inf
    return total


@step
def _offer(
    problem: GramProblem, board: Leaderboard, curve: Curve, walker: Walker, groups: GroupState
) -> int:
    """Offer the walker's support, and return its number of groups."""
    count, m = _count(walker, groups), walker.size[0]
    for i in range(m):
        curve.support[i], curve.signs[i] = walker.support[i], walker.signs[i]
    if m > 0:
        offer(problem, board, curve, m, count)
    return count


@step
def _leave(problem: GramProblem, walker: Walker, groups: GroupState, u: int) -> None:
    for i in range(walker.size[0] - 1, -1, -1):
        if groups.group_of[walker.support[i]] == u:
            drop(walker, i)
    groups.inside[u] = 0
    if problem.penalty == L1:
        restore_signs(walker)
        _complete(problem, walker, groups)


@inline
def _walk(
    problem: GramProblem,
    board: Leaderboard,
    curve: Curve,
    walker: Walker,
    history: WalkHistory,
    groups: GroupState,
    row: int,
    k: int,
    patience: int,
) -> None:
    """Fill up to k groups and then swap them while that gains. With patience, kick first."""
    tie, record, n_groups = TIE * problem.yy, math.inf, len(groups.inside)
    for u in range(n_groups):
        groups.banned[u] = groups.tried[u] = 0
    count = _count(walker, groups)
    _complete(problem, walker, groups)
    kicks = max(count - k, 1 + random_below(history.random_state, KICK)) if patience > 0 else 0
    for _ in range(kicks):
        if walker.size[0] > 0:
            u = groups.group_of[walker.support[random_below(history.random_state, walker.size[0])]]
            groups.banned[u] = 1
            _leave(problem, walker, groups, u)

    failures = 0
    for _ in range(20 * (k + TRIALS)):
        count, objective = _count(walker, groups), walker.state[OBJECTIVE]
        if objective < history.to_beat[count] + SLACK * min(objective, problem.yy / 2 - objective):
            _offer(problem, board, curve, walker, groups)
        if count >= k:  # drop the weakest group that has not been tried
            if walker.state[OBJECTIVE] < record - tie:
                record, failures = walker.state[OBJECTIVE], 0
                for u in range(n_groups):
                    groups.tried[u] = 0
            weakest = -1
            for u in range(n_groups):
                untried = groups.inside[u] and not groups.tried[u]
                if untried and (weakest < 0 or groups.costs[u] < groups.costs[weakest]):
                    weakest = u
            if weakest < 0 or failures == TRIALS:
                return
            failures, groups.tried[weakest] = failures + 1, 1
            _leave(problem, walker, groups, weakest)
            continue
        best, top = -1, tie
        for u in range(n_groups):
            if not (groups.inside[u] or groups.banned[u]):
                score = _group_gain(problem, walker, groups, u)
                if score > top:
                    best, top = u, score
        if best < 0:
            if patience == 0 and failures == 0:
                history.ample_k[row] = min(history.ample_k[row], count + 1)
            return
        groups.inside[best] = 1
        _complete(problem, walker, groups)


@kernel
def run_group_walks(
    problem: GramProblem,
    board: Leaderboard,
    curve: Curve,
    walker: Walker,
    history: WalkHistory,
    groups: GroupState,
    seeds: Ints,
    plan: Ints,
) -> int:
    """As `run_walks`, where `seeds` lists whole groups."""
    count = 0
    for m in range(1, len(seeds) + 1):
        if m == len(seeds) or groups.group_of[seeds[m]] != groups.group_of[seeds[m - 1]]:
            size = 0
            for i in range(m):
                curve.support[size], curve.signs[size] = seeds[i], 0.0
                size += walker.diagonal[seeds[i]] > 0
            count += 1
            if size > 0:
                offer(problem, board, curve, size, count)
    walks = 0
    for t in range(len(plan)):
        row, k, patience = plan[t, 0], plan[t, 1], plan[t, 2]
        if worth_a_walk(board, history, row, k, patience):
            if start(problem, board, walker, history, row, k, patience):
                _walk(problem, board, curve, walker, history, groups, row, k, patience)
            walks += 1
    return walks
