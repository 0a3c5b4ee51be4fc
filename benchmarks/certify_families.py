"""How far proofs reach for logistic, count and Cox models.

    python benchmarks/certify_families.py ../shared

Everything runs on one thread, after a warm-up, at the default gap. A cell has the CPU seconds of
a proof, or else the gap that is left once the CPU time limit is spent. With a penalty, λ is the
one that cross-validation picks at that k.
"""

import argparse
from pathlib import Path
from time import process_time

import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

WHOLE_PATHS = {
    "binary/saheart": "binomial",
    "survival/pbc": "cox",
    "counts/nmes": "negative_binomial",
}
PENALTIES = ("none", "ridge", "l2", "l1")


def model_of(shared: Path, name: str, family: str, penalty: str) -> ss.SubsetShrinkage:
    data = pd.read_csv(shared / "data" / f"{name}.csv.xz")
    y, X = (data.iloc[:, :2], data.iloc[:, 2:])
    if family != "cox":
        y, X = data.iloc[:, 0], data.iloc[:, 1:]
    return ss.SubsetShrinkage(y, X, family=family, penalty=penalty)


def whole_paths(shared: Path) -> None:
    header("Every size, with no penalty", "data", "family", "sizes proven", "seconds")
    for name, family in WHOLE_PATHS.items():
        model = model_of(shared, name, family, "none")
        path = model.fit_path(k_max=len(model.fit(k=0).params), progress=False)
        model.fit(k=2).certify(progress=False)
        began = process_time()
        proofs = path.certify(progress=False).values()
        proven = f"{sum(proof.optimal for proof in proofs)} of {len(proofs)}"
        row(name, family, proven, f"{process_time() - began:.2f}")


def attempt(fit: ss.Fit, limit: float) -> str:
    """On a busy machine, a proof that got too little of the CPU is tried again with more time."""
    allowed = limit
    while True:
        began = process_time()
        proof = fit.certify(time_limit=allowed, progress=False)
        spent = process_time() - began
        if proof.optimal:
            return f"{spent:.2f}"
        if spent >= 0.8 * limit or allowed > limit:
            return f"{proof.gap:.0%} after {spent:.0f} s"
        allowed *= limit / spent


def reach(shared: Path, name: str, sizes: list[int], penalties: list[str], limit: float) -> None:
    header(name, "penalty", *(f"k = {k}" for k in sizes))
    for penalty in penalties:
        model = model_of(shared, f"binary/{name}", "binomial", penalty)
        model.fit(k=1, lam=0).certify(progress=False)
        fits = (model.fit(k=k, cv=5, n_lambda=10, progress=False) for k in sizes)
        row(penalty, *(attempt(fit, limit) for fit in fits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/")
    parser.add_argument("--parts", nargs="+", default=["paths", "sonar", "spam"])
    parser.add_argument("--sizes", nargs="+", type=int, default=[2, 3, 4, 5])
    parser.add_argument("--penalties", nargs="+", choices=PENALTIES, default=PENALTIES)
    parser.add_argument("--limit", type=float, default=10, help="CPU seconds for each proof")
    options = parser.parse_args()
    with threadpool_limits(1):
        for part in options.parts:
            if part == "paths":
                whole_paths(options.shared)
            else:
                reach(options.shared, part, options.sizes, options.penalties, options.limit)


if __name__ == "__main__":
    main()
