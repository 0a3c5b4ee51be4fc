"""What every picture shares: axes, colours and the treatment of users' names."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

# Okabe and Ito's colours and two of Tol's, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#B0B0B0"
LONGEST = 28


def axes(ax: Axes | None, height: float = 4.4, width: float = 7) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not this {type(ax).__name__}.")
    return ax


def panels(count: int) -> list[Axes]:
    """Axes in rows of up to three."""
    from matplotlib import pyplot

    across = 2 if count == 4 else min(count, 3)
    down = -(-count // across)
    size = 0.5 + 3.8 * across, 0.4 + 3.2 * down
    grid = pyplot.subplots(down, across, figsize=size, layout="constrained")[1].ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def legend(ax: Axes, keys: list[Any], names: list[str], title: str = "", **options: Any) -> None:
    """Names are set afterwards, because a legend may drop those that start with an underscore."""
    made = ax.legend(keys, [" "] * len(keys), title=title, fontsize=8, title_fontsize=8, **options)
    made.get_title().set_parse_math(False)
    for text, name in zip(made.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def labels(names: Sequence[str]) -> list[str]:
    """Names cut short in the middle, unless that would make two alike.

    Draw them with `parse_math=False`, or a pair of dollar signs becomes a formula.
    """
    names = [" ".join(name.split()) for name in names]
    for longest in (LONGEST, 3 * LONGEST // 2, 2 * LONGEST):
        half = longest // 2
        short = [n if len(n) <= longest else f"{n[: half - 1]}…{n[-half:]}" for n in names]
        if len(set(short)) == len(set(names)):
            return short
    counts = Counter(short)
    return [cut if counts[cut] == 1 else name for cut, name in zip(short, names, strict=True)]


def named_ticks(ax: Axes, values: Sequence[Any]) -> None:
    """Along the x axis, from 0. They stand upright if they would touch."""
    names = labels([str(value) for value in values])
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    is_flat = max(map(len, names)) * len(names) < 10 * inches
    ax.set_xticks(range(len(names)), names, rotation=90 * (not is_flat), parse_math=False)


def jitter(rows: np.ndarray) -> np.ndarray:
    """Shifts of up to a quarter, which spread rows evenly and are the same in every drawing."""
    return np.asarray(0.5 * (rows * 0.618034 % 1 - 0.5))


def k_axis(ax: Axes) -> None:
    ax.set_xlabel("k")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def lam_scale(lams: np.ndarray) -> dict[str, Any]:
    """Options for a logarithmic scale, which is linear near 0 if that is among `lams`."""
    if lams.min() > 0:
        return {"value": "log"}
    return {"value": "symlog", "linthresh": lams[lams > 0].min(initial=lams.max() or 1.0)}
