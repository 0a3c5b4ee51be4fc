"""The average of a fit's near-best models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.fitting.result import Averaged, Result
from pysubshrink.fitting.tables.params import params_of, thresholds_of
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.model.predicting import Predicting
from pysubshrink.uncertainty.cohort import assess_cohort

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class Average(Displayed[Averaged], Predicting):
    """A predictor that uses all the columns, from `Fit.average`. It is read-only."""

    __slots__ = ()

    @property
    def params(self) -> pd.Series:
        """The averaged coefficient of every column in the data's own units, `Intercept` first."""
        return params_of(self._state.record)

    @property
    def thresholds(self) -> pd.Series:
        """For grades, the averaged thresholds. They take the place of the intercept."""
        return thresholds_of(self._state.record)

    @property
    def inclusion(self) -> pd.Series:
        """For each column, the weight of the sparse models that have it. It is no probability."""
        return self._state.table()["inclusion"]

    @property
    def ridge_share(self) -> float:
        """The weight, from 0 to 1, of ridge regression on all columns."""
        return self._state.ridge_share

    def _predictor(self, data: Any) -> Result:
        if data is None:
            raise ValueError("An average holds no training rows. Give the rows to predict as data.")
        return Result(self._state.record, self._state.encoder)

    def assess(
        self,
        data: Any,
        *,
        horizon: Any = None,
        weights: Any = None,
        offset: Any = None,
        strata: Any = None,
        cluster: Any = None,
        unseen: str = "raise",
    ) -> Assessment:
        """Score the average, as it is, on another cohort. The options are as in `Fit.assess`."""
        if data is None:
            raise ValueError(
                "An average holds no training rows. Give another cohort as data, or call "
                "assess(average=True) on the fit."
            )
        record, encoder = self._state.record, self._state.encoder
        roles = {"weights": weights, "offset": offset, "strata": strata, "cluster": cluster}
        return Assessment(
            assess_cohort(record, encoder, data, horizon=horizon, unseen=unseen, **roles)
        )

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
