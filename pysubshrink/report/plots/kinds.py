"""Turn the options of `Fit.plot` and `Path.plot` into a picture."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.basics import checks
from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.result import Result
from pysubshrink.problem import PENALTIES
from pysubshrink.report.plots import coefficients, held_out, paths, residuals, scores, terms
from pysubshrink.tuning import Workers

TUNING = {"error": scores.error_curve, "surface": scores.surface}
PATHS = ("path_k", "path_lam")
# Each is named for the ability that a family needs for it.
HELD_OUT = {"calibration": held_out.calibration, "roc": held_out.roc, "survival": held_out.survival}
N_LAMBDA = 50


def plot_fit(fit: Result, kind: str | None, term: object, ax: Axes | None) -> Axes:
    record = fit.record
    if kind is None and term is not None:
        kind = "terms"
    elif kind is None:
        kind = "residuals" if record.tuning is None else "error"
    kind = checks.one_of(
        "kind", kind, [*TUNING, *PATHS, "coefficients", "terms", "residuals", *HELD_OUT]
    )
    if term is not None and kind != "terms":
        raise ValueError(f"term is for kind='terms', not {kind!r}. Leave one of them out.")
    if kind == "coefficients":
        return coefficients.coefficient_bars(record, ax)
    if kind in HELD_OUT:
        record.family.require(kind)
        return HELD_OUT[kind](fit.held_out("plot()"), record, ax)
    training = fit.training_for("plot()")
    if kind in TUNING:
        if record.tuning is None or fit.tuning is None:
            raise ValueError(
                f"kind={kind!r} shows tuning, but this fit was given its k and λ. "
                "Call fit() without them, or use kind='path_k', 'path_lam' or 'residuals'."
            )
        return TUNING[kind](fit.tuning, record, scores.name(record.tuning, record), ax)
    if kind == "terms":
        return terms.of_fit(training, record, term, ax)
    if kind == "residuals":
        return residuals.of_fit(training, record, ax)
    k = min(record.k, training.problem.n_units)
    if kind == "path_k":
        plan = TuningPlan(k_max=k + max(3, k // 2))
        row = PathResult.search(training, plan, np.array([record.lam]), Workers())
        return paths.along_k(row, 0, ax, k)
    default = PENALTIES[record.penalty].default_lams(training.problem, N_LAMBDA)
    lams = np.union1d(default, [record.lam])[::-1]
    _require_several(lams)
    path = PathResult.search(training, TuningPlan(k_max=record.k), lams, Workers())
    return paths.along_lam(path, record.k, ax, record.lam)


def plot_path(
    path: PathResult, kind: str | None, k: int | None, lam: float | None, ax: Axes | None
) -> Axes:
    lams, k_max = path.lams, path.k_max
    if kind is None:
        kind = "path_k" if k is None and (lam is not None or len(lams) == 1) else "path_lam"
    kind = checks.one_of("kind", kind, PATHS)
    if (k if kind == "path_k" else lam) is not None:
        raise ValueError(
            "A path is drawn along k at one lam (kind='path_k'), or along λ at one k "
            "(kind='path_lam'). Give only the one that stays fixed."
        )
    if kind == "path_k":
        return paths.along_k(*path.through(path.one_lam(lam), k_max), ax, None)
    _require_several(lams)
    k = k_max if k is None else checks.whole_number("k", k)
    if k > k_max:
        raise ValueError(f"k={k} is beyond this path, which ends at {k_max}. Use a larger k_max.")
    return paths.along_lam(path, k, ax, None)


def _require_several(lams: np.ndarray) -> None:
    if len(lams) < 2:
        raise ValueError("There is only one λ here, so no path along it. Use kind='path_k'.")
