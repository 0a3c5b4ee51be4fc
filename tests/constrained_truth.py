"""The truth under constraints, by enumeration and SciPy. It shares no code with the package."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from family_cases import PENALTIES, Case, case


class Squares(Case):
    @property
    def family(self):
        return {}

    def loss(self, eta):
        return self.weights @ (self.y - eta) ** 2 / 2


def any_case(kind, n, p, seed):
    """As `family_cases.case`, with "gaussian" as a further kind."""
    made = case("gamma" if kind == "gaussian" else kind, n, p, seed)
    if kind != "gaussian":
        return made
    return Squares(kind, made.X, np.log(made.y), made.weights, made.offset, made.strata)


@dataclass
class Known:
    """Constraints and structure, with columns by position."""

    bounds: dict = field(default_factory=dict)
    parents: dict = field(default_factory=dict)
    weak: bool = False
    exclusive: list = field(default_factory=list)
    keep: tuple = ()
    groups: list | None = None

    def options(self):
        def names(columns):
            return [f"x{j + 1}" for j in columns]

        parents = dict(zip(names(self.parents), map(names, self.parents.values()), strict=True))
        return {
            "bounds": dict(zip(names(self.bounds), self.bounds.values(), strict=True)) or None,
            "hierarchy": (("weak", parents) if self.weak else parents) if parents else None,
            "exclusive": list(map(names, self.exclusive)) or None,
            "keep": names(self.keep) or None,
            "groups": self.groups,
        }

    def allows(self, columns):
        inside, enough = {*columns, *self.keep}, any if self.weak else all
        children = inside & set(self.parents)
        has_parents = all(enough(j in inside for j in self.parents[child]) for child in children)
        return has_parents and all(len(inside & set(rivals)) <= 1 for rivals in self.exclusive)

    def subsets(self, p, k):
        """The columns of every allowed set of exactly k units."""
        labels = {j: self.groups[j] if self.groups else j for j in range(p) if j not in self.keep}
        for chosen in combinations(sorted(set(labels.values())), k):
            columns = [j for j, label in labels.items() if label in chosen]
            if self.allows(columns):
                yield columns


def least(made, known, penalty, lam, columns):
    """The least objective on these columns and the kept ones, within their bounds."""
    every = [*known.keep, *columns]
    Z = (made.X - np.average(made.X, axis=0, weights=made.counts))[:, every]
    norms, root = np.sqrt(made.counts @ Z**2), np.sqrt(made.counts.sum())
    Z = Z * root / norms  # the solver likes columns of unit variance
    limits = [known.bounds.get(j, (-np.inf, np.inf)) for j in every]
    lower, upper = np.reshape(limits, (-1, 2)).T * norms / root
    first = len(known.keep)
    if penalty == "l1":  # as positive and negative parts, which make it smooth
        Z = np.hstack([Z, -Z[:, first:]])
        upper, lower = (
            np.r_[upper, -lower[first:]],
            np.r_[lower[:first], np.zeros(2 * len(columns))],
        )
    if not made.is_cox:
        Z, first = np.column_stack([np.ones(len(Z)), Z]), first + 1
        lower, upper = np.r_[-np.inf, lower], np.r_[np.inf, upper]

    def objective(beta):
        return made.loss(Z @ beta + made.offset) + lam * PENALTIES[penalty](beta[first:] * root)

    if not Z.size:
        return objective(np.zeros(0))
    start = np.where(upper > 0, 0.05, -0.05).clip(lower, upper)
    bounds, options = list(zip(lower, upper, strict=True)), {"ftol": 1e-13, "gtol": 1e-6}
    return minimize(objective, start, bounds=bounds, options=options).fun


def best_objectives(made, known, penalty, lam, k_max):
    """The least objective of the allowed models with at most k units, for k = 0..k_max."""
    best = np.full(k_max + 1, np.inf)
    for k in range(k_max + 1):
        for columns in known.subsets(made.X.shape[1], k):
            best[k] = min(best[k], least(made, known, penalty, lam, columns))
    return np.minimum.accumulate(best)


def random_known(what, p, rng):
    """Constraints that are likely to bind. `what` may name several, and "keep" and "groups"."""
    known, order = Known(), rng.permutation(p).tolist()
    if "bounds" in what:
        kinds = [(0, np.inf), (-np.inf, 0), (-0.15, 0.2), (0, 0.3), (-0.1, np.inf)]
        known.bounds = {j: kinds[rng.integers(len(kinds))] for j in range(p)}
    if "strong" in what or "weak" in what:
        known.parents = {order[0]: order[1:3], order[3]: [order[2], order[4]][: rng.integers(1, 3)]}
        known.weak = "weak" in what
    if "exclusive" in what:
        known.exclusive = [[order[0], order[3]], [order[1], order[4]]]
        if not known.parents:
            known.exclusive = [[0, 1], order[:3]]
    if "keep" in what:
        known.keep = (order[rng.choice([1, 2, 4])],)
        if "bounds" in what and rng.random() < 0.5:
            known.bounds[known.keep[0]] = (0.4, 0.9)
    if "groups" in what:
        loose = [
            j for j in order if j not in known.keep and not any(j in r for r in known.exclusive)
        ]
        known.groups = list(range(p))
        if loose:
            known.groups[loose[-1]] = known.groups[
                order[0] if order[0] not in known.keep else order[3]
            ]
    return known
