"""The picture of each term's effect: a curve for numbers, and a point for each level."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.basics.messages import listing
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training
from pysubshrink.report.plots import canvas
from pysubshrink.report.term_effects import Panel, TermEffects

MOST_PANELS = 9
MOST_LEVELS = 30
MOST_POINTS = 3000
INCHES_PER_LETTER = 0.055
DASHES = ("-", "--", "-.", ":")  # levels that were not selected share a line, and must all show
SPAN = (0.01, 0.99)  # the quantiles of the partial residuals that are always in view


def of_fit(training: Training, record: Record, term: object, ax: Axes | None) -> Axes:
    """A panel for each of `term`, or else for the largest effects. The first is returned."""
    effects = TermEffects(training, record)
    ranked = effects.ranked()
    if not ranked:
        raise ValueError("No column is selected, so there are no effects to plot. Use a larger k.")
    if term is None:
        counts = np.cumsum([(len(names) > 1 and len(effects.outputs)) or 1 for names in ranked])
        chosen = ranked[: np.searchsorted(counts, MOST_PANELS, "right")]
    else:
        terms = term if isinstance(term, list | tuple) and term else [term]
        chosen = list(dict.fromkeys(map(effects.find, terms)))
    if len(chosen) > 1 and ax is not None:
        some = listing(repr(names[0]) for names in chosen)
        raise ValueError(f"One ax holds one term. Leave ax out, or give one of {some} as term=.")
    panels = [panel for names in chosen for panel in effects.panels(names)]
    if len(panels) > 1 and ax is not None:
        raise ValueError("An interaction has a panel for each class or response. Leave ax out.")
    grid = [canvas.axes(ax)] if len(panels) == 1 else canvas.panels(len(panels))
    family, needs_key = record.family, record.family.has_matrix
    scale = record.response if family.has_identity_link else family.words.linear
    for panel, place in zip(panels, grid, strict=True):
        lines = _draw(panel, place)
        if needs_key and panel.by is None:  # the lines are alike in every panel
            needs_key, names = False, canvas.labels(list(panel.lines))
            canvas.legend(place, lines, names, ncols=1 + (len(lines) > 4), framealpha=0.7)
        if len(grid) == 1 or place.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            place.set_ylabel(f"effect on {canvas.labels([scale])[0]}", parse_math=False)
    ends = [end for place in grid for end in place.get_ylim()]
    for place in grid:  # one scale, so that a small effect looks small
        place.set_ylim(min(ends), max(ends))
    if len(grid) > 1:
        _make_room(grid)
    omitted = []
    if term is None and len(chosen) < len(ranked):
        omitted.append(f"The {len(chosen)} largest of {len(ranked)} effects")
    if 0 < len(effects.outputs) < len(family.columns):
        kind = "classes" if family.takes_labels else "responses"
        omitted.append(f"The {len(effects.outputs)} most affected of {len(family.columns)} {kind}")
    if omitted:
        (grid[0].figure.suptitle if ax is None else ax.set_title)(". ".join(omitted))
    return grid[0]


def _make_room(grid: list[Axes]) -> None:
    """Make the figure taller by what upright labels take, so that the panels keep their height."""
    letters: dict[int, int] = {}
    for ax in grid:
        row = ax.get_subplotspec().rowspan.start  # type: ignore[union-attr]
        upright = [len(text.get_text()) for text in ax.get_xticklabels() if text.get_rotation()]
        letters[row] = max([letters.get(row, 0), *upright])
    figure = grid[0].get_figure(root=True)
    assert figure is not None
    figure.set_figheight(figure.get_figheight() + INCHES_PER_LETTER * sum(letters.values()))


def _draw(panel: Panel, ax: Axes) -> list[object]:
    along, by = panel.along, panel.by
    ax.axhline(0, color="black", lw=0.6)
    lines = _levels(panel, ax) if along.is_discrete else _curves(panel, ax)
    if panel.partial is not None:  # a few wild residuals must not flatten the effect
        ends = np.concatenate([[0], np.quantile(panel.partial, SPAN), *panel.lines.values()])
        low, high = np.nanmin(ends), np.nanmax(ends)
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, low - (high - low) / 6), min(top, high + (high - low) / 6))
    names = canvas.labels([along.name, *panel.held, *panel.held.values()])
    held = [f"{n} = {v}" for n, v in zip(names[1:], names[1 + len(panel.held) :], strict=False)]
    label = names[0] + " (rows)" * along.is_discrete + (f"\nat {listing(held, 2)}" if held else "")
    ax.set_xlabel(label, parse_math=False)
    if by is not None:
        part = f" ({len(lines)} commonest)" if by.is_discrete and len(lines) < len(by.seen) else ""
        title = canvas.labels([by.name])[0] + part
        names = canvas.labels(list(panel.lines))
        canvas.legend(ax, lines, names, title, ncols=1 + (len(lines) > 4), framealpha=0.7)
    if panel.output is not None:
        ax.set_title(canvas.labels([panel.output])[0], loc="left", fontsize=10, parse_math=False)
    return lines


def _curves(panel: Panel, ax: Axes) -> list[object]:
    rows = _some_rows(len(panel.along.values))
    x = panel.along.values[rows]
    if panel.partial is not None:
        _residuals(x, panel.partial[rows], ax)
    rug, edge = np.unique(x), ax.get_xaxis_transform()
    ax.plot(rug, np.zeros(len(rug)), "|", color="black", alpha=0.4, ms=9, mew=0.6, transform=edge)
    ax.locator_params(axis="x", nbins=5)
    return [
        ax.plot(panel.x, line, DASHES[i % len(DASHES)], color=canvas.COLOURS[i], lw=2)[0]
        for i, line in enumerate(panel.lines.values())
    ]


def _levels(panel: Panel, ax: Axes) -> list[object]:
    """Levels at 0 are hollow. Of too many, the largest effects stay, and then the commonest."""
    along, values = panel.along, np.array(list(panel.lines.values()))
    counts, sizes = along.rows_at(panel.x), np.nan_to_num(np.abs(values)).max(axis=0)
    shown = np.sort(np.lexsort((-counts, -sizes, panel.x != along.reference))[:MOST_LEVELS])
    x, places = panel.x[shown], np.arange(len(shown))
    if panel.partial is not None and panel.by is None:
        rows = _some_rows(len(along.values))
        rows = rows[np.isin(along.values[rows], x)]
        at = np.searchsorted(x, along.values[rows]) + canvas.jitter(rows)
        _residuals(at, panel.partial[rows], ax)
    lines: list[object] = []
    for i, (line, colour) in enumerate(zip(values[:, shown], canvas.COLOURS, strict=False)):
        at = places + 0.5 * (i - (len(values) - 1) / 2) / len(values)
        lines += ax.plot(at, line, "o", color=colour, ms=5.5)
        ax.plot(at[line == 0], line[line == 0], "o", color="white", ms=3)
    names = canvas.labels([along.label(value) for value in x])
    notes = [
        f"({rows:,}{', ref.' * bool(value == along.reference)})"
        for value, rows in zip(x, counts[shown], strict=True)
    ]
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    widths = [max(map(len, pair)) for pair in zip(names, notes, strict=True)]
    is_flat = np.convolve(widths, [0.5, 0.5]).max() * len(x) < 15 * inches  # neighbours share room
    texts = [("\n" if is_flat else " ").join(pair) for pair in zip(names, notes, strict=True)]
    size = 9 if is_flat else float(np.clip(65 * inches / len(x), 6, 8))
    ax.set_xticks(places, texts, rotation=0 if is_flat else 90, fontsize=size, parse_math=False)
    ax.set_xlim(-0.6, len(x) - 0.4)
    if len(x) < len(panel.x):
        ax.set_title(f"{len(x)} of {len(panel.x):,} levels", fontsize=9)
    return lines


def _some_rows(n: int) -> np.ndarray:
    return np.linspace(0, n - 1, min(n, MOST_POINTS)).round().astype(int)


def _residuals(x: np.ndarray, y: np.ndarray, ax: Axes) -> None:
    opacity = float(np.clip(10 / np.sqrt(len(x)), 0.1, 0.6))
    ax.scatter(x, y, 8, color="#808080", alpha=opacity, lw=0, rasterized=len(x) > 1000)
