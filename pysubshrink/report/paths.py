"""A glance at a path, from what its search has left and with no further work."""

import pandas as pd

from pysubshrink.basics.messages import listing
from pysubshrink.fitting.path import PathResult
from pysubshrink.report.numbers import aligned
from pysubshrink.report.pages import Page, Shown
from pysubshrink.report.resampling import SHOWN


def path_page(path: PathResult) -> Page:
    """Each k at the smallest λ, by how its columns differ from those of the k before."""
    training, names = path.training, path.training.design.names
    ks = range(min(path.k_max, training.problem.n_candidates) + 1)
    supports = [set(path.surface.support(-1, k).tolist()) for k in ks]

    def named(columns: set[int]) -> str:
        return listing((names[column] for column in sorted(columns)), SHOWN)

    steps = list(zip([set(), *supports], supports, strict=False))
    frame = pd.DataFrame(
        {
            "k": ks,
            "objective": aligned(path.surface.objective[-1, : len(ks)], 6),
            "enters": [named(now - before) for before, now in steps],
            "leaves": [named(before - now) for before, now in steps],
        }
    )
    notes = []
    if training.penalty != "none":
        among = f", the smallest of the path's {len(path.lams)}" * (len(path.lams) > 1)
        notes.append(f"These models have λ = {path.lams[-1]:.4g}{among}.")
    notes.append("summary() compares the sizes by their criteria, and at() gives one model.")
    return Page(
        f"Path of {training.design.response}, with penalty={training.penalty!r}",
        Shown(frame, index=False, max_rows=3 * SHOWN),
        " ".join(notes),
    )
