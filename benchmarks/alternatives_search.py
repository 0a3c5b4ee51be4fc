"""How often the search alone finds the true ten best subsets, and the true substitutes.

    python benchmarks/alternatives_search.py [--problems 24] [--kinds bounds groups]

The truth is a fit of every subset of at most 4 of 13 columns.
"""

import argparse
from itertools import combinations

import numpy as np

import pysubshrink as ss
from pysubshrink.fitting.proofs.alternatives import subsets_of
from pysubshrink.model.holder import state_of
from pysubshrink.search.nearby import Beam

P, K, N = 13, 4, 10
LAMS = {"none": 0.0, "l1": 0.2, "l2": 0.2, "ridge": 0.01}
CHAIN = {f"x{j}": [f"x{j - 6}", f"x{j - 5}"] for j in range(7, 12)}
KINDS = {
    "gaussian": {},
    "binomial": {"family": "binomial"},
    "poisson": {"family": "poisson"},
    "cox": {"family": "cox"},
    "groups": {"groups": [0, 0, 1, 1, 1, *range(2, 10)]},
    "bounds": {"bounds": (0, None)},
    "binomial_bounds": {"family": "binomial", "bounds": (-0.2, 0.6)},
    "weak_hierarchy": {"hierarchy": ("weak", CHAIN)},
    "hierarchy": {"hierarchy": CHAIN},
    "exclusive": {"exclusive": [["x1", "x2", "x3"], ["x4", "x5"]]},
}


def model(seed: int, options: dict, penalty: str) -> ss.SubsetShrinkage:
    rng = np.random.default_rng(seed)
    rho, n = (0.0, 0.6, 0.9)[seed % 3], 80
    X = rng.multivariate_normal(np.zeros(P), rho ** abs(np.subtract.outer(*[range(P)] * 2)), n)
    eta = X[:, rng.choice(P, 5, replace=False)] @ rng.normal(0.2, 0.5, 5)
    y = {
        "binomial": rng.random(n) < 1 / (1 + np.exp(-eta)),
        "poisson": rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(n) < 0.8]),
    }.get(options.get("family", ""), eta + rng.normal(size=n))
    return ss.SubsetShrinkage(y, X, penalty=penalty, **options)


def verdicts(fit: ss.Fit) -> tuple[bool, bool]:
    subsets = subsets_of(state_of(fit), "")
    own = subsets.holding(np.array(state_of(fit).record.support, dtype=int))
    beam = Beam(subsets, K, N, by_size=False)
    beam.offer(subsets.fit(own))
    beam.run(np.inf)
    every = (frozenset(s) for k in range(K + 1) for s in combinations(subsets.live.tolist(), k))
    models = [subsets.fit(units) for units in every if subsets.allows(units)]
    truth = {subsets.holding(one.support): one.objective for one in models}
    costs = []
    for rest in (own - {unit} for unit in sorted(own)):
        swaps = [rest | {unit} for unit in subsets.live.tolist() if unit not in own]
        fits = [subsets.fit(units) for units in swaps if subsets.allows(units)]
        used = [one for one in fits if subsets.holding(one.support) - rest]
        costs += sorted(one.objective - fit.objective for one in used)[:3]
    pairs = (
        ([one.objective for one in beam.best(K)], sorted(truth.values())[:N]),
        (fit.substitutes().to_frame()["cost"].dropna(), costs),
    )
    listed, swapped = (len(a) == len(b) and np.allclose(a, b, atol=1e-7, rtol=0) for a, b in pairs)
    return listed, swapped


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=24)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    count = arguments.problems
    for kind in arguments.kinds:
        options = KINDS[kind]
        penalties = [list(LAMS)[seed % 4] for seed in range(count)]
        found = [
            verdicts(model(seed, options, penalty).fit(k=K, lam=LAMS[penalty]))
            for seed, penalty in enumerate(penalties)
        ]
        lists, substitutes = np.sum(found, axis=0)
        print(
            f"{kind:17} ten best: {lists}/{count}   substitutes: {substitutes}/{count}", flush=True
        )
