"""Quality, time and memory of the logistic, Poisson and Cox search, beside other packages.

    pip install ".[benchmarks]"
    python benchmarks/families.py ../shared --cache FOLDER
    python benchmarks/families.py ../shared --scaling

The grid is 20 values of λ by k up to 15. Times are seconds of CPU on one thread, after a warm-up.
"""

import argparse
import json
import tracemalloc
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds
from pysubshrink.model.holder import state_of
from pysubshrink.problem import PENALTIES

FAMILIES = {"binary": "binomial", "counts": "poisson", "survival": "cox"}
PEERS = ("abess", "fastsparsegams")
N_LAMBDA, K_MAX = 20, 15
SCORED = ("l2", "ridge", "l1")

Support = tuple[int, ...]


@dataclass(frozen=True)
class Table:
    name: str
    family: str
    y: np.ndarray
    X: np.ndarray
    offset: np.ndarray | None = None

    @property
    def k_max(self) -> int:
        return min(K_MAX, self.X.shape[1])

    def model(self, penalty: str) -> ss.SubsetShrinkage:
        options = {"family": self.family, "offset": self.offset, "penalty": penalty}
        return ss.SubsetShrinkage(self.y, self.X, **options)

    def path(self, penalty: str) -> ss.Path:
        return self.model(penalty).fit_path(self.k_max, n_lambda=N_LAMBDA, progress=False)


def load(file: Path) -> Table:
    frame, family = pd.read_csv(file), FAMILIES[file.parent.name]
    offset = np.log(frame.pop("exposure").to_numpy(float)) if "exposure" in frame else None
    values, width = frame.to_numpy(float), 2 if family == "cox" else 1
    y = values[:, :2] if family == "cox" else values[:, 0]
    return Table(file.name.split(".")[0], family, y, values[:, width:].copy(), offset)


def abess_alphas(table: Table) -> np.ndarray:
    """Our grid for ridge. abess scales columns to a norm of √n, where ours have a norm of 1."""
    return table.model("ridge").fit_path(0, n_lambda=N_LAMBDA).lams * len(table.X)


def fit_abess(table: Table, sizes: list[int], alphas: np.ndarray) -> Support:
    """abess has no offset, so it gets the rate, weighted by the exposure: the same likelihood."""
    import abess

    kinds = {
        "binomial": abess.LogisticRegression,
        "poisson": abess.PoissonRegression,
        "cox": abess.CoxPHSurvivalAnalysis,
    }
    model = kinds[table.family](support_size=sizes, alpha=alphas, thread=1)
    exposure = None if table.offset is None else np.exp(table.offset)
    y = table.y if exposure is None else table.y / exposure
    return tuple(np.flatnonzero(model.fit(table.X, y, sample_weight=exposure).coef_).tolist())


def abess_supports(table: Table, stride: int) -> set[Support]:
    """abess returns only the model that it chooses, so ask for each size and alpha alone."""
    alphas, sizes = abess_alphas(table)[::-stride], range(1, table.k_max + 1)
    return {fit_abess(table, [k], np.array([alpha])) for k in sizes for alpha in alphas}


def fit_l0learn(table: Table, algorithm: str) -> set[Support]:
    """fastsparsegams, the fork of L0Learn, over its own default range of ridge penalties."""
    import fastsparsegams

    options = {"loss": "Logistic", "penalty": "L0L2", "algorithm": algorithm}
    found = fastsparsegams.fit(
        table.X, 2 * table.y - 1, num_gamma=N_LAMBDA, max_support_size=table.k_max, **options
    )
    models = (beta for path in found.coeffs for beta in path.toarray().T)
    return {tuple(np.flatnonzero(beta).tolist()) for beta in models}


def peer_surfaces(table: Table, supports: set[Support]) -> dict[str, list[list[float]]]:
    """In each cell, the best of the supports that fit in its k, refitted exactly."""
    surfaces = {}
    for penalty in SCORED:
        model = table.model(penalty)
        lams, problem = model.fit_path(0, n_lambda=N_LAMBDA).lams, state_of(model).problem
        surface = np.full((N_LAMBDA, table.k_max + 1), np.inf)
        for support in (one for one in supports | {()} if len(one) <= table.k_max):
            for i, lam in enumerate(lams):
                found = problem.refit(PENALTIES[penalty], lam, np.array(support))
                size = len(found.support)
                surface[i, size:] = np.minimum(surface[i, size:], found.objective)
        surfaces[penalty] = surface.tolist()
    return surfaces


