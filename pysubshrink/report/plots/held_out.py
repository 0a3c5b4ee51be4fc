"""Pictures of held-out predictions: calibration, the ROC curve, and survival by risk group."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.fitting.held_out import Predictions
from pysubshrink.fitting.records.record import Record
from pysubshrink.report import curves
from pysubshrink.report.plots import canvas

RISK_COLOURS = dict(
    zip(curves.RISK_GROUPS, (canvas.BLUE, canvas.COLOURS[2], canvas.RED), strict=True)
)
MOST_MARKS = 200  # more marks of censoring would hide a curve


def calibration(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    predicted, observed, lower, upper = curves.calibration(found, record.family)
    ax, words = canvas.axes(ax), record.family.words
    ends = [np.nanmin([predicted, observed, lower]), np.nanmax([predicted, observed, upper])]
    ax.plot(ends, ends, color=canvas.GREY, ls="--", label="perfect calibration")
    ax.vlines(predicted, lower, upper, color=canvas.BLUE, lw=1)
    ax.plot(predicted, observed, "o-", color=canvas.BLUE, label="bins, with 95% limits")
    event = record.likelihood and record.likelihood.event
    name = canvas.labels([f"{record.response} = {event}" if event else record.response])[0]
    ax.set_xlabel(f"{words.mean}\n(held out: {found.caption(record)})")
    ax.set_ylabel(f"observed {words.average} of {name}", parse_math=False)
    return _with_legend(ax)


def roc(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    curve = curves.roc(found, record.family)
    ax = canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, ls="--", label="chance")
    label = f"AUC {curve.area:.3f} (held out: {found.caption(record)})".replace("; ", ";\n")
    ax.plot(*curve, color=canvas.BLUE, label=label)
    ax.set(xlabel="false positive rate (1 − specificity)", aspect="equal")
    ax.set_ylabel("true positive rate (sensitivity)")
    return _with_legend(ax)


def survival(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    ax = canvas.axes(ax)
    for name, size, events, (time, chance, lower, upper, censored) in curves.risk_groups(
        found, record.family
    ):
        colour, label = RISK_COLOURS[name], f"{name}: {events:.6g} of {size:.6g}"
        ax.step(time, chance, where="post", color=colour, label=label)
        ax.fill_between(time, lower, upper, step="post", color=colour, alpha=0.15, lw=0)
        if np.count_nonzero(censored) <= MOST_MARKS:
            ax.plot(time[censored > 0], chance[censored > 0], "|", color=colour, ms=5)
    ax.set(xlabel="time", ylabel="survival (Kaplan–Meier, 95% limits)", ylim=(0, 1.02))
    ax.set_xlim(left=0)
    return _with_legend(ax, f"events by predicted risk\n(held out: {found.caption(record)})")


def _with_legend(ax: Axes, title: str = "") -> Axes:
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
    legend.set(title=title, alignment="left")
    return ax
