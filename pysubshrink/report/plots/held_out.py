"""Pictures of held-out predictions: calibration, ROC, net benefit, and survival by risk group."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.basics import checks
from pysubshrink.families import Family
from pysubshrink.families.measures import Roc
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.fitting.records.record import Record
from pysubshrink.report import curves
from pysubshrink.report.plots import canvas
from pysubshrink.validation.thresholds import NetBenefit, net_benefit

RISK_COLOURS = dict(
    zip(curves.RISK_GROUPS, (canvas.BLUE, canvas.COLOURS[2], canvas.RED), strict=True)
)
MOST_MARKS = 200  # more marks of censoring would hide a curve


def calibration(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    event, words = record.likelihood and record.likelihood.event, record.family.words
    name = canvas.labels([f"{record.response} = {event}" if event else record.response])[0]
    names = words.mean, f"observed {words.average} of {name}"
    return _bins(curves.calibration(found, record.family), names, found.caption(record), ax)


def roc(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    return _roc(curves.roc(found, record.family), found.caption(record), ax)


def of_assessment(kind: str, found: Predictions, family: Family, ax: Axes | None) -> Axes:
    caption = curves.caption(found)
    if checks.one_of("kind", kind, curves.OF_ASSESSMENTS) == "roc":
        return _roc(curves.roc(found, family), caption, ax)
    if kind == "net_benefit":
        return _net_benefit(net_benefit(family, found), caption, ax)
    bins = curves.calibration(found, family)
    return _bins(bins, curves.calibration_axes(found, family), curves.caption(found, bins), ax)


def _bins(
    bins: curves.CalibrationCurve, names: tuple[str, str], caption: str, ax: Axes | None
) -> Axes:
    ax, (predicted, observed, lower, upper) = canvas.axes(ax), bins
    ends = [np.nanmin(bins), np.nanmax(bins)]
    ax.plot(ends, ends, color=canvas.GREY, ls="--", label="perfect calibration")
    ax.vlines(predicted, lower, upper, color=canvas.BLUE, lw=1)
    ax.plot(predicted, observed, "o-", color=canvas.BLUE, label="bins, with 95% limits")
    ax.set_xlabel(f"{names[0]}\n(held out: {caption})")
    ax.set_ylabel(names[1], parse_math=False)
    return _with_legend(ax)


def _roc(curve: Roc, caption: str, ax: Axes | None) -> Axes:
    ax = canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, ls="--", label="chance")
    label = f"AUC {curve.area:.3f} (held out: {caption})".replace("; ", ";\n")
    ax.plot(*curve, color=canvas.BLUE, label=label)
    ax.set(xlabel="false positive rate (1 − specificity)", aspect="equal")
    ax.set_ylabel("true positive rate (sensitivity)")
    return _with_legend(ax)


def _net_benefit(curve: NetBenefit, caption: str, ax: Axes | None) -> Axes:
    ax = canvas.axes(ax)
    ax.plot(curve.threshold, curve.model, color=canvas.BLUE, label="treat by the model", zorder=3)
    ax.plot(curve.threshold, curve.everyone, color=canvas.RED, ls="--", label="treat all")
    ax.axhline(0, color=canvas.GREY, label="treat none")
    ax.set(xlabel=f"risk threshold\n(held out: {caption})", xlim=curve.threshold[[0, -1]])
    ax.set(ylabel="net benefit (true positives per row)", ylim=curve.view)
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
