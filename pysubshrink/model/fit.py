"""One fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pysubshrink.fitting.cells import other_cell
from pysubshrink.fitting.result import Averaged, Result
from pysubshrink.model.alternatives import Alternatives, Substitutes
from pysubshrink.model.average import Average
from pysubshrink.model.certificate import Certificate
from pysubshrink.model.fit_resampling import FitResampling
from pysubshrink.model.score import Score
from pysubshrink.uncertainty.conformal import calibration_of

if TYPE_CHECKING:
    from os import PathLike


class Fit(FitResampling):
    """A fitted model, from `SubsetShrinkage.fit` or `Path.at`. It is read-only."""

    __slots__ = ()

    def at(self, k: int | None = None, lam: float | None = None, rule: str | None = None) -> Fit:
        """Another model from this fit's tuning, without tuning again.

        Parameters
        ----------
        k : int, optional
            This budget, by default at its best λ.
        lam : float, optional
            This λ, by default at its best k.
        rule : {"min", "1se"}, optional
            The model that `fit(rule=...)` would have chosen.

        Returns
        -------
        Fit
            It keeps the tuning table, and its summary has its own error. Its `assess`, `inference`
            and intervals hold fixed what you gave here, and tune the rest afresh. A k and λ that
            tuning never tried give a fit with no table and no error.
        """
        return Fit(other_cell(self._state, k, lam, rule))

    def certify(
        self,
        *,
        time_limit: float = 60,
        gap: float | None = None,
        solver: str = "native",
        big_m: float | str | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Certificate:
        """Prove that no subset does better at this k and λ, or bound how much better one may do.

        At the time limit and on Ctrl-C, the certificate holds the best model and bound so far.

        Parameters
        ----------
        time_limit : float
            Seconds.
        gap : float, optional
            Stop when (upper − lower) / upper is this small. The default is 1e-4, but 1e-9 for
            `penalty="none"` on the native solver.
        solver : {"native", "gurobi", "scip"}
            The last two need gurobipy and pyscipopt.
        big_m : float or "auto", optional
            For "gurobi" and "scip": a guess at the largest |β_j| on the standardised scale. A
            bound that rests on it is kept apart, as `conditional_bound`.
        n_jobs : int, optional
            Threads for a native proof of least squares; by default one per core. A proof that
            finishes gives the same certificate with any number. Other proofs take one thread.
        progress : bool, optional
            Show the current gap; by default only on long work, in a terminal or notebook.
        """
        from pysubshrink.fitting.proofs.certificates import certify_row

        (certified,) = certify_row(
            [self._state],
            time_limit=time_limit,
            gap=gap,
            solver=solver,
            big_m=big_m,
            n_jobs=n_jobs,
            progress=progress,
        )
        return Certificate(certified)

    def alternatives(
        self,
        n: int = 10,
        *,
        time_limit: float = 60,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Alternatives:
        """The `n` best distinct subsets at this k and λ, best first. The fit is usually the first.

        Print the result, `plot()` it, or take `to_frame()`; `[i]` is a `Fit`. Its `proven` says
        that no better subset is missing. Where a proof is out of reach, at `time_limit` seconds
        and on Ctrl-C, the list holds the best that were found. `n_jobs` and `progress` are as in
        `certify`.
        """
        from pysubshrink.fitting.proofs.alternatives import of_fit

        listed = of_fit(self._state, n, time_limit=time_limit, n_jobs=n_jobs, progress=progress)
        return Alternatives(listed)

    def substitutes(self, n: int = 3) -> Substitutes:
        """For each selected column or group, its `n` best replacements and what each costs.

        The cost is the rise in the objective, with the other columns left in and fitted again.
        The cost of dropping the column stands beside it. Print the result, or take `to_frame()`.
        """
        from pysubshrink.fitting.proofs.substitutes import substitutes_of

        return Substitutes(substitutes_of(self._state, n))

    def points(self, max_points: int = 5, bins: int = 4, *, times: Any = None) -> Score:
        """For a binomial or Cox fit, a card of whole points with the risk for each total.

        It is the best card found among the near-best subsets within this fit's k, so its variables
        may differ from the fit's. Print the result, `plot()` it, or take `to_frame()` and `risks`.

        Parameters
        ----------
        max_points : int
            No line of the card gives or takes more.
        bins : int
            Each number is cut into at most this many ranges, at round values.
        times : float or list of float, optional
            For Cox, the times of `risks`. By default they are near the quartiles of the events.
        """
        from pysubshrink.fitting.points.making import scorecard_of

        return Score(scorecard_of(self._state, max_points, bins, times))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, without its data, to a JSON file that `pysubshrink.load` reads."""
        from pysubshrink.saving import save

        save(self._state, path, calibration_of)

    def __repr__(self) -> str:
        names = self.selected
        shown = ", ".join(names if len(names) <= 8 else [*names[:6], "..."])
        return (
            f"<Fit of {self._record.response}: penalty={self.penalty!r}, k={self.k}, "
            f"lam={self.lam:.4g}, {len(names)} of {len(self._record.names)} columns [{shown}]>"
        )


def load(path: str | PathLike[str]) -> Fit | Average | Score:
    """Read what `save` wrote of a fit, an average or a score. No code from the file is ever run.

    A fit has `params`, `predict`, `get_prediction` and `summary`. The file holds no training
    rows, so what needs them, such as `resid` and `certify`, is refused.
    """
    from pysubshrink import saving

    found = saving.load(path)
    if isinstance(found, Result):
        return Fit(found)
    return Average(found) if isinstance(found, Averaged) else Score(found)
