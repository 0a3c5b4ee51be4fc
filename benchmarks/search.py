"""Quality, time and memory of the search over the 100 × 15 (λ, k) surface, beside other packages.

    pip install ".[benchmarks]"    # and in R: install.packages("L0Learn")
    python benchmarks/search.py ../shared [--figure FILE]
    python benchmarks/search.py ../shared --efforts 1 --dfo --peers

Everything runs on one thread. A time is the best of a few, after a warm-up. Our quality is the
mean over several seeds.
"""

import argparse
import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pysubshrink as ss
from cases import K_MAX, PENALTIES, Case, load_case, objective, refit_surface, score
from measuring import Cost, cost, header, row
from peers import PEERS, Job


def fit_path(case: Case, penalty: str, **options):
    model = ss.SubsetShrinkage(case.y, case.X, penalty=penalty)
    return model.fit_path(k_max=K_MAX, lams=case.lams[penalty], progress=False, **options)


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


def record(case: Case, penalty: str, spent: Cost, surfaces: list[np.ndarray]) -> dict:
    scores = [score(case, penalty, surface) for surface in surfaces]
    return {
        "case": case.name,
        "penalty": penalty,
        "hits": 100 * np.mean([each.hits for each in scores]),
        "excess": 100 * np.mean([each.excess for each in scores]),
        "beaten": np.mean([np.sum(each < case.best[penalty] * (1 - 1e-6)) for each in surfaces]),
        "seconds": spent.seconds,
        "MB": spent.megabytes,
    }


def measure_ours(case: Case, args: argparse.Namespace, **options) -> list[dict]:
    records = []
    for penalty in PENALTIES:
        run = partial(fit_path, case, penalty, **options)
        paths = [run(seed=seed) for seed in range(args.seeds)]
        # Refitting every cell takes longer than the search, so the first seed vouches for the rest.
        surfaces = [recomputed_surface(case, penalty, paths[0])]
        np.testing.assert_allclose(paths[0].objective, surfaces[0], rtol=1e-8)
        surfaces += [path.objective for path in paths[1:]]
        records.append(record(case, penalty, cost(run, args.repeats), surfaces))
    return records


def run_peer(case: Case, args: argparse.Namespace, name: str, penalty: str) -> tuple[Cost, set]:
    job = Job(case.X, case.y, penalty=penalty)
    file = args.cache / f"{name}-{penalty}-{case.name}.json" if args.cache else None
    if file and file.exists():
        supports = {tuple(support) for support in json.loads(file.read_text())}
    else:
        supports = PEERS[name].collect(job)
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(sorted(supports)))
    return PEERS[name].time(replace(job, repeats=args.repeats)), supports


def measure_peer(case: Case, args: argparse.Namespace, name: str) -> list[dict]:
    if PEERS[name].follows_penalty:
        runs = {penalty: run_peer(case, args, name, penalty) for penalty in PENALTIES}
    else:
        runs = dict.fromkeys(PENALTIES, run_peer(case, args, name, "l2"))
    return [
        record(case, penalty, spent, [refit_surface(case, penalty, supports)])
        for penalty, (spent, supports) in runs.items()
    ]


def print_tables(results: pd.DataFrame) -> None:
    measures = {
        "hits": ("Hits (%)", "{:.1f}"),
        "excess": ("Mean excess (%)", "{:.2f}"),
        "beaten": ("Cells below the best known", "{:.0f}"),
        "seconds": ("Seconds", "{:.3f}"),
        "MB": ("Peak memory (MB)", "{:.0f}"),
    }
    for measure, (title, style) in measures.items():
        header(f"{title}, l1 / l2", "solver", *results["case"].unique(), "mean")
        for solver, rows in results.groupby("solver", sort=False):
            cells = rows.pivot(index="case", columns="penalty", values=measure)
            cells = pd.concat([cells.loc[results["case"].unique()], cells.mean().to_frame().T])
            pairs = (dict.fromkeys(map(style.format, pair)) for pair in cells.to_numpy())
            row(solver, *map(" / ".join, pairs))


def draw(results: pd.DataFrame, file: Path) -> None:
    from matplotlib.figure import Figure

    cases = results[results["penalty"] == "l2"].groupby("case", sort=False)
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    for place, (name, rows) in enumerate(cases, start=1):
        ax = figure.add_subplot(2, -(-len(cases) // 2), place, xscale="log", ylim=(0, 104))
        ax.set_xlim(0.7 * results["seconds"].min(), 1.4 * results["seconds"].max())
        ours = rows["solver"].str.startswith("effort")
        label = "pysubshrink, " + ", ".join(rows["solver"][ours]).replace(", effort", ",")
        ax.plot(rows["seconds"][ours], rows["hits"][ours], "o-", label=label)
        for peer, marker in zip(rows[~ours].itertuples(), "s^vDP", strict=False):
            ax.plot(peer.seconds, peer.hits, marker, label=peer.solver)
        ax.set_title(name, fontsize="medium")
    figure.supxlabel("seconds for the l2 surface")
    figure.supylabel("cells at the best known objective (%)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(file, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds cases/*.npz")
    add("--cases", nargs="+", metavar="NAME", help="run only these cases")
    add("--efforts", nargs="*", type=float, default=[0, 0.3, 1, 3], help="of our default search")
    add("--dfo", action="store_true", help="run the paper's search too")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="give none to skip them")
    add("--cache", type=Path, help="a folder that keeps the peers' supports, which take minutes")
    add("--seeds", type=int, default=5)
    add("--repeats", type=int, default=2, help="timings to take the best of")
    add("--figure", type=Path, help="where to draw quality against time")
    args = parser.parse_args()

    files = {file.stem: file for file in sorted(args.shared.glob("cases/*.npz"))}
    if not files:
        parser.error(f"no .npz file in {args.shared / 'cases'}")
    if unknown := set(args.cases or ()) - set(files):
        parser.error(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(files)}")

    solvers = {f"effort {each:g}": partial(measure_ours, effort=each) for each in args.efforts}
    if args.dfo:
        solvers["dfo"] = partial(measure_ours, method="dfo")
    solvers |= {name: partial(measure_peer, name=name) for name in args.peers}
    results = pd.DataFrame(
        {"solver": solver, **each}
        for case in (load_case(files[name]) for name in args.cases or files)
        for solver, measure in solvers.items()
        for each in measure(case, args)
    )
    print_tables(results)
    if args.figure:
        draw(results, args.figure)


if __name__ == "__main__":
    main()
