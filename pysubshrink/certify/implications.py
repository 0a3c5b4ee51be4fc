"""What hierarchy, exclusion and a cell's own choices force at a node, as compiled code reads it."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.certify.goal import Goal

FREE, IN, OUT = range(3)  # what a node says of each unit


class Implications(NamedTuple):
    binding: bool  # false if any set of units will do
    k: int
    root: Ints  # the state of each unit before any branch
    owners: Ints  # rising; if owners[i] is in, so is one of parents[starts[i] : starts[i + 1]]
    starts: Ints
    parents: Ints
    rivals: Ints  # pairs of units that cannot both be in


def no_implications(n_units: int, k: int) -> Implications:
    nothing, root = np.zeros(0, dtype=np.int64), np.full(n_units, FREE, dtype=np.int8)
    return Implications(False, int(k), root, nothing, nothing, nothing, nothing.reshape(0, 2))


def implications_of(goal: Goal) -> Implications:
    rules, free = goal.problem.rules, no_implications(goal.problem.n_units, goal.k)
    root = free.root
    root[~goal.usable], root[list(goal.outside)], root[list(goal.inside)] = OUT, OUT, IN
    if rules is None:
        return free._replace(binding=bool(goal.inside or goal.outside) or goal.is_bounded)
    root[list(rules.barred)] = OUT
    needs = [(unit, need) for unit in sorted(rules.needs) for need in rules.needs[unit]]
    lists = defaultdict(list)
    for unit, seats in rules.seats.items():
        for number, place in seats:
            lists[number].append((unit, place))
    pairs = (pair for seated in lists.values() for pair in combinations(seated, 2))
    rivals = [(one, other) for (one, here), (other, there) in pairs if here != there]
    return free._replace(
        binding=True,
        owners=np.array([unit for unit, _ in needs], dtype=np.int64),
        starts=np.cumsum([0] + [len(need) for _, need in needs], dtype=np.int64),
        parents=np.array([parent for _, need in needs for parent in need], dtype=np.int64),
        rivals=np.array(rivals, dtype=np.int64).reshape(-1, 2),
    )


@step
def count_units(state: Ints, status: int) -> int:
    count = 0
    for unit in range(len(state)):
        count += state[unit] == status
    return count


@kernel
def imply(rules: Implications, state: Ints) -> bool:
    """Decide the free units that have no choice. False if the node holds no allowed subset.

    If it leaves no unit free, or k units in, then those that are in are allowed.
    """
    changed = rules.binding
    while changed:
        changed, room = False, rules.k - count_units(state, IN)
        if room < 0:
            return False
        for i in range(len(rules.rivals)):
            one, other = rules.rivals[i, 0], rules.rivals[i, 1]
            if state[one] == IN and state[other] == IN:
                return False
            if state[one] + state[other] == IN + FREE:
                state[other if state[one] == IN else one], changed = OUT, True
            elif one == other and state[one] == FREE:  # a group that holds two rivals
                state[one], changed = OUT, True
        owner, certain = -1, 0  # the parents that it would have to bring
        for i in range(len(rules.owners)):
            if rules.owners[i] != owner:
                owner, certain = rules.owners[i], 0
            if state[owner] == OUT:
                continue
            is_met, choices, last = False, 0, 0
            for parent in rules.parents[rules.starts[i] : rules.starts[i + 1]]:
                is_met |= state[parent] == IN
                if state[parent] == FREE:
                    choices, last = choices + 1, parent
            if is_met:
                continue
            certain += rules.starts[i + 1] - rules.starts[i] == 1
            if state[owner] == FREE:
                if choices == 0 or 1 + max(certain, 1) > room:
                    state[owner], changed = OUT, True
            elif choices == 0 or room == 0:
                return False
            elif choices == 1:
                state[last], changed, room = IN, True, room - 1
    return True


@step
def allows(rules: Implications, units: Ints, support: Ints, n: int, state: Ints) -> bool:
    """Whether the first n columns of `support` are an allowed subset. `state` is work space."""
    for unit in range(len(state)):
        state[unit] = OUT
    for i in range(n):
        state[units[support[i]]] = IN
    for unit in range(len(state)):
        if rules.root[unit] != FREE and rules.root[unit] != state[unit]:
            return False
    return imply(rules, state)
