"""What is proven about one cell of the grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pysubshrink.fitting.result import Certified
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.certificates import certificate_line, certificate_page, certificate_text

if TYPE_CHECKING:
    from pysubshrink.model.fit import Fit


class Certificate(Displayed[Certified]):
    """Bounds on the least objective at one k and λ, from `certify`. It is read-only."""

    __slots__ = ()

    @property
    def lower_bound(self) -> float:
        """No model within the budget k has a lower objective. This rests on no guess."""
        return self._state.proof.lower_bound

    @property
    def upper_bound(self) -> float:
        """The objective of `fit`."""
        return self._state.result.record.objective

    @property
    def gap(self) -> float:
        """(upper_bound − lower_bound) / upper_bound, and 0 for a perfect fit.

        For Cox, the divisor is the distance of upper_bound above the least possible loss.
        """
        return self._state.proof.gap

    @property
    def optimal(self) -> bool:
        """Whether the gap is within the one asked for."""
        return self._state.proof.optimal

    @property
    def conditional_bound(self) -> float | None:
        """A lower bound that holds only if the guessed `big_m` does; otherwise None."""
        return self._state.proof.conditional_bound

    @property
    def fit(self) -> Fit:
        """The best model found, which may beat the one that the proof started from."""
        from pysubshrink.model.fit import Fit

        return Fit(self._state.result)

    def _page(self) -> Printable:
        return certificate_page(self._state)

    def __repr__(self) -> str:
        return certificate_line(self._state)

    def __str__(self) -> str:
        return certificate_text(self._state)
