"""Quality and speed of the search over the 100 × 15 (λ, k) surface, beside other packages.

    pip install ".[benchmarks]"
    python benchmarks/search.py ../shared
    python benchmarks/search.py ../shared --methods swap dfo --peers --cpu-time

Everything runs on one thread. A time is the best of a few, after a warm-up.
"""

import argparse
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from cases import K_MAX, PENALTIES, Case, Score, load_case, objective, refit_surface, score
from peers import PEERS, Peer
from pysubshrink.search import METHODS


@dataclass(frozen=True)
class Result:
    """One solver on one case, by penalty."""

    scores: dict[str, Score]
    seconds: dict[str, float]


Stopwatch = Callable[[Callable[[], object]], float]


def best_time(run: Callable[[], object], repeats: int, clock: Callable[[], float]) -> float:
    run()  # loads libraries and compiled code
    with threadpool_limits(1):  # limits only the libraries that are loaded by now
        return min(timeit.repeat(run, timer=clock, number=1, repeat=repeats))


def fit_path(case: Case, penalty: str, method: str, effort: float):
    model = ss.SubsetShrinkage(case.y, case.X, penalty=penalty)
    lams = case.lams[penalty]
    return model.fit_path(
        k_max=K_MAX, lams=lams, method=method, effort=effort, n_jobs=1, progress=False
    )


def recomputed_surface(case: Case, penalty: str, path) -> np.ndarray:
    """The objectives of the coefficients that the path hands to users."""
    surface = np.empty_like(case.best[penalty])
    for i, k in np.ndindex(surface.shape):
        lam = case.lams[penalty][i]
        beta = path.at(k=k, lam=lam).params.to_numpy()[1:]
        support = np.flatnonzero(beta)
        if len(support) > k:
            raise RuntimeError(f"{case.name}: {len(support)} columns at k={k}, λ={lam}")
        surface[i, k] = objective(case.X[:, support], case.y, beta[support], penalty, lam)
    return surface


def measure_ours(case: Case, method: str, effort: float, stopwatch: Stopwatch) -> Result:
    scores, seconds = {}, {}
    for penalty in PENALTIES:
        run = partial(fit_path, case, penalty, method, effort)
        seconds[penalty] = stopwatch(run)
        scores[penalty] = score(case, penalty, recomputed_surface(case, penalty, run()))
    return Result(scores, seconds)


def measure_peer(case: Case, peer: Peer, cache: Path | None, stopwatch: Stopwatch) -> Result:
    seconds = stopwatch(partial(peer.run, case))
    supports = peer.supports(case, cache)
    scores = {p: score(case, p, refit_surface(case, p, supports)) for p in PENALTIES}
    return Result(scores, dict.fromkeys(PENALTIES, seconds))


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header() -> None:
    columns = [f"{p} {what}" for p in PENALTIES for what in ("hits", "excess", "time (s)")]
    print_row("case", "solver", *columns)
    print_row("---", "---", *["---:"] * len(columns))


def print_result(case: str, solver: str, result: Result) -> None:
    cells = []
    for penalty in PENALTIES:
        found = result.scores[penalty]
        cells += [f"{found.hits:.1%}", f"{found.excess:.1e}", f"{result.seconds[penalty]:.3f}"]
    print_row(case, solver, *cells)


def print_summary(results: dict[str, list[Result]]) -> None:
    """Hits averaged over the cases, and the range of the first solver's time over each other's."""

    def span(ratios: list[float]) -> str:
        return f"{min(ratios):.2f} to {max(ratios):.2f}"

    print()
    first, ours = next(iter(results.items()))
    for solver, rows in results.items():
        hits = (f"{p} {fmean(row.scores[p].hits for row in rows):.1%}" for p in PENALTIES)
        print(f"- Mean hits of {solver}: {', '.join(hits)}")
    ratios = [row.seconds["l1"] / row.seconds["l2"] for row in ours]
    print(f"- The l1 time of {first} over its l2 time: {span(ratios)}")
    for solver, rows in results.items():
        if solver != first:
            ratios = [a.seconds["l2"] / b.seconds["l2"] for a, b in zip(ours, rows, strict=True)]
            print(f"- The l2 time of {first} over that of {solver}: {span(ratios)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds cases/*.npz")
    add("--cases", nargs="+", metavar="NAME", help="run only these cases")
    add("--methods", nargs="+", choices=METHODS, default=["swap"], help="our searches to run")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="give none to skip them")
    add("--cache", type=Path, help="a folder that keeps the peers' supports, which take minutes")
    add("--effort", type=float, default=1, help="the effort of our search (default: 1)")
    add("--repeats", type=int, default=3, help="timings to take the best of (default: 3)")
    add("--cpu-time", action="store_true", help="count CPU time, which suits a busy machine")
    args = parser.parse_args()

    files = {file.stem: file for file in sorted(args.shared.glob("cases/*.npz"))}
    if not files:
        parser.error(f"no .npz file in {args.shared / 'cases'}")
    if unknown := set(args.cases or ()) - set(files):
        parser.error(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(files)}")

    solvers = {
        name: partial(measure_ours, method=name, effort=args.effort) for name in args.methods
    }
    for name in args.peers:
        solvers[name] = partial(measure_peer, peer=PEERS[name], cache=args.cache)

    clock = time.process_time if args.cpu_time else time.perf_counter
    stopwatch = partial(best_time, repeats=args.repeats, clock=clock)
    results: dict[str, list[Result]] = {solver: [] for solver in solvers}
    print_header()
    with threadpool_limits(1):
        for name in args.cases or files:
            case = load_case(files[name])
            for solver, measure in solvers.items():
                results[solver].append(measure(case, stopwatch=stopwatch))
                print_result(name, solver, results[solver][-1])
    print_summary(results)


if __name__ == "__main__":
    main()
