"""Pictures of held-out predictions: calibration, ROC, net benefit, and survival by risk group."""

from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pysubshrink.basics import checks
from pysubshrink.families import Family
from pysubshrink.families.measures import Roc
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.fitting.records.record import Record
from pysubshrink.report import curves
from pysubshrink.report.plots import canvas
from pysubshrink.validation.several import parts_of
from pysubshrink.validation.thresholds import NetBenefit, net_benefit

RISK_COLOURS = dict(
    zip(curves.RISK_GROUPS, (canvas.BLUE, canvas.COLOURS[2], canvas.RED), strict=True)
)
MOST_MARKS = 200  # more marks of censoring would hide a curve


def calibration(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    if record.family.outputs:
        return _each_part(found, record.family, found.caption(record), ax)
    event, words = record.likelihood and record.likelihood.event, record.family.words
    name = canvas.labels([f"{record.response} = {event}" if event else record.response])[0]
    names = words.mean, f"observed {words.average} of {name}"
    return _bins(curves.calibration(found, record.family), names, found.caption(record), ax)


def roc(found: Predictions, record: Record, ax: Axes | None) -> Axes:
    return _roc(curves.rocs(found, record.family), found.caption(record), ax)


def of_assessment(kind: str, found: Predictions, family: Family, ax: Axes | None) -> Axes:
    caption = curves.caption(found)
    if checks.one_of("kind", kind, curves.OF_ASSESSMENTS) == "roc":
        return _roc(curves.rocs(found, family), caption, ax)
    if kind == "net_benefit":
        return _net_benefit(net_benefit(family, found), caption, ax)
    if family.outputs:
        return _each_part(found, family, caption, ax)
    bins = curves.calibration(found, family)
    return _bins(bins, curves.calibration_axes(found, family), curves.caption(found, bins), ax)


def _each_part(found: Predictions, family: Family, caption: str, ax: Axes | None) -> Axes:
    """Calibration in a panel for each class, threshold or response, or all on the given `ax`."""
    parts = parts_of(family, found)
    grid = canvas.panels(len(parts)) if ax is None else [canvas.axes(ax)] * len(parts)
    names, lines = canvas.labels([part.name for part in parts]), []
    for part, place, name, colour in zip(parts, grid, names, cycle(canvas.COLOURS)):
        lines.append(_draw_bins(curves.calibration(part.found, part.family), place, colour))
        across, up = curves.calibration_axes(part.found, part.family)
        place.set(xlabel=across, ylabel=up)
        place.set_title(name * (ax is None), parse_math=False, fontsize=10)
    title = f"bins, with 95% limits (held out: {caption})"
    if ax is None:
        grid[0].figure.suptitle(title, fontsize=10)
    else:
        canvas.legend(ax, lines, names, title)
    return grid[0]


def _draw_bins(bins: curves.CalibrationCurve, ax: Axes, colour: str) -> Line2D:
    predicted, observed, lower, upper = bins
    ends = [np.nanmin(bins), np.nanmax(bins)]
    ax.plot(ends, ends, color=canvas.GREY, ls="--", label="perfect calibration")
    ax.vlines(predicted, lower, upper, color=colour, lw=1)
    return ax.plot(predicted, observed, "o-", color=colour, label="bins, with 95% limits")[0]


def _bins(
    bins: curves.CalibrationCurve, names: tuple[str, str], caption: str, ax: Axes | None
) -> Axes:
    _draw_bins(bins, ax := canvas.axes(ax), canvas.BLUE)
    ax.set_xlabel(f"{names[0]}\n(held out: {caption})")
    ax.set_ylabel(names[1], parse_math=False)
    return _with_legend(ax)


def _roc(each: dict[str, Roc], caption: str, ax: Axes | None) -> Axes:
    ax = canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, ls="--", label="chance")
    ax.set(xlabel="false positive rate (1 − specificity)", aspect="equal")
    ax.set_ylabel("true positive rate (sensitivity)")
    source = f"(held out: {caption})".replace("; ", ";\n")
    styles = cycle(product(["-", "-.", ":"], canvas.COLOURS))
    lines = [
        ax.plot(*curve, color=colour, ls=dashes, label=f"AUC {curve.area:.3f} {source}")[0]
        for curve, (dashes, colour) in zip(each.values(), styles, strict=False)
    ]
    if list(each) == [""]:
        return _with_legend(ax)
    named = zip(canvas.labels(list(each)), each.values(), strict=True)
    names = [f"{name}: {curve.area:.3f}" for name, curve in named]
    canvas.legend(ax, lines, names, f"AUC {source}", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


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
    has_causes = "event" in record.family.abilities
    name = "1 − cumulative incidence (" if has_causes else "survival (Kaplan–Meier, "
    ax.set(xlabel="time", ylabel=f"{name}95% limits)", ylim=(0, 1.02))
    ax.set_xlim(left=0)
    return _with_legend(ax, f"events by predicted risk\n(held out: {found.caption(record)})")


def _with_legend(ax: Axes, title: str = "") -> Axes:
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
    legend.set(title=title, alignment="left")
    return ax
