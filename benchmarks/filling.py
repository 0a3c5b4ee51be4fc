"""What missing="impute" adds to the CPU time of a default fit, on one thread.

    python benchmarks/filling.py

Each table is fitted whole, and again with 1% of its cells blank. The columns that mark gaps make
the second design wider, so it is also set against complete data of that width.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds

SHAPES = [(100, 2000, None), (2000, 100, None), (50_000, 50, None), (2000, 2000, 0.02)]


def fit(y: np.ndarray, X: Any, missing: str = "drop") -> ss.Fit:
    return ss.SubsetShrinkage(y, X, missing=missing).fit(n_jobs=1, progress=False)


def measure(n: int, p: int, density: float | None) -> None:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    if density:
        X = sparse.csc_array(X * (rng.random((n, p)) < density))
    signal = X[:, :5] @ np.ones(5)
    y, blanked = signal + signal.std() * rng.normal(size=n) / 2, X.copy()
    cells = blanked.data if density else blanked
    cells[rng.random(cells.shape) < 0.01] = np.nan
    filled = fit(y, blanked, "impute").design_matrix()
    filled = filled[:, 1:] if density else filled.to_numpy()[:, 1:]
    whole, wide, gaps = (
        seconds(partial(fit, y, *given), 3) for given in ([X], [filled], [blanked, "impute"])
    )
    name = f"{n:,} × {p:,}{', sparse' * bool(density)}"
    row(name, f"{whole:.2f}", f"{filled.shape[1]:,}", f"{wide:.2f}", f"{gaps:.2f}")


if __name__ == "__main__":
    header("Filling gaps", "table", "complete", "columns with flags", "filled beforehand", "impute")
    with threadpool_limits(1):
        for shape in SHAPES:
            measure(*shape)
