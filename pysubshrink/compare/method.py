"""What a method is given, what it returns, and the tuning that all grid methods share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pysubshrink.compare.rows import Rows
from pysubshrink.families import GAUSSIAN, Family


class MethodError(Exception):
    """Raise it to fail one cell. Its message is recorded as the reason, and the run goes on."""


@dataclass(frozen=True, eq=False)
class Task:
    """One replication as a method sees it. Every method gets its own copy of the same data.

    Attributes
    ----------
    X, y : ndarray
        The training rows, in the data's units: neither centred nor scaled.
    validation : (X, y) or None
        Rows to tune on, never to fit on.
    folds : ndarray or None
        A fold label 0, 1, … for each training row. Exactly one of this and `validation` is given.
    seed : int
        For the method's own random choices. It is below 2³¹, so R can take it.
    family : Family
        Its `name` is one of the method's `families`. For "binomial", y has the share of successes
        and the trials; for "cox", the time, 1 for an event, and the stratum's number.
    offset, validation_offset : ndarray or None
        Of the training and the validation rows. A Gaussian y has had its offset taken off.
    columns : tuple of str or None
        The names of the columns of X, if they have names.
    """

    X: np.ndarray
    y: np.ndarray
    validation: tuple[np.ndarray, np.ndarray] | None = None
    folds: np.ndarray | None = None
    seed: int = 0
    _: KW_ONLY
    family: Family = GAUSSIAN
    offset: np.ndarray | None = None
    validation_offset: np.ndarray | None = None
    columns: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if (self.validation is None) == (self.folds is None):
            raise ValueError("A task needs validation rows or fold labels: give exactly one.")

    def splits(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """For each fold, the X and y to fit on and the X and y to predict."""
        if self.folds is not None:
            for label in np.unique(self.folds):
                out = self.folds == label
                yield self.X[~out], self.y[~out], self.X[out], self.y[out]


def training_rows(task: Task) -> Rows:
    return Rows(task.X, task.y, task.family, task.offset)


def validation_rows(task: Task) -> Rows | None:
    if task.validation is None:
        return None
    return Rows(*task.validation, task.family, task.validation_offset)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer, whose linear predictor is `intercept + X @ coef` in the data's units.

    Attributes
    ----------
    selected : ndarray of bool, optional
        The selected columns, if they are not those with a nonzero coefficient, as for a
        posterior mean. Their count is the model's size.
    note : str
        Anything worth keeping in the table, such as the chosen cell.
    """

    intercept: float
    coef: np.ndarray
    selected: np.ndarray | None = None
    note: str = ""

    @property
    def support(self) -> np.ndarray:
        """Whether each column is selected."""
        return np.asarray(self.coef if self.selected is None else self.selected) != 0

    @property
    def size(self) -> int:
        """The count of selected columns."""
        return int(self.support.sum())


class Method(ABC):
    """A way to fit a linear model. Give it a `name` and a `fit`; the other hooks are optional.

    `families` names those that it fits, and `takes` which of "offsets", "strata" and "trials" it
    heeds. It is given no other data. A method is pickled to reach the workers.
    """

    name: str
    families: tuple[str, ...] = (GAUSSIAN.name,)
    takes: tuple[str, ...] = ()

    @abstractmethod
    def fit(self, task: Task) -> Estimate:
        """Tune and fit. Any exception fails this cell alone, and is recorded."""

    def missing(self) -> str | None:
        """What must be installed first, with the command that does it. Asked before any work."""
        return None

    def version(self) -> str:
        """The software behind the method, such as "ncvreg 3.15.0"."""
        return ""

    def settings(self) -> dict[str, Any]:
        """What decides the answers, as plain values. A saved run refuses other settings."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def warm_up(self) -> None:
        """Compile or load what `fit` needs. Called off the clock before every fit: cache it."""
        return

    def warm_up_for(self, family: Family) -> None:
        """As `warm_up`, for a method whose needs depend on the family."""
        self.warm_up()


class Candidates(NamedTuple):
    """One model per cell of a grid, in the data's units.

    `intercepts` has shape (cells,), and NaN for a cell that the path did not reach. `coefs` has
    shape (cells, p) and may be a SciPy sparse array.
    """

    intercepts: np.ndarray
    coefs: Any

    def squared_errors(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Each cell's sum of squared errors on these rows."""
        return _deviances(self, Rows(X, y))

    def estimate(self, cell: int) -> Estimate:
        """One cell's model."""
        coefs = self.coefs
        coef = coefs.tocsr()[[cell]].toarray()[0] if sparse.issparse(coefs) else coefs[cell]
        return Estimate(float(self.intercepts[cell]), np.array(coef, dtype=float))


