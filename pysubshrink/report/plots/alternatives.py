"""The picture of the best subsets: a row for each model, and a mark for each of its columns."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from pysubshrink.fitting.proofs.alternatives import Listed
from pysubshrink.report.alternatives import leading_rows, title
from pysubshrink.report.numbers import aligned
from pysubshrink.report.plots import canvas

MOST_COLUMNS = 50
FEW_SHARED = 5  # so many of the columns in every model are named, however many others there are
_MEASURES = {"excess": (3, "excess objective"), "bic": (5, "BIC"), "objective": (6, "objective")}


def models_by_columns(listed: Listed, top: int, ax: Axes | None) -> Axes:
    rows = leading_rows(listed, top)
    frame, models = listed.table.iloc[rows], [listed.terms[row] for row in rows]
    names, marks, hidden = _marks(models, by_size=listed.fit is None)
    texts = canvas.labels(names)
    height = 1.7 + 0.2 * max(len(rows), 4) + 0.065 * max(map(len, texts), default=0)
    ax = canvas.axes(ax, height=height, width=max(7, 2 + 0.17 * len(names)))
    colours = ListedColormap(["#F2F2F2", canvas.COLOURS[5], canvas.COLOURS[6]])
    edges = np.arange(len(names) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    if names:
        ax.pcolormesh(*edges, marks, cmap=colours, vmin=0, vmax=2, edgecolors="white", lw=1)
    ax.set_xticks(range(len(names)), texts, rotation=90, parse_math=False, fontsize=9)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"and {hidden:,} rarer columns" if hidden else "")
    if listed.fit is None:
        left = [f"{row}: size {size}" for row, size in zip(rows, frame["size"], strict=True)]
        for place in np.flatnonzero(np.diff(frame["size"])) if frame["rank"].max() > 1 else ():
            ax.axhline(place + 0.5, color="black", lw=0.6)
    else:
        left = [f"{'fit  ' * own}{row}" for row, own in zip(rows, frame["is_fit"], strict=True)]
    ax.set_yticks(range(len(rows)), left, fontsize=9)
    ax.set_ylabel("model")

    measure = "excess" if listed.fit else "bic" if "bic" in frame else "objective"
    digits, label = _MEASURES[measure]
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(len(rows)), aligned(frame[measure], digits), fontsize=9)
    right.set_ylabel(label)
    if measure == "bic":
        right.get_yticklabels()[int(np.argmin(frame["bic"]))].set_fontweight("bold")
    part = f": the top {frame['rank'].max()}" if len(rows) < len(listed.table) else ""
    ax.set_title(f"{title(listed)}{part}{'' if listed.proven else ' (not proven)'}", pad=24)
    group = "shown of its size" if listed.fit is None else "shown"
    keys = {2: f"in every model {group}", 1: "in some"}
    handles = [Patch(color=colours(key), label=text) for key, text in keys.items()]
    ax.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=9,
        frameon=False, borderaxespad=0,
    )  # fmt: skip
    return ax


def _marks(models: list[tuple[str, ...]], by_size: bool) -> tuple[list[str], np.ndarray, int]:
    """The columns, the commonest first; 1 where a model has one, or 2 if its rivals all do too.

    Last comes the number of rare columns that there is no room for.
    """
    counts = Counter(name for model in models for name in model)
    names = [name for name, _ in counts.most_common()]
    marks = np.array([[name in model for name in names] for model in map(set, models)], dtype=int)
    sizes = np.array([len(model) * by_size for model in models])
    for size in np.unique(sizes):
        marks[sizes == size] *= 1 + marks[sizes == size].all(axis=0)
    shared = sum(count == len(models) for count in counts.values())
    named = max(MOST_COLUMNS - (len(names) - shared), FEW_SHARED)
    if named + 1 < shared:  # one column stands for the rest of them
        names[named:shared] = [f"({shared - named:,} more)"]
        marks = np.delete(marks, slice(named + 1, shared), axis=1)
    room = MOST_COLUMNS + 1
    return names[:room], marks[:, :room], max(len(names) - room, 0)
