"""The columns that are made from a kept one: its interactions, powers and other transforms.

They predict it well without confounding it. To adjust for one changes what its coefficient means.
"""

from collections import defaultdict

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.messages import listing, literal
from pysubshrink.design.encoder import Makeup
from pysubshrink.fitting.training import Training


class Relatives:
    """They are known from the formula, or else from a hierarchy that names parents."""

    def __init__(self, training: Training) -> None:
        design = training.design
        self._makeup = [training.makeup(j) for j in range(len(design.names))]
        self._reads = [_reads(made) for made in self._makeup]
        parents = {} if design.constraints is None else design.constraints.parents
        for _ in parents:  # until the descent of every child is known
            before = list(self._reads)
            for child, own in parents.items():
                self._reads[child] = self._reads[child].union(*(before[j] for j in own))
            if before == self._reads:
                break
        self._of = {kept: self._find(kept) for kept in design.keep.tolist()}

    def _find(self, kept: int) -> Ints:
        term, reads = self._makeup[kept].keys(), self._reads[kept]
        found = [j for j, own in enumerate(self._reads) if reads <= own]
        return np.array([j for j in found if self._makeup[j].keys() != term], dtype=np.intp)

    def of(self, kept: Ints) -> Ints:
        """Those of any of these kept columns, and of the kept ones that those are made from."""
        reads = [self._reads[j] for j in kept]
        found = [own for j, own in self._of.items() if any(self._reads[j] <= r for r in reads)]
        return np.setdiff1d(np.concatenate([kept[:0], *found]), list(self._of)).astype(np.intp)

    def kept_terms(self) -> list[list[int]]:
        """The kept columns, term by term."""
        terms = defaultdict(list)
        for kept in self._of:
            terms[self._name(kept)].append(kept)
        return list(terms.values())

    def notes(self, among: Ints) -> list[str]:
        """Where each kept term's effect holds, in a model with these other columns."""
        notes = []
        for kept, *_ in self.kept_terms():
            if not len(found := np.intersect1d(self._of[kept], among)):
                continue
            name, reads = literal(self._name(kept)), self._reads[kept]
            terms = listing(dict.fromkeys(literal(self._name(j)) for j in found), 10)
            others = dict.fromkeys(other for j in found for other in self._beside(j, reads))
            where = (
                f"holds with {listing(map(literal, others), 10)} at 0, or a factor at its first "
                "level. Centre a number to get the effect at its mean."
                if others
                else "is only one part of it: beside powers, it is the slope at 0."
            )
            notes.append(
                f"The model has {terms}, so the effect of {name} varies. That shown {where}"
            )
        return notes

    def _name(self, column: int) -> str:
        return ":".join(self._makeup[column])

    def _beside(self, column: int, reads: frozenset[str]) -> list[str]:
        """What a column is made from besides `reads`, as written if it stands apart."""
        made = self._makeup[column]
        apart = [written for written, own in made.items() if own.isdisjoint(reads)]
        if apart and len(apart) < len(made):
            return apart
        return sorted(self._reads[column] - reads - made.keys())


def _reads(made: Makeup) -> frozenset[str]:
    return frozenset().union(*made.values()) or frozenset(made)
