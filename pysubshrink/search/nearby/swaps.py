"""The best units to take the place of each unit of one model."""

from typing import NamedTuple

import numpy as np

from pysubshrink.search.nearby.quadratic import leaders
from pysubshrink.search.nearby.subsets import Subset, Subsets

PATIENCE = 12  # candidates in a row that fail to make the list, after which none is fitted


class Swaps(NamedTuple):
    dropped: float | None  # the objective without the unit; None if other units need it
    best: list[tuple[float, int]]  # the objective with each of its replacements, rising


def best_swaps(subsets: Subsets, inside: Subset, n: int) -> dict[int, Swaps]:
    """For each unit inside, the n best allowed replacements that the new model would use."""
    rules, found = subsets.problem.rules, {}
    for leaving in sorted(inside):
        rest, copies = inside - {leaving}, subsets.copies.set_of.get(leaving, ())
        gains = subsets.around(subsets.fit(rest)).without(None)[1]
        if rules is not None:  # a parent can be replaced by another that gains nothing itself
            gains[[unit for need in rules.unmet(set(rest)) for unit in need]] = np.inf
        gains[list(inside)] = 0.0
        best: list[tuple[float, int]] = []
        failures, tried = 0, set()
        for unit in leaders(gains, len(gains)).tolist():
            written = subsets.copies.standard(rest | {unit})
            if written in tried or written == rest or not subsets.allows(written):
                continue
            tried.add(written)  # its duplicates are not listed again
            model = subsets.fit(written)
            is_used = unit in copies or not subsets.holding(model.support) <= rest
            if is_used and (len(best) < n or model.objective < best[-1][0]):
                first = next(u for u in subsets.copies.set_of.get(unit, [unit]) if u not in inside)
                best, failures = sorted([*best, (model.objective, first)])[:n], 0
            elif (failures := failures + 1) >= PATIENCE:
                break
        found[leaving] = Swaps(subsets.fit(rest).objective if subsets.allows(rest) else None, best)
    return found
