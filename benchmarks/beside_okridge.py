"""CPU time from the data to a proven ridge model: ours beside OKRidge's.

    python -m venv okridge-env && okridge-env/bin/pip install okridge requests
    python benchmarks/beside_okridge.py okridge-env/bin/python

The designs are Example 1 with k = 10 and SNR 5. Both solvers get the same centred columns of unit
norm, and one thread. Both times include the Gram matrix and the search for a first model.

OKRidge minimises ‖y − Xβ‖² + λ₂‖β‖² − ‖y‖², so λ₂ = 2λ. Its gap is a share of that objective and
ours is a share of the loss, so it is given the gap that means the same distance as our 1e-4.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

K, GAP = 10, 1e-4
# n, p, ρ and λ. A λ₂ of 0.001 on columns of unit variance is a λ of 0.0005 / n here.
PROBLEMS = [
    (100_000, 100, 0.5, 5e-9),
    (100_000, 100, 0.9, 5e-9),
    (20_000, 500, 0.9, 2.5e-8),
    (20_000, 1000, 0.5, 2.5e-8),
    (20_000, 1000, 0.9, 2.5e-8),
    (20_000, 1000, 0.9, 5e-4),
    (2000, 200, 0.9, 5e-4),
]


def ours(X, y, lam: float, limit: float) -> dict:
    with threadpool_limits(1):
        began = process_time()
        fit = ss.SubsetShrinkage(y, X, penalty="ridge").fit(k=K, lam=lam, n_jobs=1, progress=False)
        proof = fit.certify(time_limit=limit, gap=GAP, n_jobs=1, progress=False)
    return {"seconds": process_time() - began, "gap": proof.gap, "objective": proof.upper_bound}


def theirs(python: str, X, y, lam: float, limit: float, objective: float) -> dict:
    scale = 2 * objective / (y @ y - 2 * objective)  # from our gap to theirs
    task = {"k": K, "lambda2": 2 * lam, "gap": GAP * scale, "limit": limit}
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "X.npy", X)
        np.save(folder / "y.npy", y)
        (folder / "task.json").write_text(json.dumps(task))
        command = [python, Path(__file__).with_name("okridge_solve.py"), folder]
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=one_thread)
        answer = json.loads((folder / "answer.json").read_text())
    return answer | {"gap": answer["gap"] / scale}


def design(n: int, p: int, rho: float):
    data = ss.datasets.example1(n=n, p=p, rho=rho, snr=5, k=K, seed=0)
    X = data.X - data.X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    return X, data.y - data.y.mean()


def shown(run: dict) -> str:
    seconds = f"{run['seconds']:.2f}"
    return seconds if run["gap"] <= GAP else f"> {seconds}, gap {run['gap']:.2%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("python", help="a Python that has okridge")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each proof")
    args = parser.parse_args()
    ours(*design(40, 30, 0.9), 1e-9, 1)  # loads the compiled code
    names = "n × p", "ρ", "λ", "ours", "OKRidge", "ratio", "its objective / ours"
    header("CPU seconds to a gap of 1e-4", *names)
    for n, p, rho, lam in PROBLEMS:
        X, y = design(n, p, rho)
        a = ours(X, y, lam, args.limit)
        b = theirs(args.python, X, y, lam, args.limit, a["objective"])
        sign = ("> " if b["gap"] > GAP else "") + ("< " if a["gap"] > GAP else "")
        ratios = (
            f"{sign}{b['seconds'] / a['seconds']:.1f}",
            f"{b['objective'] / a['objective']:.6f}",
        )
        row(f"{n:,} × {p:,}", rho, f"{lam:g}", shown(a), shown(b), *ratios)


if __name__ == "__main__":
    main()
