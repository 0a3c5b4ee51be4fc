"""A support that changes one column at a time, with all it takes to score the next change.

For a support S with signs s, A = G_SS + μI and β = A⁻¹(c_S − λs). Ridge and l2 have λ = 0 here,
and l1 has μ = 0. For each column j outside S,

    W_j = A⁻¹G_Sj,    g_j = c_j − G_jS β,    d_j = G_jj + μ − G_jS W_j.

Adding j lowers the objective by (|g_j| − λ)₊² / 2d_j, and dropping member i raises it by
β_i² / 2A⁻¹_ii. Each move updates W, g and d in O(kp). Their entries for members mean nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.search.small import COLLINEAR, accumulate, cholesky, gather, solve
from pysubshrink.search.squares.curves import GramProblem

MU, LAM, OBJECTIVE = range(3)


class Walker(NamedTuple):
    size: Ints  # one number
    state: Floats  # indexed by MU, LAM and OBJECTIVE
    support: Ints
    signs: Floats
    beta: Floats
    feasible: Floats  # for l1: the last β whose signs all held
    inverse: Floats  # A⁻¹
    factor: Floats  # the Cholesky factor of A, as of the last `place`
    mix: Floats  # work space: a weight for each member
    places: Ints  # 0, 1, 2, ...: tells `accumulate` to take the leading rows
    W: Floats
    row: Floats  # a copy of one row of W: a loop that reads and writes W does not vectorise
    g: Floats
    d: Floats
    diagonal: Floats  # G_jj
    scores: Floats  # twice the gain of the best move that brings in each column


def new_walker(gram: Floats, width: int) -> Walker:
    p = len(gram)
    return Walker(
        size=np.zeros(1, dtype=np.int64),
        state=np.zeros(3),
        support=np.zeros(width, dtype=np.int32),
        signs=np.zeros(width),
        beta=np.zeros(width),
        feasible=np.zeros(width),
        inverse=np.zeros((width, width)),
        factor=np.zeros((width, width)),
        mix=np.zeros(width),
        places=np.arange(width, dtype=np.int32),
        W=np.zeros((width, p)),
        row=np.zeros(p),
        g=np.zeros(p),
        d=np.zeros(p),
        diagonal=np.diag(gram).copy(),
        scores=np.zeros(p),
    )


@step
def place(problem: GramProblem, walker: Walker, support: Ints, signs: Floats, m: int) -> bool:
    """Start afresh from a support, at the μ and λ in `state`. False if it is singular."""
    mu, lam, g, d = walker.state[MU], walker.state[LAM], walker.g, walker.d
    gather(problem.gram, support, m, mu, walker.factor)
    if not cholesky(walker.factor, m):
        return False
    for i in range(m):
        walker.support[i], walker.signs[i] = support[i], signs[i]
        walker.beta[i] = problem.c[support[i]] - lam * signs[i]
    solve(walker.factor, m, walker.beta)
    walker.size[0] = m
    walker.state[OBJECTIVE] = problem.yy / 2
    for i in range(m):
        walker.state[OBJECTIVE] -= walker.beta[i] * (problem.c[support[i]] - lam * signs[i]) / 2
        walker.feasible[i], walker.mix[i] = walker.beta[i], -walker.beta[i]
    for j in range(len(g)):
        g[j] = problem.c[j]
        d[j] = (walker.diagonal[j] + mu) * (1 + COLLINEAR) + 1e-300  # so that d stays positive
    accumulate(g, walker.mix, problem.gram, support, m)
    for i in range(m):
        inverse, w, gram = walker.inverse[i], walker.W[i], problem.gram[support[i]]
        for t in range(m):
            inverse[t] = 1.0 if t == i else 0.0
        solve(walker.factor, m, inverse)
        for j in range(len(w)):
            w[j] = 0.0
        accumulate(w, inverse, problem.gram, support, m)
        for j in range(len(w)):
            d[j] -= w[j] * gram[j]
    return True


@step
def drop(walker: Walker, i: int) -> None:
    """Remove member i. The last member takes its place."""
    last, column = walker.size[0] - 1, walker.support[i]
    inverse, W, g, d, leaving = walker.inverse, walker.W, walker.g, walker.d, walker.row
    pivot, beta = 1 / inverse[i, i], walker.beta[i]
    walker.state[OBJECTIVE] += beta * beta * pivot / 2
    own, moving = W[i], W[last]
    for j in range(len(g)):
        leaving[j] = own[j]
        g[j] += beta * pivot * own[j]
        d[j] += pivot * own[j] * own[j]
    g[column], d[column] = beta * pivot + walker.state[LAM] * walker.signs[i], pivot
    if i < last:
        for j in range(len(g)):
            own[j] = moving[j]
    link = walker.mix
    for t in range(last + 1):
        link[t], inverse[i, t] = inverse[i, t], inverse[last, t]
    for t in range(last):
        inverse[t, i] = inverse[t, last]
    link[i] = link[last]
    walker.support[i], walker.signs[i] = walker.support[last], walker.signs[last]
    walker.beta[i], walker.feasible[i] = walker.beta[last], walker.feasible[last]
    walker.size[0] = last

    for t in range(last):
        share, w = link[t] * pivot, W[t]
        for j in range(len(w)):
            w[j] -= share * leaving[j]
        w[column] = -share
        walker.beta[t] -= share * beta
        for u in range(last):
            inverse[t, u] -= share * link[u]


@inline
def _append(
    problem: GramProblem, walker: Walker, column: int, sign: float, feasible: float
) -> None:
    m, inverse, W, g, d = walker.size[0], walker.inverse, walker.W, walker.g, walker.d
    gram, entering, mix = problem.gram[column], W[m], walker.mix
    pivot = d[column]
    beta = (g[column] - walker.state[LAM] * sign) / pivot
    walker.state[OBJECTIVE] -= beta * beta * pivot / 2
    for i in range(m):
        mix[i] = -gram[walker.support[i]] / pivot
    reciprocal = 1 / pivot
    for j in range(len(g)):
        entering[j] = gram[j] * reciprocal
    accumulate(entering, mix, W, walker.places, m)
    for j in range(len(g)):
        g[j] -= beta * pivot * entering[j]
        d[j] -= pivot * entering[j] * entering[j]
    for i in range(m):
        mix[i] = W[i, column]
    for i in range(m):
        share, w = mix[i], W[i]
        for j in range(len(w)):
            w[j] -= share * entering[j]
        walker.beta[i] -= share * beta
        for t in range(m):
            inverse[i, t] += share * reciprocal * mix[t]
        inverse[i, m] = inverse[m, i] = -share * reciprocal
    inverse[m, m] = reciprocal
    walker.support[m], walker.signs[m] = column, sign
    walker.beta[m], walker.feasible[m] = beta, feasible
    walker.size[0] = m + 1


@step
def add(problem: GramProblem, walker: Walker, column: int, signed: bool) -> bool:
    """Bring in a column. For l1 (`signed`), members leave as they reach zero on the way."""
    sign = math.copysign(1.0, walker.g[column]) if signed else 0.0
    floor = 100 * COLLINEAR * (walker.diagonal[column] + walker.state[MU])
    entered = 0.0
    if signed and not walker.d[column] > floor:
        # The members span it: trade them for it at an unchanged fit, until one reaches zero.
        for i in range(walker.size[0]):
            walker.mix[i] = -sign * walker.W[i, column]
        first, distance = _to_first_zero(walker, math.inf)
        if first >= 0:
            drop(walker, first)
        entered = sign * distance
    if not (walker.d[column] > floor and math.isfinite(entered)):
        return False
    _append(problem, walker, column, sign, entered)
    if signed:
        restore_signs(walker)
    return True


@inline
def restore_signs(walker: Walker) -> None:
    """For l1, go from `feasible` to β, dropping each member that reaches zero on the way."""
    feasible, signs = walker.feasible, walker.signs
    while walker.state[LAM] > 0:
        for i in range(walker.size[0]):
            walker.mix[i] = walker.beta[i] - feasible[i]
        first = _to_first_zero(walker, 1.0)[0]
        if first < 0:
            break
        drop(walker, first)
    for i in range(walker.size[0]):
        feasible[i] = walker.beta[i]
        signs[i] = math.copysign(1.0, walker.beta[i])


@step
def _to_first_zero(walker: Walker, limit: float) -> tuple[int, float]:
    """Move `feasible` along `mix` until a member reaches zero. Say which, if any, and how far."""
    first, distance = -1, limit
    for i in range(walker.size[0]):
        if walker.mix[i] * walker.signs[i] < 0 and -walker.feasible[i] / walker.mix[i] < distance:
            first, distance = i, -walker.feasible[i] / walker.mix[i]
    if first >= 0:
        for i in range(walker.size[0]):
            walker.feasible[i] += distance * walker.mix[i]
    return first, distance


@step
def drop_cost(beta: float, inverse: float) -> float:
    """Twice the rise in the objective when a member with this β and A⁻¹_ii leaves."""
    return beta * beta / inverse


@step
def gain(g: float, d: float, lam: float) -> float:
    """Twice the fall in the objective when a column with this g and d enters."""
    excess = abs(g) - lam
    return excess * excess / d if excess > 0 else 0.0


@step
def score_adds(walker: Walker) -> None:
    lam, g, d, scores = walker.state[LAM], walker.g, walker.d, walker.scores
    for j in range(len(g)):
        scores[j] = gain(g[j], d[j], lam)
    for i in range(walker.size[0]):
        scores[walker.support[i]] = -math.inf


@step
def score_swaps(walker: Walker, held_until: Ints, now: int) -> None:
    """Score every swap in one pass over W. A member must stay while `held_until` > `now`."""
    lam, g, d, scores = walker.state[LAM], walker.g, walker.d, walker.scores
    for j in range(len(g)):
        scores[j] = -math.inf
    for i in range(walker.size[0]):
        if held_until[walker.support[i]] > now:
            continue
        pivot, w = 1 / walker.inverse[i, i], walker.W[i]
        shift, cost = walker.beta[i] * pivot, drop_cost(walker.beta[i], walker.inverse[i, i])
        for j in range(len(g)):
            score = gain(g[j] + shift * w[j], d[j] + pivot * w[j] * w[j], lam) - cost
            scores[j] = score if score > scores[j] else scores[j]
    for i in range(walker.size[0]):
        scores[walker.support[i]] = -math.inf


@step
def best_partner(walker: Walker, column: int, held_until: Ints, now: int) -> int:
    """The member that `score_swaps` would trade for this column."""
    partner, best = -1, -math.inf
    for i in range(walker.size[0]):
        pivot, w = 1 / walker.inverse[i, i], walker.W[i, column]
        g, d = walker.g[column] + walker.beta[i] * pivot * w, walker.d[column] + pivot * w * w
        score = gain(g, d, walker.state[LAM]) - drop_cost(walker.beta[i], walker.inverse[i, i])
        if held_until[walker.support[i]] <= now and score > best:
            partner, best = i, score
    return partner
