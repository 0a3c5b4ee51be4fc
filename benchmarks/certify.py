"""Time to prove a model optimal: the native solver, beside Gurobi where its licence allows.

    pip install ".[gurobi]"
    python benchmarks/certify.py ../shared

Everything runs on one thread, after a warm-up. The simulations are the paper's Example 1 with
ρ = 0.5 and k = 7, at the λ that predicts a validation response best. Every solver starts from
the same fit and stops at a gap of 1e-4. A cell is the median over the seeds; when that falls on
a run that met the time limit, the time is shown as "> t".
"""

import argparse
from dataclasses import dataclass
from itertools import product
from math import inf
from pathlib import Path
from statistics import median
from time import perf_counter

import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

PARTS = ("hitters", "gurobi", "paper")
PENALTIES = ("l1", "l2", "ridge")
SNRS = (1, 3)
K, GAP = 7, 1e-4


@dataclass(frozen=True)
class Runs:
    """One solver on each seed of one setting."""

    seconds: list[float]
    certificates: list

    @property
    def time(self) -> float:
        return median(self.seconds)

    @property
    def censored(self) -> bool:
        """Whether the median would rise if the unfinished runs went on."""
        pairs = zip(self.seconds, self.certificates, strict=True)
        return median(seconds if each.optimal else inf for seconds, each in pairs) > self.time

    def __str__(self) -> str:
        proven = sum(each.optimal for each in self.certificates)
        text = f"{'> ' if self.censored else ''}{self.time:.3g} s"
        if 2 * proven <= len(self.seconds):
            text += f", gap {median(each.gap for each in self.certificates):.1%}"
        return text if proven == len(self.seconds) else f"{text} ({proven} proven)"


def tuned_fit(n: int, p: int, snr: float, penalty: str, seed: int):
    data = ss.datasets.example1(n=n, p=p, rho=0.5, snr=snr, k=K, seed=seed)
    model = ss.SubsetShrinkage(data.y, data.X, penalty=penalty)
    return model.fit(k=K, validation=(data.y_validation, data.X), n_jobs=1, progress=False)


def timed(certify, *args, **options):
    with threadpool_limits(1):
        start = perf_counter()
        result = certify(*args, n_jobs=1, **options)
        return perf_counter() - start, result


def measure(fits: list, solver: str, limit: float) -> Runs:
    runs = [timed(fit.certify, time_limit=limit, gap=GAP, solver=solver) for fit in fits]
    return Runs([seconds for seconds, _ in runs], [certificate for _, certificate in runs])


def hitters(shared: Path) -> None:
    data = pd.read_csv(shared / "data" / "hitters.csv", index_col=0)
    path = ss.subshrink("Salary ~ .", data, penalty="none").fit_path(k_max=19, progress=False)
    path.certify(0)
    seconds, certificates = timed(path.certify, 0)
    header("Best subsets of Hitters", "sizes", "proven", "total time")
    row(19, sum(certificates[k].optimal for k in range(1, 20)), f"{seconds:.3g} s")


def gurobi_cells(fits: list, native: Runs, limit: float) -> tuple[object, str]:
    try:
        gurobi = measure(fits, "gurobi", limit)
    except ImportError:
        return "not installed", ""
    except RuntimeError as error:
        if "licence" not in str(error):
            raise
        return "over the licence", ""
    if native.censored:
        return gurobi, ""
    return gurobi, f"{'> ' if gurobi.censored else ''}{gurobi.time / native.time:.0f}"


def beside_gurobi(seeds: int, limit: float, gurobi_limit: float) -> None:
    title = f"Time to a gap of 1e-4 at n = 50, over {seeds} seeds"
    header(title, "p", "SNR", "penalty", "native", "Gurobi", "ratio")
    for p, snr, penalty in product((60, 90), SNRS, PENALTIES):
        fits = [tuned_fit(50, p, snr, penalty, seed) for seed in range(seeds)]
        native = measure(fits, "native", limit)
        row(p, snr, penalty, native, *gurobi_cells(fits, native, gurobi_limit))


def paper_sizes(seeds: int, limit: float) -> None:
    header(f"The paper's sizes, native solver, over {seeds} seeds", "n × p", "SNR", *PENALTIES)
    for (n, p), snr in product([(50, 100), (100, 1000)], SNRS):
        settings = [[tuned_fit(n, p, snr, each, s) for s in range(seeds)] for each in PENALTIES]
        row(f"{n} × {p}", snr, *(measure(fits, "native", limit) for fits in settings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("shared", type=Path, help="the folder that holds data/hitters.csv")
    parser.add_argument("--part", choices=PARTS, help="run only this table")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each native proof")
    parser.add_argument("--gurobi-limit", type=float, default=60, help="the same for Gurobi")
    args = parser.parse_args()
    for penalty in (*PENALTIES, "none"):  # loads the compiled code
        tuned_fit(50, 30, 1, penalty, 0).certify()
    if args.part in (None, "hitters"):
        hitters(args.shared)
    if args.part in (None, "gurobi"):
        beside_gurobi(args.seeds, args.limit, args.gurobi_limit)
    if args.part in (None, "paper"):
        paper_sizes(args.seeds, args.limit)


if __name__ == "__main__":
    main()