def measure(table: Table, args: argparse.Namespace) -> None:
    """Our times; each peer's time; and the cells in which we match or beat every peer."""
    file = args.cache / f"{table.name}-{args.stride}.json" if args.cache else None
    is_logistic = table.family == "binomial"
    if file and file.exists():
        peers = json.loads(file.read_text())
    else:
        supports = abess_supports(table, args.stride)
        for algorithm in ("CD", "CDPSI") if is_logistic else ():
            supports |= fit_l0learn(table, algorithm)
        peers = peer_surfaces(table, supports)
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(peers))
    good, better = [], []
    for penalty in SCORED:
        ours, theirs = table.path(penalty).objective[:, 1:], np.array(peers[penalty])[:, 1:]
        good.append(f"{100 * np.mean(ours <= theirs + 1e-6 * np.abs(theirs)):.1f}")
        better.append(f"{100 * np.mean(ours < theirs - 1e-6 * np.abs(theirs)):.0f}")
    ours = [f"{seconds(partial(table.path, penalty), 2):.3f}" for penalty in SCORED]
    theirs = ["", ""]
    if "abess" in args.timed:
        sizes = list(range(1, table.k_max + 1))
        theirs[0] = f"{seconds(partial(fit_abess, table, sizes, abess_alphas(table)), 2):.3f}"
    if is_logistic and "fastsparsegams" in args.timed:
        runs = (partial(fit_l0learn, table, algorithm) for algorithm in ("CD", "CDPSI"))
        theirs[1] = " / ".join(f"{seconds(run):.3f}" for run in runs)
    size = " × ".join(map(str, table.X.shape))
    row(table.name, size, *map(" / ".join, (good, better, ours)), *theirs)


def simulated(family: str, n: int, p: int) -> Table:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    eta = X[:, :5].sum(axis=1) / 2
    y = {
        "binomial": 1.0 * (rng.logistic(size=n) < eta),
        "poisson": 1.0 * rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(n) < 0.7]),
    }
    return Table(f"{n} × {p}", family, y[family], X)


def scaling() -> None:
    header("Ten times the data", "family", "size", "seconds", "ten times", "ratio", "memory / X")
    for family in FAMILIES.values():
        for small, large in [((5000, 100), (50_000, 100)), ((200, 5000), (200, 50_000))]:
            tables = simulated(family, *small), simulated(family, *large)
            before, after = (seconds(partial(table.path, "l2")) for table in tables)
            tracemalloc.start()
            tables[1].path("l2")
            share = tracemalloc.get_traced_memory()[1] / tables[1].X.nbytes
            tracemalloc.stop()
            times = f"{before:.2f}", f"{after:.2f}", f"{after / before:.1f}"
            row(family, f"{tables[0].name} to {tables[1].name}", *times, f"{share:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds data/binary, counts and survival")
    add("--tables", nargs="+", metavar="NAME", help="run only these")
    add("--cache", type=Path, help="a folder that keeps the peers' objectives, which take minutes")
    add("--stride", type=int, default=1, help="collect abess's supports at every n-th alpha")
    add("--timed", nargs="*", choices=PEERS, default=PEERS, help="the peers to time")
    add("--scaling", action="store_true", help="time simulated data of two sizes instead")
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    simulated("binomial", 50, 5).path("l2")  # compiles
    if args.scaling:
        return scaling()
    penalties = " / ".join(SCORED)
    names = ["as good (%)", "better (%)", "seconds", "abess", "fastsparsegams CD / CDPSI"]
    header(f"Against the best peer in each cell, {penalties}", "data", "size", *names)
    for kind in FAMILIES:
        for file in sorted((args.shared / "data" / kind).glob("*.csv.xz")):
            if not args.tables or file.name.split(".")[0] in args.tables:
                measure(load(file), args)
    return None


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
