"""Turn the options of `Fit.plot` and `Path.plot` into a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.model import checks
from pysubshrink.report.plots import paths, residuals, scores
from pysubshrink.search import PENALTIES, SearchOptions
from pysubshrink.tuning import Grid, Workers, search_grid

if TYPE_CHECKING:
    from pysubshrink.model.fit import Fit
    from pysubshrink.model.path import Path

TUNING = {"error": scores.error_curve, "surface": scores.surface}
PATHS = ("path_k", "path_lam")
N_LAMBDA = 50


def plot_fit(fit: Fit, kind: str | None, ax: Axes | None) -> Axes:
    record = fit._record
    if kind is None:
        kind = "residuals" if record.tuning is None else "error"
    kind = checks.one_of("kind", kind, [*TUNING, *PATHS, "residuals"])
    training = fit._training_for("plot()")
    if kind in TUNING:
        if record.tuning is None or fit._tuning is None:
            raise ValueError(
                f"kind={kind!r} shows tuning, but this fit was given its k and λ. "
                "Call fit() without them, or use kind='path_k', 'path_lam' or 'residuals'."
            )
        return TUNING[kind](fit._tuning, record, scores.SCORES[record.tuning.source], ax)
    problem, penalty = training.problem, PENALTIES[fit.penalty]
    if kind == "residuals":
        weights = training.data.weights
        return residuals.against_fitted(fit.fittedvalues, fit.resid, weights, record.response, ax)
    k = min(fit.k, problem.n_units)
    if kind == "path_k":
        grid = Grid(penalty, np.array([fit.lam]), k + max(3, k // 2), SearchOptions())
        return paths.along_k(training, search_grid(problem, grid, Workers()), 0, ax, k)
    lams = np.union1d(penalty.default_lams(problem, N_LAMBDA), [fit.lam])[::-1]
    _require_several(lams)
    surface = search_grid(problem, Grid(penalty, lams, k, SearchOptions()), Workers())
    return paths.along_lam(training, surface, fit.k, ax, fit.lam)


def plot_path(
    path: Path, kind: str | None, k: int | None, lam: float | None, ax: Axes | None
) -> Axes:
    lams, k_max = path.lams, int(path.ks[-1])
    if kind is None:
        kind = "path_k" if k is None and (lam is not None or len(lams) == 1) else "path_lam"
    kind = checks.one_of("kind", kind, PATHS)
    if (k if kind == "path_k" else lam) is not None:
        raise ValueError(
            "A path is drawn along k at one lam (kind='path_k'), or along λ at one k "
            "(kind='path_lam'). Give only the one that stays fixed."
        )
    if kind == "path_k":
        lam = path._one_lam(lam)
        row = path._through(lam)
        i_lam = int(np.flatnonzero(row.lams == lam)[0])
        return paths.along_k(path._training, row._surface, i_lam, ax, None)
    _require_several(lams)
    k = k_max if k is None else checks.whole_number("k", k)
    if k > k_max:
        raise ValueError(f"k={k} is beyond this path, which ends at {k_max}. Use a larger k_max.")
    return paths.along_lam(path._training, path._surface, k, ax, None)


def _require_several(lams: np.ndarray) -> None:
    if len(lams) < 2:
        raise ValueError("There is only one λ here, so no path along it. Use kind='path_k'.")
