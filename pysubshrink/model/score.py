"""A card of whole points."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.points.scorecard import Scorecard
from pysubshrink.fitting.points.variables import variables_of
from pysubshrink.fitting.prediction import predict, predictions
from pysubshrink.fitting.result import Result
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.model.predicting import Predicting
from pysubshrink.report.scorecards import card_frame, scorecard_page, title_of
from pysubshrink.uncertainty.cards import assess_cards
from pysubshrink.uncertainty.cohort import assess_cohort, kept_rival, refuse_options

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes


class Score(Displayed[Scorecard], Predicting):
    """A card of whole points with the risk for each total, from `Fit.points`. It is read-only."""

    __slots__ = ()

    def to_frame(self) -> pd.DataFrame:
        """The card: `term`, `condition` and `points`. Each line that holds gives its points."""
        return card_frame(self._state)

    @property
    def risks(self) -> pd.DataFrame:
        """The column `risk`, by `total`. Cox has a column per time, and the totals per stratum."""
        return self._state.risks()

    def totals(self, data: Any = None, *, unseen: str = "raise") -> pd.Series:
        """Each row's total of points. `data` and `unseen` are as in `predict`."""
        unseen, model = checks.one_of("unseen", unseen, UNSEEN), self._predictor(data)
        model.record = replace(model.record, coefficients=(1.0,), intercept=None)
        return predictions(model, data, "linear", None, unseen, "zero", None)

    def _predictor(self, data: Any) -> Result:
        return self._state.as_model()

    def assess(
        self,
        data: Any = None,
        *,
        horizon: Any = None,
        kept: bool = False,
        cv: int = 10,
        repeats: int = 1,
        seed: int = 0,
        weights: Any = None,
        strata: Any = None,
        cluster: Any = None,
        unseen: str = "raise",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Assessment:
        """How well the card predicts rows that it never saw, with the options of `Fit.assess`.

        Without `data`, each outer fold is predicted by a card that was tuned, selected, cut and
        rounded without it. With `data`, this card and its risks are scored as they are.
        """
        state, workers = self._state, options.workers(n_jobs, progress)
        roles = {"weights": weights, "strata": strata, "cluster": cluster}
        given = {name: value is not None for name, value in roles.items()}
        refuse_options(
            data is not None,
            {"cv": cv != 10, "repeats": repeats != 1, "seed": seed != 0},
            given | {"unseen": unseen != "raise"},
        )
        fit = state.fit or state.as_model()
        if data is None:
            variables = variables_of(fit.training_for("assess()"))[0]
            rest: dict[str, Any] = {"cv": cv, "repeats": repeats, "seed": seed, "kept": kept}
            sizes = state.max_points, state.bins
            return Assessment(
                assess_cards(fit, variables, *sizes, workers, horizon=horizon, **rest)
            )
        eta = partial(predict, state.record, state.encoder, which="linear")
        if kept:
            fit.training_for(option("kept", True))
        rest = {"rivals": kept_rival(fit, kept), "horizon": horizon, "unseen": unseen}
        sized = replace(state.facts, support=state.columns)
        return Assessment(assess_cohort(sized, state.reader, data, eta, **rest, **roles))

    def summary(self) -> str:
        """The card, its risks and what it costs, as the score prints."""
        return self._page().as_text()

    def plot(self, kind: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the `"points"` or the `"risks"` on `ax`, or on new axes, and return them.

        With neither `kind` nor `ax`, a new figure has both.
        """
        from pysubshrink.report.plots.scorecards import card_and_risks, point_bars, risk_curves

        if kind is None and ax is None:
            return card_and_risks(self.to_frame(), self.risks, title_of(self._state))
        if checks.one_of("kind", kind or "points", ["points", "risks"]) == "risks":
            return risk_curves(self.risks, ax)
        return point_bars(self.to_frame(), title_of(self._state), ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the score, without its data, to a JSON file that `pysubshrink.load` reads."""
        from pysubshrink.saving import save_scorecard

        save_scorecard(self._state, path)

    def _page(self) -> Printable:
        return scorecard_page(self._state)
