"""Pictures of coefficients as k or λ changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas
from pysubshrink.search import LeastSquares, Solution, Surface

if TYPE_CHECKING:
    from pysubshrink.fitting.training import Training

NAMED = 2 * len(canvas.COLOURS)


def along_k(training: Training, row: Surface, i_lam: int, ax: Axes | None, k: int | None) -> Axes:
    """The coefficients at one λ of a surface, with a rule at `k` if there is one."""
    ks = np.arange(row.objective.shape[1])
    ax = _lines(training, ks, [row.solution(i_lam, size) for size in ks.tolist()], k, ax)
    canvas.k_axis(ax)
    at = "" if training.penalty == "none" else f" at λ={row.lams[i_lam]:.3g}"
    ax.set_title(f"Coefficients{at}")
    return ax


def along_lam(
    training: Training, surface: Surface, k: int, ax: Axes | None, lam: float | None
) -> Axes:
    """The coefficients at one k of a surface, with a rule at `lam` if there is one."""
    lams, size = surface.lams, min(k, training.problem.n_units)
    ax = _lines(training, lams, [surface.solution(i, size) for i in range(len(lams))], lam, ax)
    ax.set_xscale(**canvas.lam_scale(lams))
    ax.set(xlabel="λ", title=f"Coefficients at k={k}")
    return ax


def _lines(
    training: Training,
    x: np.ndarray,
    models: Sequence[Solution],
    chosen: float | None,
    ax: Axes | None,
) -> Axes:
    """A line for each column that some model selects. The largest are coloured and named."""
    ax = canvas.axes(ax)
    columns, values = _standardized(training.problem, models)
    sizes = np.abs(values)
    at_choice = sizes[np.argmin(np.abs(x - chosen))] if chosen is not None else sizes.mean(axis=0)
    order = np.lexsort((-sizes.mean(axis=0), -at_choice))
    named, rest = order[:NAMED], order[NAMED:]
    ax.axhline(0, color="black", lw=0.6)
    others = ax.plot(x, values[:, rest], color=canvas.GREY, lw=0.7) if len(rest) else []
    named = named[np.argsort(-values[-1, named], kind="stable")]  # as the lines end, top down
    lines = []
    for i, column in enumerate(named):
        dashed, colour = divmod(i, len(canvas.COLOURS))
        style = ("." if len(x) <= 30 else "") + ("--" if dashed else "-")
        lines += ax.plot(x, values[:, column], style, color=canvas.COLOURS[colour])
    names = canvas.labels([training.design.names[column] for column in columns[named]])
    if others:
        lines, names = [*lines, others[0]], [*names, f"{len(others):,} more"]
    if chosen is not None:
        lines, names = [*lines, ax.axvline(chosen, color="black", ls=":")], [*names, "this fit"]
    if lines:
        # Names are set afterwards, because a legend may drop those that start with an underscore.
        blanks = [" "] * len(lines)
        legend = ax.legend(
            lines, blanks, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)
    ax.set_ylabel("standardised coefficient")
    return ax


def _standardized(
    problem: LeastSquares, models: Sequence[Solution]
) -> tuple[np.ndarray, np.ndarray]:
    """The columns in use, and their coefficients in units of sd(y) / sd(x), as [model, column]."""
    data = problem.data
    columns = np.unique(np.concatenate([data.keep, *(model.support for model in models)]))
    values = np.array([problem.to_original(model)[1][columns] for model in models])
    squares = np.sum(data.centred(columns, problem.centre[columns]) ** 2, axis=0)
    return columns, values * np.sqrt(squares / (problem.total or 1.0))
