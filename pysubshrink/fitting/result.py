"""One fitted model with all that belongs to it, and the way from a plan to it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, option
from pysubshrink.design import Encoder
from pysubshrink.design.roles.per_row import as_counts
from pysubshrink.fitting.dense import dense_gain
from pysubshrink.fitting.held_out import Predictions, in_random_folds, of_validation, out_of_fold
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.inputs.folds import fold_count
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.records.record import Calibration, ProofRecord, Record, TuningRecord
from pysubshrink.fitting.selection import Growth, HeldOut, select
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES, Data, Folded
from pysubshrink.tuning import Choice, Fold, Workers, limits


@dataclass(eq=False)
class Result:
    """What a `Fit` holds. One that was read from JSON has no training data and no tuning table."""

    record: Record
    encoder: Encoder
    training: Training | None = None
    tuning: pd.DataFrame | None = None  # the score of every cell that was tried
    calibration: Calibration | None = None  # filled in when intervals are first asked for
    predictions: Predictions | None = None  # of held-out rows: from tuning, or when first asked for

    @classmethod
    def of(cls, record: Record, training: Training, tuning: pd.DataFrame | None = None) -> Result:
        return cls(record, training.design.encoder, training, tuning)

    def training_for(self, purpose: str) -> Training:
        if self.training is None:
            raise ValueError(
                f"{purpose} needs the training data, which a model loaded from JSON does not hold."
                + by_door(
                    " Fit the model again, or keep it with pickle, which stores the data too.",
                    shell=" Fit the model again.",
                )
            )
        return self.training

    def held_out(self, purpose: str) -> Predictions:
        """Predictions for the rows that tuning held out, or else for random folds."""
        if self.predictions is None:
            data = self.training_for(purpose).data
            self.predictions = in_random_folds(data, self.record, Workers())
        return self.predictions


class Certified(NamedTuple):
    """What a `Certificate` holds: the best model that a proof found, whose record has the proof."""

    result: Result
    improved: bool  # whether it beats the model that the proof started from

    @property
    def proof(self) -> ProofRecord:
        assert self.result.record.proof is not None
        return self.result.record.proof


@dataclass(frozen=True, eq=False)
class Averaged:
    """What an `Average` holds. It has none of the training rows."""

    record: Record  # the fit's, with the averaged coefficients and no measure of fit
    encoder: Encoder
    inclusion: np.ndarray  # for each column
    selected: tuple[int, ...]  # the columns of the single model
    ridge_share: float
    n_cells: int
    n_folds: int

    def table(self) -> pd.DataFrame:
        """A row for each column, in their order."""
        record, columns = self.record, np.arange(len(self.inclusion))
        values = np.zeros(len(columns))
        values[list(record.support)] = record.coefficients
        table = {
            "coef": values,
            "inclusion": self.inclusion,
            "selected": np.isin(columns, self.selected),
            "kept": np.isin(columns, record.kept),
        }
        return pd.DataFrame(table, index=list(record.names))


def fit_by_plan(
    training: Training, plan: TuningPlan, cv: Any, validation: Any, workers: Workers
) -> Result:
    """Choose a cell as `plan` says, on the folds of `cv` or else on the `validation` rows."""
    options.check_family(plan, training.family)
    options.check_held_out(plan, cv, validation)
    training, held_out, count = _hold_out(training, plan, cv, validation)
    if plan.holds_rows_out and validation is None:
        plan = replace(plan, folds=count)
    problem = training.problem
    options.check_criterion(plan, training.penalty, problem, training.tally.counted)
    growth = Growth(most=max(training.tally.counted, int(problem.nobs)))
    surface, i_lam, size, choice, sigma = select(
        plan, PENALTIES[training.penalty], problem, held_out, growth, workers
    )
    k, lam = size if plan.k is None else plan.k, float(surface.lams[i_lam])
    support = surface.support(i_lam, size)
    if choice is None:
        return Result.of(training.estimate(k, lam, support, plan), training)
    lams, error, se, *_ = choice.scores
    repeats = held_out.repeats if isinstance(held_out, Folded) else 1.0
    tuned = TuningRecord(
        source=plan.select if validation is None else "validation",
        count=count,
        rule=plan.rule if plan.k is None else "min",  # the rules differ only in their k
        k_max=int(choice.ks[-1]) if plan.k is None else None,
        n_lambda=len(lams) if plan.lam is None else None,
        error=float(error[choice.i_lam, size]),
        se=float(se[choice.i_lam, size]),
        sigma=sigma,
        sigma_is_given=plan.sigma is not None,
        repeats=int(repeats) if float(repeats).is_integer() else 1,
        lam_edge=lam_edge(plan, lams, choice.i_lam) if support.size else None,
    )
    if isinstance(held_out, Folded) and plan.k is None and plan.k_max is None:
        tuned = replace(tuned, dense_gain=dense_gain(held_out, choice, workers))
    ks = choice.ks if plan.k is None else np.array([k])
    table = cell_frame(ks, lams, error=error[:, choice.ks], se=se[:, choice.ks])
    if plan.select == "theory" or choice.scores.folds:  # not every k has every λ
        table = table[np.isfinite(table["error"])].reset_index(drop=True)
    record = training.estimate(k, lam, support, plan, tuned)
    found = _predictions(training, record, held_out, choice)
    if found is not None:
        record = replace(record, tuning=replace(tuned, ranking=found.ranking(record.family)))
    return replace(Result.of(record, training, table), predictions=found)


def lam_edge(plan: TuningPlan, lams: np.ndarray, i_lam: int) -> str | None:
    """Which end of the user's own grid the chosen λ is at, if a further value could be better."""
    is_users = plan.lam is None and (plan.lams is not None or plan.n_lambda is not None)
    if not is_users or len(lams) == 1 or plan.select == "theory":
        return None
    if i_lam == len(lams) - 1 and lams[i_lam] > 0:
        return "smallest"
    return "largest" if i_lam == 0 else None


