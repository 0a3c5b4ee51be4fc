"""A mixed-integer program in no solver's terms, and what a back end does with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, option

# How far a solver's bound may be off, for an objective near 100. It need not close a smaller gap.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Form:
    """constant + Σ a·x_i over `linear` + Σ a·x_i·x_j over `products`."""

    linear: list[tuple[float, int]] = field(default_factory=list)
    products: list[tuple[float, int, int]] = field(default_factory=list)
    constant: float = 0.0

    def __add__(self, other: "Form") -> "Form":
        return Form(
            self.linear + other.linear,
            self.products + other.products,
            self.constant + other.constant,
        )


def dot(weights: ArrayLike, variables: ArrayLike) -> Form:
    """Σ a_i·x_i."""
    a, x = map(np.ravel, np.broadcast_arrays(weights, variables))
    return Form(list(zip(a[a != 0].tolist(), x[a != 0].tolist(), strict=True)))


def products(weights: ArrayLike, left: ArrayLike, right: ArrayLike) -> Form:
    """Σ a_i·left_i·right_i."""
    a, i, j = (each.ravel().tolist() for each in np.broadcast_arrays(weights, left, right))
    return Form(products=list(zip(a, i, j, strict=True)))


@dataclass
class Program:
    """Minimise `objective`. A variable is its place in the lists of bounds."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    binary: list[bool] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    constraints: list[tuple[Form, str, float]] = field(default_factory=list)
    switches: list[tuple[int, int]] = field(default_factory=list)  # (z, x): z = 0 forces x = 0
    objective: Form = field(default_factory=Form)

    def variables(
        self,
        start: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        binary: bool = False,
    ) -> Ints:
        """New variables, one for each value of the warm start."""
        values = np.atleast_1d(np.asarray(start, dtype=float))
        first = len(self.start)
        self.start += values.tolist()
        self.lower += np.broadcast_to(lower, values.shape).tolist()
        self.upper += np.broadcast_to(upper, values.shape).tolist()
        self.binary += [binary] * len(values)
        return np.arange(first, len(self.start))

    def require(self, form: Form, sense: str = "<", limit: float = 0.0) -> None:
        """form ≤ limit for the sense "<", and form = limit for "="."""
        self.constraints.append((form, sense, float(limit)))


@dataclass(frozen=True)
class Run:
    """How a back end is to solve. It stops when `seconds_left` gives 0."""

    gap: float
    seconds_left: Callable[[], float]
    report: Callable[[float], None]  # takes the bound so far


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best point, and the bound: −∞ when there is none, and +∞ when no point is feasible."""

    point: Floats | None = None
    bound: float = -np.inf
    interrupted: bool = False


class Backend(Protocol):
    def allows(self, variables: int) -> bool:
        """Whether the licence covers a quadratic model of this size."""

    def solve(self, program: Program, run: Run) -> Outcome: ...


def named(solver: str) -> str:
    """The option that chooses this solver, for a message."""
    return option("solver", solver).replace("'", '"')


def package_of(solver: str, package: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        how = by_door(
            f"`pip install {package}`",
            r=f'reticulate::py_require("{package}") before the first fit of a session '
            "(or with pip, if you chose the Python)",
        )
        raise ImportError(
            f"{named(solver)} needs the package {package}. Install it with {how}, or use "
            f"{named('native')}."
        ) from error


class LicenceError(RuntimeError):
    """The model is larger than the solver's licence allows."""

    def __init__(self, variables: int) -> None:
        super().__init__(
            f"This problem is over the size limit of the Gurobi licence. Its model has {variables} "
            "variables, and the licence that comes with gurobipy allows 200, counting any that "
            f"Gurobi adds. Use {named('native')}, which has no limit, or install a full licence."
        )
