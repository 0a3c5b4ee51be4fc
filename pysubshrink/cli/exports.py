"""What `fit` and `show` write about a model on request: its coefficients, and a plot."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pysubshrink.basics.files import write_whole
from pysubshrink.cli.output import as_csv, check_csv_name, check_targets, named, write_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from pysubshrink.families import Family
    from pysubshrink.model import Average, Fit, Score, SubsetShrinkage
    from pysubshrink.model.holder import Holder

PICTURES = [".png", ".pdf", ".svg"]
# Written out, so that --help need not load the library.
OF_TUNING = ["error", "surface"]
OF_SOME_FAMILIES = ["calibration", "roc", "survival"]
KINDS = [*OF_TUNING, "path_k", "path_lam", "coefficients", "terms", "residuals", *OF_SOME_FAMILIES]


def add_export_options(parser: ArgumentParser, kinds: list[str], default: str) -> Any:
    """Return the function that adds a further flag to their group."""
    add = parser.add_argument_group("files to write").add_argument
    add("--coefficients", type=Path, metavar="FILE", help="the model's coefficients, as CSV")
    add("--plot", type=Path, metavar="FILE", help="a plot, as PNG, PDF or SVG")
    add("--kind", metavar="KIND", help=f"of plot: {', '.join(kinds)} ({default})")
    return add


def check_exports(arguments: Namespace, source: Path, **others: Path | None) -> None:
    """Refuse, before any work, the files that could not be written. `others` are by flag."""
    plot = arguments.plot
    check_targets({"coefficients": arguments.coefficients, "plot": plot, **others}, source)
    check_csv_name("--coefficients", arguments.coefficients)
    if plot is not None and plot.suffix.lower() not in PICTURES:
        raise ValueError(f"--plot {plot} names no format. End the name in {' or '.join(PICTURES)}.")
    if plot is None and arguments.kind is not None:
        raise ValueError("--kind says which plot to save. Give --plot FILE too.")


def check_kind(arguments: Namespace, family: Family) -> None:
    """Refuse a plot that the coming fit could not draw, since the fit may be long."""
    kind = arguments.kind
    if kind not in [None, *KINDS]:
        raise ValueError(f"--kind {kind!r} is unknown. Use one of {', '.join(KINDS)}.")
    if arguments.term and (arguments.plot is None or kind not in (None, "terms")):
        raise ValueError("--term goes with --plot FILE --kind terms.")
    if kind == "survival" and kind not in family.abilities:  # the library's refusal is of --times
        raise ValueError("--kind survival needs --family cox.")
    if kind in OF_SOME_FAMILIES:
        family.require(kind)
    has_one_lam = arguments.penalty == "none"
    if kind in OF_TUNING and arguments.k is not None and (arguments.lam is not None or has_one_lam):
        raise ValueError(
            f"--kind {kind} shows tuning, and here nothing is tuned. Leave --k out, or use "
            "--kind path_k, terms or residuals."
        )
    if kind == "path_lam" and has_one_lam:
        raise ValueError("--penalty none has no path along λ. Use --kind path_k.")


def check_terms(model: SubsetShrinkage, terms: list[str]) -> None:
    """Refuse a misspelt --term. Whether a term is selected shows only after the fit."""
    from pysubshrink.design.structure.keep_and_groups import Layout
    from pysubshrink.model.holder import state_of

    design = state_of(model).design
    for term in terms:
        Layout(design.encoder.columns, design.names, design.terms).find(term, "--term")


def write_coefficients(model: Fit | Average | Score, path: Path) -> None:
    write_whole(path.absolute(), as_csv(_coefficients(model)))


def write_plot(
    model: Fit | Average | Score, path: Path, kind: str | None, term: list[str] | None
) -> None:
    write_figure(path, lambda: _draw(model, kind, term).figure)


def _coefficients(model: Fit | Average | Score) -> pd.DataFrame:
    """The intercept or thresholds, and a row for each column in the model; or a score's card."""
    import numpy as np
    import pandas as pd

    from pysubshrink.fitting.tables.params import thresholds_of
    from pysubshrink.fitting.training import labelled
    from pysubshrink.model import Average, Score
    from pysubshrink.model.holder import state_of

    if isinstance(model, Score):
        return model.to_frame()
    holder: Holder[Any] = model
    record = state_of(holder).record
    family, terms, (_, values, intercept) = record.family, pd.Index(record.selected), record.model

    def column(heading: str, numbers: Any, index: pd.Index = terms) -> pd.DataFrame:
        shaped = np.reshape(numbers, (len(index), *values.shape[1:]))
        return named(labelled(shaped, index, family), heading)

    if isinstance(model, Average):
        aside = column("inclusion", model.inclusion.to_numpy()[list(record.support)])
    else:
        aside = column("standardised", record.standardized)
    parts = [column("coef", values).join(aside)]
    if family.is_ordered:
        parts.insert(0, named(thresholds_of(record).rename("Threshold {}".format), "coef"))
    elif record.intercept is not None:
        parts.insert(0, column("coef", intercept, pd.Index(["Intercept"])))
    return pd.concat(parts).reset_index(names="term")


def _draw(model: Fit | Average | Score, kind: str | None, term: list[str] | None) -> Axes:
    from pysubshrink.model import Fit

    return model.plot(kind, term=term) if isinstance(model, Fit) else model.plot()
