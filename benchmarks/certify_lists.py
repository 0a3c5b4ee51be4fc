"""How far proven lists of the ten best subsets reach, with and without constraints.

    python benchmarks/certify_lists.py

A cell has the CPU seconds of `fit.alternatives(10)`, search included, on one thread and after a
warm-up. "> t" means that the list was still unproven after t seconds of CPU.
"""

import argparse
from functools import partial
from time import process_time

from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row
from pysubshrink.datasets import example1, load_diabetes

PENALTIES = ("none", "l1", "l2", "ridge")
POSITIVE = (0, None)


def cases() -> dict[str, partial[ss.SubsetShrinkage]]:
    data = load_diabetes()
    pairs = partial(ss.subshrink, "y ~ .**2", data)
    wide = example1(n=200, p=100, rho=0.5, snr=2, k=7, seed=0)
    small = example1(n=300, p=30, rho=0.5, snr=1, k=5, seed=0)
    logistic = partial(ss.SubsetShrinkage, small.y > 0, small.X, family="binomial")
    return {
        "diabetes": pairs,
        "diabetes, strong hierarchy": partial(pairs, hierarchy="strong"),
        "diabetes, sex ≥ 0": partial(pairs, bounds={"sex": POSITIVE}),
        "200 × 100, all ≥ 0": partial(ss.SubsetShrinkage, wide.y, wide.X, bounds=POSITIVE),
        "logistic 300 × 30": logistic,
        "logistic 300 × 30, all ≥ 0": partial(logistic, bounds=POSITIVE),
    }


def attempt(model: ss.SubsetShrinkage, k: int, limit: float) -> str:
    """λ is in the middle of the penalty's default grid."""
    lams = model.fit_path(k_max=1, progress=False).lams
    lam = lams[len(lams) // 2]
    model.fit(k=2, lam=lam).alternatives(2, progress=False)
    fit = model.fit(k=k, lam=lam)
    began = process_time()
    is_proven = fit.alternatives(10, time_limit=limit, progress=False).proven
    spent = process_time() - began
    return f"{spent:.2f}" if is_proven else f"> {spent:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[5, 10])
    parser.add_argument("--limit", type=float, default=10, help="seconds for each list")
    options = parser.parse_args()
    header("The ten best subsets", "data", "k", *PENALTIES)
    with threadpool_limits(1):
        for name, model_of in cases().items():
            for k in options.sizes:
                models = (model_of(penalty=penalty) for penalty in PENALTIES)
                row(name, str(k), *(attempt(model, k, options.limit) for model in models))


if __name__ == "__main__":
    main()
