"""What a `Score` holds, and how it predicts: as a model whose one column is the total of points."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import literal
from pysubshrink.design import Encoder
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.fitting.points.card import Card
from pysubshrink.fitting.points.variables import Asked
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result


class Costs(NamedTuple):
    """How well each step from the fit to the card fits the training rows."""

    fit: float  # deviances
    unrounded: float
    card: float
    fit_ranking: float  # the AUC or the concordance
    card_ranking: float


@dataclass(frozen=True, eq=False)
class Scorecard:
    """One that was read from JSON has no `fit` and no `totals`."""

    card: Card  # its variables are positions in `asked`
    asked: tuple[Asked, ...]
    facts: Record  # the fit's, with the card's baseline. Its support is the columns of `asked`
    reader: Encoder  # of those columns
    columns: tuple[int, ...]  # the fit's columns that the card stands for
    counts: tuple[tuple[int, float], ...]  # each total in the training rows, and their weight
    costs: Costs
    notes: tuple[str, ...]  # how it differs from the fit
    times: tuple[float, ...]
    max_points: int
    bins: int
    fit: Result | None = None
    totals: Floats | None = None  # of the training rows

    @property
    def record(self) -> Record:
        intercept = None if self.facts.intercept is None else self.card.intercept
        model: dict[str, Any] = {"support": (0,), "coefficients": (self.card.slope,)}
        return replace(self.facts, names=("points",), intercept=intercept, **model)

    @property
    def encoder(self) -> Encoder:
        parts = {part.name: getattr(self.reader, part.name) for part in fields(Encoder)}
        return TotalEncoder(**parts, score=self)

    def as_model(self) -> Result:
        training = None if self.fit is None else self.fit.training
        if training is not None and self.totals is not None:
            design = replace(training.design, X=self.totals[:, None])
            training = replace(training, design=design, posed=None)
        return Result(self.record, self.encoder, training)

    def risks(self) -> pd.DataFrame:
        """A row for each total, within each stratum if there are several."""
        totals = sorted(self.card.possible_totals().union(dict(self.counts)))
        index = pd.Index(totals, name="total")
        eta = self.card.intercept + self.card.slope * index.to_numpy(float)
        hazards = self.facts.likelihood and self.facts.likelihood.baseline
        if not hazards:
            return pd.DataFrame({"risk": self.facts.family.mean(eta)}, index)
        times = pd.Index(self.times, name="time")
        tables = [pd.DataFrame(one.risk(eta, times.to_numpy()), index, times) for one in hazards]
        if (strata := self.reader.strata) is None:
            return tables[0]
        labels = [one[0] if len(one) == 1 else ", ".join(map(str, one)) for one in strata.labels]
        return pd.concat(tables, keys=labels, names=["stratum"])


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TotalEncoder(Encoder):
    """Whichever column is asked for, it is the total of a card's points."""

    score: Scorecard

    def encode(
        self, new: Any, columns: Sequence[int], unseen: str = "raise"
    ) -> tuple[np.ndarray, pd.Index]:
        score = self.score  # the encoder reads the flags of gaps last
        support = sorted(score.facts.support, key=lambda j: self.columns[j] in self.flags)
        X, index = score.reader.encode(new, support, unseen)

        def values(number: int) -> Floats:
            asked = score.asked[number]
            own = X[:, list(map(support.index, asked.columns))]
            return np.asarray(own @ np.arange(own.shape[1])) if asked.levels else own[:, 0]

        for number, asked in enumerate(score.asked):
            refuse_other_answers(asked, values(number))
        return score.card.totals(values, len(index))[:, None], index

    def sparse_columns(self, X: Any) -> Any:
        from scipy.sparse import csc_array

        return csc_array(self.encode(X, [0])[0])

    def sources(self, column: int) -> list[Source]:
        return [one for j in self.score.facts.support for one in self.score.reader.sources(j)]

    def behind(self, columns: Sequence[int]) -> list[Variable]:
        return self.score.reader.behind(self.score.facts.support)


def refuse_other_answers(asked: Asked, values: Floats) -> None:
    if asked.is_yes_no:
        other = values[~np.isnan(values) & ~np.isin(values, [0, 1, asked.fill or 0])]
        if len(other):
            raise ValueError(
                f"The card takes {literal(asked.name)} for yes or no, coded as 1 or 0, but the new "
                f"rows have {other[0]:g}. Code it as in the training rows."
            )
