"""CPU time from the data to a proven logistic ridge model of wide data: ours beside El0ps's.

    python -m venv el0ps-env && el0ps-env/bin/pip install el0ps mpich
    python benchmarks/beside_el0ps.py el0ps-env/bin/python

Both solvers get the same centred columns of unit norm, no intercept, and one thread. Both times
include the search for a first model, and leave out compiling.

El0ps charges a price for each column where we limit their number. Its price lies halfway between
what the k-th column gains and what the next would, so that its optimum should have k columns too.
It stops at the same distance between its bounds as our gap of 1e-4.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

GAP = 1e-4
PROBLEMS = [  # n, p, ρ, k and λ
    (500, 1000, 0.5, 10, 0.05),
    (500, 1000, 0.5, 10, 0.02),
    (500, 1000, 0.5, 10, 0.005),
    (500, 1000, 0.9, 10, 0.02),
    (200, 2000, 0.5, 5, 0.05),
    (1000, 5000, 0.5, 10, 0.01),
]


def design(n: int, p: int, rho: float, k: int):
    """The columns of Example 1, and log odds that k evenly spaced ones give a variance of 9."""
    X = ss.datasets.example1(n=n, p=p, rho=rho, k=k, seed=0).X
    X = X - X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    eta = X[:, :: p // k].sum(axis=1)
    return X, 1.0 * (np.random.default_rng(1).random(n) < expit(3 * eta / eta.std()))


def ours(X, y, k: int, lam: float, limit: float) -> dict:
    began = process_time()
    model = ss.SubsetShrinkage(
        y, X, family="binomial", penalty="ridge", intercept=False, standardize=False
    )
    fit = model.fit(k=k, lam=lam, n_jobs=1, progress=False)
    proof = fit.certify(time_limit=limit, gap=GAP, progress=False)
    seconds = process_time() - began
    fewer, more = (model.fit(k=k + d, lam=lam, progress=False).objective for d in (-1, 1))
    return {"seconds": seconds, "proof": proof, "price": (fewer - more) / 2}


def theirs(python: str, folder: Path, tasks: list[dict]) -> list[dict]:
    (folder / "tasks.json").write_text(json.dumps(tasks))
    command = [python, Path(__file__).with_name("el0ps_solve.py"), folder]
    subprocess.run(command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    return json.loads((folder / "answers.json").read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("python", help="a Python that has el0ps")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each proof")
    args, runs, tasks = parser.parse_args(), [], []
    with TemporaryDirectory() as name, threadpool_limits(1):
        ours(*design(100, 200, 0.5, 2), 2, 0.1, 1)  # loads the compiled code
        for number, (n, p, rho, k, lam) in enumerate(PROBLEMS):
            X, y = design(n, p, rho, k)
            np.savez(Path(name) / f"{number}.npz", X=X, y=y)
            runs.append(run := ours(X, y, k, lam, args.limit))
            stop = {"distance": GAP * run["proof"].upper_bound, "limit": args.limit}
            tasks.append({"lam": lam, "price": run["price"]} | stop)
        answers = theirs(args.python, Path(name), tasks)
    names = "n × p", "ρ", "k", "λ", "ours", "El0ps", "its size", "its objective / ours"
    header("CPU seconds to a gap of 1e-4", *names)
    for (n, p, *settings), a, b in zip(PROBLEMS, runs, answers, strict=True):
        proof, seconds = a["proof"], f"{a['seconds']:.2f}"
        row(
            f"{n:,} × {p:,}",
            *settings,
            seconds if proof.optimal else f"> {seconds}, gap {proof.gap:.1%}",
            f"{'' if b['proven'] else '> '}{b['seconds']:.2f}",
            b["size"],
            f"{b['objective'] / proof.upper_bound:.6f}",
        )


if __name__ == "__main__":
    main()
