"""What users hold after asking which other models are about as good."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, overload

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.fitting.proofs.alternatives import Listed
from pysubshrink.fitting.proofs.substitutes import Replacements
from pysubshrink.model.holder import Displayed, Printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

    from pysubshrink.model.fit import Fit


class Alternatives(Displayed[Listed]):
    """The best few subsets, from `Fit.alternatives` or `Path.alternatives`. It is read-only.

    It is a sequence of fits, in the order of the rows of `to_frame()`.
    """

    __slots__ = ()

    @property
    def proven(self) -> bool:
        """Whether no better subset is missing. A path's `to_frame()` says so for each size."""
        return self._state.proven

    @property
    def duplicates(self) -> dict[str, list[str]]:
        """For a listed column or group, its exact copies, any of which gives the same models."""
        return {name: list(others) for name, others in self._state.duplicates.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each model: `size`, `rank`, `columns`, `objective` and `excess`.

        `size` counts as k does, and `columns` is a tuple of names, the kept ones included.
        `excess` is the objective less that of the model of rank 1. A fit's list has `is_fit`.

        A path's list is ranked within each size, and has `proven` and `rss` or `deviance`. With
        λ = 0 it has `bic` too, and for least squares `rsquared_adj` and `cp`.
        """
        return self._state.table.copy()

    def summary(self) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`."""
        from pysubshrink.report.alternatives import summarize_alternatives

        return summarize_alternatives(self._state)

    def plot(self, *, ax: Axes | None = None, top: int = 40) -> Axes:
        """Models against columns, on `ax` or on new axes, which it returns.

        It shows at most `top` models, or for a path the best of each size if those are more.
        """
        from pysubshrink.report.plots.alternatives import models_by_columns

        return models_by_columns(self._state, checks.whole_number("top", top, minimum=1), ax)

    def __len__(self) -> int:
        return len(self._state.supports)

    @overload
    def __getitem__(self, row: int) -> Fit: ...

    @overload
    def __getitem__(self, row: slice) -> list[Fit]: ...

    def __getitem__(self, row: int | slice) -> Fit | list[Fit]:
        from pysubshrink.model.fit import Fit

        if isinstance(row, slice):
            return [self[one] for one in range(len(self))[row]]
        if not hasattr(row, "__index__"):
            raise TypeError(
                f"Alternatives are chosen by their row number, not by {row!r}. "
                "For the table's columns, use to_frame()."
            )
        if not -len(self) <= operator.index(row) < len(self):
            raise IndexError(f"There is no row {row}: the rows are 0 to {len(self) - 1}.")
        return Fit(self._state.result(operator.index(row)))

    def __iter__(self) -> Iterator[Fit]:
        return (self[row] for row in range(len(self)))

    def _page(self) -> Printable:
        from pysubshrink.report.alternatives import SHOWN, summarize_alternatives

        return summarize_alternatives(self._state, SHOWN)


class Substitutes(Displayed[Replacements]):
    """What could replace each selected column, from `Fit.substitutes`. It is read-only."""

    __slots__ = ()

    def to_frame(self) -> pd.DataFrame:
        """A row for each replacement: `column`, `substitute`, `cost` and `drop_cost`.

        Costs are rises in the objective. A column that nothing can replace has one row, with
        `substitute` and `cost` missing. `drop_cost` is missing for a parent that others need.
        """
        return self._state.table.copy()

    def summary(self) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`."""
        from pysubshrink.report.substitutes import summarize_substitutes

        return summarize_substitutes(self._state)

    def _page(self) -> Printable:
        return self.summary()