class GridMethod(Method):
    """A method that fits a grid of models and keeps the one that predicts the tuning data best.

    Ties go to the first cell. A cell that any fit did not reach is never chosen.
    """

    @abstractmethod
    def grid(self, X: np.ndarray, y: np.ndarray) -> Any:
        """The tuning values, fixed once on all training rows. Only `path` reads them."""

    @abstractmethod
    def path(self, X: np.ndarray, y: np.ndarray, grid: Any, seed: int) -> Candidates:
        """The same cells in the same order, fitted on these rows: all of them, or a fold's."""

    def fit(self, task: Task) -> Estimate:
        if not task.family.has_identity_link:
            raise MethodError("a GridMethod tunes by squared error. For a family, subclass Method")
        grid = self.grid(task.X, task.y)
        candidates = self.path(task.X, task.y, grid, task.seed)
        if task.validation is not None:
            errors = candidates.squared_errors(*task.validation)
        else:
            errors = np.zeros(len(candidates.intercepts))
            for X, y, X_out, y_out in task.splits():
                errors += self.path(X, y, grid, task.seed).squared_errors(X_out, y_out)
        return _best(candidates, errors)


class FamilyGridMethod(GridMethod):
    """A grid method that fits other families too, and tunes them by held-out deviance."""

    @abstractmethod
    def family_grid(self, rows: Rows) -> Any:
        """As `grid`."""

    @abstractmethod
    def family_path(self, rows: Rows, grid: Any) -> Candidates:
        """As `path`."""

    def fit(self, task: Task) -> Estimate:
        if task.family.has_identity_link:
            return super().fit(task)
        rows = training_rows(task)
        grid = self.family_grid(rows)
        candidates = self.family_path(rows, grid)
        if held_out := validation_rows(task):
            return _best(candidates, _deviances(candidates, held_out))
        assert task.folds is not None
        errors = np.zeros(len(candidates.intercepts))
        for label in np.unique(task.folds):
            seen = rows[task.folds != label]
            if lack := rows.family.lacks(seen.y):
                raise MethodError(f"a fold has {lack} left to fit on")
            errors += _deviances(self.family_path(seen, grid), rows[task.folds == label], seen)
        return _best(candidates, errors)


def _deviances(candidates: Candidates, new: Rows, seen: Rows | None = None) -> np.ndarray:
    """On a fold that is held out of `seen`, or on rows apart. NaN in a cell without a model."""

    def predict(rows: Rows) -> list[np.ndarray]:
        linear = np.asarray(candidates.coefs @ rows.X.T) + candidates.intercepts[:, None]
        return [linear if rows.offset is None else linear + rows.offset]

    if seen is None:
        found = new.family.deviance_of(new)(*predict(new))
    else:
        found = new.family.held_out_deviance(new, seen, predict)
    return np.where(found < 1e100, found, np.nan)


def _best(candidates: Candidates, errors: np.ndarray) -> Estimate:
    usable = np.isfinite(errors) & np.isfinite(candidates.intercepts)
    if not usable.any():
        raise MethodError("no cell of the grid was fitted on all the tuning data")
    return candidates.estimate(int(np.argmin(np.where(usable, errors, np.inf))))
