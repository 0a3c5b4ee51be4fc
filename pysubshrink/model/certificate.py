"""What is proven about one cell of the grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pysubshrink.fitting.record import ProofRecord, percent

if TYPE_CHECKING:
    from pysubshrink.model.fit import Fit


class Certificate:
    """Bounds on the least objective at one k and λ, from `certify`. It is read-only."""

    __slots__ = ("_fit", "_improved", "_proof")

    def __init__(self, fit: Fit, proof: ProofRecord, improved: bool) -> None:
        self._fit = fit
        self._proof = proof
        self._improved = improved

    @property
    def lower_bound(self) -> float:
        """No model within the budget k has a lower objective. This rests on no guess."""
        return self._proof.lower_bound

    @property
    def upper_bound(self) -> float:
        """The objective of `fit`."""
        return self._fit.objective

    @property
    def gap(self) -> float:
        """(upper_bound − lower_bound) / upper_bound, and 0 for a perfect fit."""
        return self._proof.gap

    @property
    def optimal(self) -> bool:
        """Whether the gap is within the one asked for."""
        return self._proof.optimal

    @property
    def conditional_bound(self) -> float | None:
        """A lower bound that holds only if the guessed `big_m` does; otherwise None."""
        return self._proof.conditional_bound

    @property
    def fit(self) -> Fit:
        """The best model found, which may beat the one that the proof started from."""
        return self._fit

    def __repr__(self) -> str:
        proof = self._proof
        text = f"{proof.status}, gap {percent(proof.gap)}"
        if not proof.optimal:
            text += f" (the solver {proof.ending})"
        text += f", objective in [{self.lower_bound:.8g}, {self.upper_bound:.8g}]"
        if proof.conditional_bound is not None:
            text += f", conditional bound {proof.conditional_bound:.8g} if big_m holds"
        return f"<Certificate for k={self._fit.k}, lam={self._fit.lam:.4g}: {text}>"

    def __str__(self) -> str:
        fit, proof = self._fit, self._proof
        rows = {
            "Status": f"{proof.status}: the {proof.solver} solver {proof.ending}",
            "Upper bound": f"{self.upper_bound:.10g}",
            "Lower bound": f"{self.lower_bound:.10g}",
            "Gap": f"{percent(proof.gap)} (asked for {percent(proof.tolerance)})",
        }
        if proof.conditional_bound is not None:
            rows["Conditional bound"] = (
                f"{proof.conditional_bound:.10g}, only if the guessed big_m holds"
            )
        rows["Model"] = (
            "better than the starting one: see .fit" if self._improved else "the starting one"
        )
        width = max(map(len, rows)) + 2
        title = f"Certificate for k={fit.k}, lam={fit.lam:.5g}, penalty={fit.penalty!r}"
        return "\n".join([title, *(f"  {name + ':':{width}}{rows[name]}" for name in rows)])