def _predictions(
    training: Training, record: Record, held_out: HeldOut, choice: Choice
) -> Predictions | None:
    """Those of the rows that tuning held out, if the summary or the plots need them."""
    if held_out is None or record.family.has_identity_link or training.reads_in_passes:
        return None
    if isinstance(held_out, Data):
        return of_validation(training.data, record, held_out)
    if choice.scores.models is None:
        return None
    folds = cast(list[Fold], held_out.first_round().folds)
    return out_of_fold(
        training.data, folds, choice.scores.models(choice.i_lam, choice.k)[: len(folds)]
    )


def _hold_out(
    training: Training, plan: TuningPlan, cv: Any, validation: Any
) -> tuple[Training, HeldOut, int]:
    """The rows to score on, and how many folds or validation rows those are."""
    if not plan.holds_rows_out:
        return training, None, 0
    if validation is None:
        training, folded = _repeated_folds(training, plan, cv)
        is_repeated = float(folded.repeats).is_integer()
        return training, folded, len((folded.first_round() if is_repeated else folded).folds)
    family = training.family
    if training.imputations > 1:
        raise ValueError(
            f"{option('validation')} is not available with imputations. Use {option('cv')}."
        )
    y, X, weights, offset = training.design.encoder.encode_labelled(validation)
    weights = family.row_weights(y, as_counts(weights, training.design.weight_type))
    if family.compares_rows and (lack := family.lacks(y if weights is None else y[weights > 0])):
        raise ValueError(f"The validation rows have {lack}, so they score no model. Use cv.")
    rows = replace(training.template, X=X, y=y, weights=weights, offset=offset, clusters=None)
    return training, rows, len(y)


def _repeated_folds(training: Training, plan: TuningPlan, cv: Any) -> tuple[Training, Folded]:
    training, folded = training.split(cv, plan.seed)
    if fold_count(cv) is None:
        return training, folded
    seeds = replace(plan, folds=len(folded.folds)).fold_seeds(training.tally.counted)
    limits.check_folds(len(folded.folds) * len(seeds), training.tally.counted)
    more = [fold for seed in seeds[1:] for fold in training.split(cv, seed)[1].folds]
    return training, folded._replace(folds=[*folded.folds, *more], repeats=len(seeds))


def cell_frame(ks: np.ndarray, lams: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Arrays indexed [i_lam, i_k] as a long table, by rising k and then falling λ."""
    cells = {"k": np.repeat(ks, len(lams)), "lam": np.tile(lams, len(ks))}
    return pd.DataFrame(cells | {name: values.T.ravel() for name, values in columns.items()})
