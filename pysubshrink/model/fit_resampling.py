"""What a `Fit` finds out by running its recipe again on parts of the rows."""

from pysubshrink.basics import checks
from pysubshrink.fitting.cells import with_own_cells
from pysubshrink.fitting.inputs import options
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.average import Average
from pysubshrink.model.effects import Effects
from pysubshrink.model.fit_reporting import FitReporting
from pysubshrink.model.uncertain import Inference, Stability
from pysubshrink.tuning import limits
from pysubshrink.uncertainty.assessment import assess
from pysubshrink.uncertainty.averaging import average_of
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
        training, seed = self._state.training_for("effects()"), checks.whole_number("seed", seed)
        workers = options.workers(n_jobs, progress)
        training.warn_of_fills("effects()")
        return Effects(estimate_effects(training, self._record, seed, workers))

    def assess(
        self,
        *,
        average: bool = False,
        cv: int = 10,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Assessment:
        """The error of the whole recipe, tuning included, on rows that it never saw.

        Each of `cv` outer folds is predicted by a model that was tuned, selected and fitted without
        it. With `average=True`, `average()` is assessed beside it. Print the result, or take its
        `summary_frame()`. `seed`, `n_jobs` and `progress` are as in `fit`.
        """
        self._state.training_for("assess()")
        count, seed = limits.count("cv", cv, minimum=2), checks.whole_number("seed", seed)
        average, workers = checks.flag("average", average), options.workers(n_jobs, progress)
        return Assessment(assess(self._state, count, average, seed, workers))

    def average(self, *, n_jobs: int | None = None, progress: bool | None = None) -> Average:
        """A weighted average of the near-best models, which often predicts better than any one.

        It is not sparse. It has `params`, `inclusion`, `predict`, `summary`, `plot` and `save`.
        `n_jobs` and `progress` are as in `fit`.
        """
        self._state.training_for("average()")
        return Average(average_of(with_own_cells(self._state), options.workers(n_jobs, progress)))
