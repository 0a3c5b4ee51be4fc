"""What a path's summary says: how well the model of each k fits, and its columns."""

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pysubshrink.basics.messages import listing
from pysubshrink.fitting.tables.sizes import Sizes
from pysubshrink.report.numbers import aligned, formatted
from pysubshrink.report.tables import WIDTH, EscapedSummary, labelled_lines, table, with_commas

_COLUMNS = {
    "lam": ("λ", ".4g"),
    "df": ("df", "z.2f"),
    "rss": ("RSS", None),
    "deviance": ("deviance", None),
    "rsquared_adj": ("adj. R²", "z.4f"),
    "cp": ("Cp", "z.2f"),
    "bic": ("BIC", "z.2f"),
}
_BEST = {"rsquared_adj": np.nanargmax, "cp": np.nanargmin, "bic": np.nanargmin}


def summarize_sizes(sizes: Sizes) -> Summary:
    shown = [name for name in sizes.measures if name != "lam" or sizes.training.penalty != "none"]
    cells = [_cells(name, sizes.measures[name]) for name in shown]
    rows = [[str(k), *row] for k, row in enumerate(zip(*cells, strict=True))]
    each = WIDTH // len(shown) - 3
    measures = table(
        rows,
        ["stub", *[0] * len(shown)],
        [WIDTH - len(shown) * (each + 2), *[each] * len(shown)],
        headers=["k", *(_COLUMNS[name][0] for name in shown)],
        title="The best model found for each k",
    )
    return EscapedSummary([measures, _columns(sizes)], notes(sizes))


def _columns(sizes: Sizes) -> SimpleTable:
    width = WIDTH - 6
    rows = [
        line
        for k, names in enumerate(sizes.table()["columns"])
        for line in labelled_lines(str(k), with_commas(names) or ["(none)"], width)
    ]
    built = table(rows, ["stub", "stub"], [4, width], headers=["k", "columns"])
    built[0][1].datatype = "stub"
    return built


def _cells(name: str, values: np.ndarray) -> list[str]:
    spec = _COLUMNS[name][1]
    cells = formatted(values, spec) if spec else aligned(values, 6)
    if name in _BEST and not np.isnan(values).all():
        best = _BEST[name](values)
        cells[best] = f"*{cells[best]}"
    return cells


def notes(sizes: Sizes) -> list[str]:
    """What a reader of the table needs to know."""
    design = sizes.training.design
    said = [f"Response: {design.response}. A star marks the best value of each criterion."]
    if sizes.n_lambda > 1:
        said.append(
            f"Each k is at its λ of least BIC, among the path's {sizes.n_lambda}. "
            "Give a λ to see them all at that one."
        )
    if sizes.measures["lam"].any():
        said.append(
            "df: the effective degrees of freedom of the shrunk fit, with its columns held fixed. "
            "The criteria use it in place of the number of coefficients."
        )
    if sizes.sigma is not None:
        said.append(f"Cp takes the noise level to be σ = {sizes.sigma:.5g}.")
    if getattr(sizes.training.family, "needs_pilot", False):
        said.append("Each model has its own dispersion, so compare them by BIC, not by deviance.")
    if len(design.keep):
        said.append(f"Kept in every model: {listing(design.names[j] for j in design.keep)}.")
    if design.clusters is not None:
        said.append("The criteria take the rows to be independent, and ignore the clusters.")
    said.append(
        "No criterion allows for the search, so with many candidates they favour too large a k. "
        "Cross-validation does allow for it."
    )
    return said
