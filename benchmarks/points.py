"""Cards of whole points beside FasterRisk's: the loss on training and on held-out rows, and time.

    pip install --no-deps --target fasterrisk-lib fasterrisk
    sed -i s/tostring/tobytes/ fasterrisk-lib/fasterrisk/*.py  # which NumPy has renamed
    PYTHONPATH=fasterrisk-lib python benchmarks/points.py ../shared

Both get the same columns, k, points from −5 to 5 and one thread, with their default searches.
The loss is −log-likelihood. Our CPU time includes the fit, which has `penalty="none"`.

FasterRisk's intercept is a whole number of points and ours is free, which favours us. So
"refitted" gives each of its pool of cards our free slope and intercept, and takes the best on the
training rows. The held-out loss is summed over two halves, each predicted from the other.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from fasterrisk.fasterrisk import RiskScoreOptimizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row

Predictor = Callable[[np.ndarray], np.ndarray]  # from rows to log odds


def loss(y: np.ndarray, eta: np.ndarray) -> float:
    return float(np.logaddexp(0, np.where(y, -eta, eta)).sum())


def refitted(X: np.ndarray, y: np.ndarray, points: np.ndarray) -> Predictor:
    model = LogisticRegression(C=1e12, tol=1e-9).fit((X @ points)[:, None], y)
    return lambda new: model.decision_function((new @ points)[:, None])


def cards(X: np.ndarray, y: np.ndarray, k: int) -> tuple[list[Predictor], list[float]]:
    """Ours, FasterRisk's and its refitted one; and the CPU seconds of the first two."""
    start = process_time()
    score = ss.SubsetShrinkage(y, X, family="binomial", penalty="none").fit(k=k).points()
    middle = process_time()
    peer = RiskScoreOptimizer(X=X, y=2.0 * y - 1, k=k)
    peer.optimize()
    multipliers, intercepts, pool = peer.get_models()
    times = [middle - start, process_time() - middle]
    best = min((refitted(X, y, points) for points in pool), key=lambda one: loss(y, one(X)))
    return [
        lambda new: score.predict(new, which="linear").to_numpy(),
        lambda new: (intercepts[0] + new @ pool[0]) / multipliers[0],
        best,
    ], times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/studies")
    shared = parser.parse_args().shared
    names = ["ours", "FasterRisk", "refitted"]
    held = [f"held out: {name}" for name in names]
    header("Loss and CPU seconds", "data", "k", *names, *held, "our time", "its time")
    for name in ("mammo", "adult"):
        table = pd.read_csv(shared / "data" / "studies" / f"{name}.csv.xz").to_numpy(float)
        y, X = table[:, 0], table[:, 1:]
        cards(X[:500], y[:500], 2)  # loads the compiled code
        for k in (3, 5, 8):
            found, times = cards(X, y, k)
            held_out = np.zeros(len(names))
            for train, test in StratifiedKFold(2, shuffle=True, random_state=0).split(X, y):
                held_out += [loss(y[test], one(X[test])) for one in cards(X[train], y[train], k)[0]]
            losses = [*(loss(y, one(X)) for one in found), *held_out]
            row(name, k, *(f"{value:,.2f}" for value in losses), *(f"{t:.1f}" for t in times))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
