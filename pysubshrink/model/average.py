"""The average of a fit's near-best models."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.design import Numbered
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.design.imputations import are_imputations, frames_of
from pysubshrink.design.tables.sparse import as_csc
from pysubshrink.fitting.prediction import against, mean_of, on_scale, origins_for, predict
from pysubshrink.fitting.result import Averaged
from pysubshrink.model.holder import Displayed, Printable

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class Average(Displayed[Averaged]):
    """A predictor that uses all the columns, from `Fit.average`. It is read-only."""

    __slots__ = ()

    @property
    def params(self) -> pd.Series:
        """The averaged coefficient of every column in the data's own units, `Intercept` first."""
        values, intercept = self._state.table()["coef"].rename(None), self._state.record.intercept
        if intercept is None:
            return values
        return pd.concat([pd.Series({"Intercept": intercept}), values])

    @property
    def inclusion(self) -> pd.Series:
        """For each column, the weight of the sparse models that have it. It is no probability."""
        return self._state.table()["inclusion"]

    @property
    def ridge_share(self) -> float:
        """The weight, from 0 to 1, of ridge regression on all columns."""
        return self._state.ridge_share

    def predict(
        self,
        data: Any,
        *,
        which: str = "mean",
        offset: Any = None,
        unseen: str = "raise",
        reference: str = "zero",
        strata: Any = None,
    ) -> pd.Series:
        """One prediction per row of `data`, as in `Fit.predict`. It needs every column."""
        from scipy.sparse import issparse

        which = checks.one_of("which", which, ["mean", "linear"])
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        if data is None:
            raise ValueError("An average holds no training rows. Give the rows to predict as data.")
        record, encoder = self._state.record, self._state.encoder
        if are_imputations(data):
            rest = {"offset": offset, "unseen": unseen, "reference": reference, "strata": strata}
            return mean_of(self.predict(one, which=which, **rest) for one in frames_of(data))
        if (origins := origins_for(record, reference, strata, data)) is not None:
            eta = self.predict(data, which="linear", offset=offset, unseen=unseen)
            eta = against(origins, eta, lambda: encoder.stratum(data, strata, eta.index, unseen))
            return on_scale(record, eta, which)
        is_numbered = isinstance(record.names, Numbered) or (encoder.flags and not encoder.named)
        if not (issparse(data) and is_numbered):
            return predict(record, encoder, data, offset, unseen, which)
        # A fit makes its few columns dense, for which all the columns would have no room.
        empty = replace(record, support=(), coefficients=())
        eta = predict(empty, encoder, data, offset, unseen, "linear")
        eta += encoder.sparse_columns(as_csc(data))[:, list(record.support)] @ np.array(
            record.coefficients
        )
        return on_scale(record, eta, which)

    def summary_frame(self) -> pd.DataFrame:
        """`coef`, `inclusion`, and whether the fit `selected` or `kept` it, by inclusion."""
        return self._state.table().sort_values("inclusion", ascending=False, kind="stable")

    def summary(self) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`."""
        from pysubshrink.report.averages import summarize_average

        return summarize_average(self._state, self.summary_frame())

    def plot(self, *, top: int = 20, ax: Axes | None = None) -> Axes:
        """Draw the `top` inclusion weights on `ax`, or on new axes, and return them."""
        from pysubshrink.report.plots.inclusion import inclusion_bars

        return inclusion_bars(self.summary_frame(), checks.whole_number("top", top, minimum=1), ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the average to a JSON file that `pysubshrink.load` reads."""
        from pysubshrink.saving import save_average

        save_average(self._state, path)

    def _page(self) -> Printable:
        return self.summary()

    def __repr__(self) -> str:
        state = self._state
        return (
            f"<Average for {state.record.response}: {state.inclusion.sum():.1f} of "
            f"{len(state.inclusion)} columns in a typical sparse model, "
            f"and {state.ridge_share:.0%} ridge on all>"
        )
