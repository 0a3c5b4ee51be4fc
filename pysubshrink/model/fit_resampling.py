"""What a `Fit` finds out by running its recipe again on parts of the rows."""

from typing import Any

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.fitting.cells import with_own_cells
from pysubshrink.fitting.inputs import options
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.average import Average
from pysubshrink.model.effects import Effects
from pysubshrink.model.fit_reporting import FitReporting
from pysubshrink.model.holder import state_of
from pysubshrink.model.uncertain import Inference, Stability
from pysubshrink.tuning import limits
from pysubshrink.uncertainty.assessment import assess
from pysubshrink.uncertainty.averaging import average_of
from pysubshrink.uncertainty.cohort import assess_cohort, kept_rival, refuse_options
from pysubshrink.uncertainty.effects import estimate_effects
from pysubshrink.uncertainty.inference import infer
from pysubshrink.uncertainty.stability import resample


class FitResampling(FitReporting):
    """The methods of a `Fit` that resample."""

    __slots__ = ()

    def stability(
        self,
        *,
        n_subsamples: int = 100,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Stability:
        """How often each variable or group is selected on half of the rows, at this k and λ.

        Print the result, `plot()` it, or take its `frequency`. Its `stable()` names those above
        a threshold that bounds false selections. `seed`, `n_jobs` and `progress` are as in `fit`.
        """
        frequencies = resample(
            self._state.training_for("stability()"),
            self._record,
            limits.count("n_subsamples", n_subsamples, minimum=2),
            checks.whole_number("seed", seed),
            options.workers(n_jobs, progress),
        )
        return Stability(frequencies)

    def inference(
        self,
        *,
        n_splits: int = 50,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Inference:
        """p-values and intervals by repeated sample splitting, corrected for multiplicity.

        Each split selects on half of the rows, tuning afresh whatever this fit tuned, and tests an
        unshrunk fit on the other half. It assumes that selection retains every variable that
        matters. Print the result, or take its `pvalues`, `conf_int()` or `summary_frame()`.
        `seed`, `n_jobs` and `progress` are as in `fit`.
        """
        self._record.family.require_vector("inference()")
        training = self._state.training_for("inference()")
        training.warn_of_fills("inference()")
        tests = infer(
            training,
            self._record,
            limits.count("n_splits", n_splits, minimum=1),
            checks.whole_number("seed", seed),
            options.workers(n_jobs, progress),
        )
        return Inference(tests, in_fit=(*self._record.support, *self._record.kept))

    def effects(
        self, *, seed: int = 0, n_jobs: int | None = None, progress: bool | None = None
    ) -> Effects:
        """The effect of each kept column, with a robust interval, by double selection.

        Columns are selected for the outcome and for each kept column, and the model is fitted
        without shrinkage on them all. Print the result, or take its `summary_frame()`. `seed`,
        `n_jobs` and `progress` are as in `fit`.
        """
        self._record.family.require_vector("effects()")
        training, seed = self._state.training_for("effects()"), checks.whole_number("seed", seed)
        workers = options.workers(n_jobs, progress)
        training.warn_of_fills("effects()")
        return Effects(estimate_effects(training, self._record, seed, workers))

    def assess(
        self,
        data: Any = None,
        *,
        horizon: Any = None,
        kept: bool = False,
        average: bool = False,
        cv: int = 10,
        repeats: int = 1,
        seed: int = 0,
        weights: Any = None,
        offset: Any = None,
        strata: Any = None,
        cluster: Any = None,
        unseen: str = "raise",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Assessment:
        """How well the model predicts rows that it never saw. Print the result, or `plot()` it.

        Without `data`, the whole recipe is assessed: each of `cv` outer folds, drawn `repeats`
        times, is predicted by a model that was tuned, selected and fitted without it. `seed`,
        `n_jobs` and `progress` are as in `fit`.

        With `data`, the model as it is is scored on another cohort: a frame that has the response,
        a pair (y, X), or a list of imputations. Their `weights` and `cluster` are a name or a
        vector, and by default the model's own columns. `offset`, `strata` and `unseen` are as in
        `predict_survival`. Rows that cannot be scored are counted in the printed result.

        For survival, `horizon` adds the measures of the risk by that time. `kept=True` assesses the
        kept columns alone beside the model, and `average=True` its `average()`.
        """
        state, workers = self._state, options.workers(n_jobs, progress)
        roles = {"weights": weights, "offset": offset, "strata": strata, "cluster": cluster}
        refuse_options(
            data is not None,
            {"cv": cv != 10, "repeats": repeats != 1, "seed": seed != 0},
            {name: value is not None for name, value in roles.items()}
            | {"unseen": unseen != "raise"},
        )
        if data is None:
            folds: dict[str, Any] = {"cv": cv, "repeats": repeats, "seed": seed}
            return Assessment(
                assess(state, workers, average=average, kept=kept, horizon=horizon, **folds)
            )
        rivals = kept_rival(state, kept)
        if checks.flag("average", average):
            state.record.family.require_vector(option("average", True))
            rivals["average"] = state_of(self.average(n_jobs=n_jobs, progress=progress)).record
        rest: dict[str, Any] = {"rivals": rivals, "horizon": horizon, "unseen": unseen}
        return Assessment(assess_cohort(state.record, state.encoder, data, **rest, **roles))

    def average(self, *, n_jobs: int | None = None, progress: bool | None = None) -> Average:
        """A weighted average of the near-best models, which often predicts better than any one.

        It is not sparse. It has `params`, `inclusion`, `predict`, `summary`, `plot` and `save`.
        `n_jobs` and `progress` are as in `fit`.
        """
        self._record.family.require_vector("average()")
        self._state.training_for("average()")
        return Average(average_of(with_own_cells(self._state), options.workers(n_jobs, progress)))
