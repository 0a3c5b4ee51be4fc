"""Rows in the user's units, and how a model treats their columns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.grouped import centred_by
from pysubshrink.constraints import Constraints
from pysubshrink.families import GAUSSIAN, Family


@dataclass(frozen=True, eq=False)
class Data:
    X: Any  # a float64 array, or a scipy.sparse.csc_array without duplicate entries
    y: Floats
    intercept: bool = True
    standardize: bool = True
    weights: Floats | None = None  # frequencies; a row of weight 0 is ignored
    keep: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))  # columns always in
    groups: Ints | None = None  # a number for each column; columns that share one count once in k
    intercept_column: Floats | None = None  # given where rows stand for moments; otherwise all 1
    offset: Floats | None = None
    family: Family = GAUSSIAN
    min_count: int = 1  # the fewest rows that a selectable indicator needs
    indicator_rows: Floats | None = None  # given where rows stand for moments; see indicators.py
    clusters: Ints | None = None  # a number for each row; rows that share one are not independent
    constraints: Constraints | None = None
    weight_type: str | None = None  # as the user stated it. Sampling weights come scaled
    imputations: int = 1  # the rows are this many versions of a table in turn, sharing its weights

    @property
    def nobs(self) -> float:
        if self.intercept_column is not None and self.weights is not None:
            return float(self.weights @ self.intercept_column)
        if self.weights is None:
            return len(self.y)
        total = float(self.weights.sum())
        return total if self.imputations == 1 else float(f"{total:.13g}")  # M × 1/M is 1

    @property
    def n_counted(self) -> int:
        """The rows whose weight is above 0. A row's imputations count as one."""
        return int(self.counted.sum()) // self.imputations

    @property
    def spell_shares(self) -> Floats | None:
        """For start–stop rows: 1 / m for each of m pieces that one interval was cut into."""
        is_timed = "survival" in self.family.abilities
        return self.family.follow_up(self.y).share if is_timed else None

    @property
    def size(self) -> float:
        """`nobs` as scaling and tuning count it: cutting an interval in pieces adds nothing."""
        shares = self.spell_shares
        return self.nobs if shares is None else float(f"{self.row_weights @ shares:.13g}")

    @property
    def n_spells(self) -> int:
        """Likewise for `n_counted`."""
        shares = self.spell_shares
        if shares is None:
            return self.n_counted
        return round(float(shares @ self.counted) / self.imputations)

    @property
    def units(self) -> Ints:
        """A number for each row, shared within a cluster and by the imputations of a row."""
        n = len(self.y)
        return np.arange(n) % (n // self.imputations) if self.clusters is None else self.clusters

    def imputation(self, number: int) -> Data:
        """One imputation, at its full weight. They are counted from 0."""
        if self.imputations == 1:
            return self
        n = len(self.y) // self.imputations
        one = self.rows(np.arange(number * n, (number + 1) * n))
        weights = one.row_weights * self.imputations
        whole = np.round(weights)
        weights = np.where(np.isclose(weights, whole, rtol=1e-14, atol=0), whole, weights)
        return replace(one, weights=weights, imputations=1)

    def in_every_imputation(self, positions: Ints) -> Ints:
        """Where the copies of these rows of the first imputation are."""
        starts = np.arange(0, len(self.y), len(self.y) // self.imputations)
        return np.add.outer(starts, positions).ravel()

    @property
    def row_weights(self) -> Floats:
        """`weights`, or 1 for each row if there are none."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def counted(self) -> Flags:
        """Whether each row has a weight above 0."""
        return np.ones(len(self.y), dtype=bool) if self.weights is None else self.weights > 0

    @property
    def strata(self) -> Ints:
        """Each row's stratum, numbered from 0. Without strata, all rows are in the first."""
        if "strata" not in self.family.abilities:
            return np.zeros(len(self.y), dtype=np.intp)
        return self.family.follow_up(self.y).stratum.astype(np.intp)

    @property
    def has_constant(self) -> bool:
        """Whether a constant is free: as the intercept, or as part of a baseline hazard."""
        return self.intercept or not self.family.has_intercept

    @property
    def trials(self) -> Floats:
        """The weight that each row has when the user gives it none."""
        own = self.family.row_weights(self.y, None)
        return np.ones(len(self.y)) if own is None else np.where(own > 0, own, 1.0)

    @property
    def copies(self) -> Floats:
        """How many times each row was observed: the user's weights, without a binomial's trials."""
        return np.ones(len(self.y)) if self.weights is None else self.weights / self.trials

    def about_mean(self, values: Floats) -> Floats:
        """Values, one or a row of them for each row, less their mean in that row's stratum."""
        columns = values[:, None] if values.ndim == 1 else values
        return centred_by(self.strata, columns, self.row_weights).reshape(values.shape)

    def with_offset(self, eta: Floats) -> Floats:
        """Linear predictors, as [..., row], with the offset added."""
        if self.offset is None:
            return eta
        return eta + (self.offset[:, None] if self.family.outputs else self.offset)

    def linear_predictors(self, models: Floats) -> Floats:
        """η as [model, row]. Each row of `models` is the intercepts, then every coefficient."""
        if count := len(self.family.outputs):
            etas = (self.X @ models[:, count:].T).T
            return self.with_offset(etas[..., None] + models[:, None, :count])
        ones = 1.0 if self.intercept_column is None else self.intercept_column
        return self.with_offset((self.X @ models[:, 1:].T).T + models[:, :1] * ones)

    @property
    def is_bounded(self) -> bool:
        """Whether any column has a bound."""
        every = np.arange(self.X.shape[1])
        return self.constraints is not None and len(self.constraints.bounded(every)) > 0

    @property
    def bounded_keep(self) -> Ints:
        """The kept columns that have a bound."""
        return self.keep[:0] if self.constraints is None else self.constraints.bounded(self.keep)

    @property
    def unbounded_keep(self) -> Ints:
        """The other kept columns, which least squares can project out."""
        bounded = self.bounded_keep
        return self.keep[~np.isin(self.keep, bounded)] if len(bounded) else self.keep

    def within_bounds(self, columns: Ints, values: Floats) -> Floats:
        """These coefficients, in the user's units, with no rounding left at a bound."""
        if self.constraints is None or self.constraints.lower is None:
            return values
        return self.constraints.within(columns, values)

    @property
    def sparse(self) -> bool:
        return not isinstance(self.X, np.ndarray)

    def columns(self, index: Ints | slice) -> Floats:
        """A dense copy of these columns of X."""
        if self.sparse:
            return np.asarray(self.X[:, index].toarray())
        if isinstance(index, slice):
            return np.array(self.X[:, index])
        return np.asarray(self.X.take(index, 1) if self.X.flags.c_contiguous else self.X[:, index])

    def centred(self, index: Ints, centre: Floats) -> Floats:
        """√w (X − centre), for these columns."""
        Z = self.columns(index) - (
            centre if self.intercept_column is None else np.outer(self.intercept_column, centre)
        )
        return Z if self.weights is None else Z * np.sqrt(self.weights)[:, None]

    def rows(self, index: Ints | Flags, columns: Ints | None = None) -> Data:
        """A copy of these rows; given `columns`, a dense one of those alone, free of rules."""
        X = self.X if columns is None else self.columns(columns)
        weights = None if self.weights is None else self.weights[index]
        offset = None if self.offset is None else self.offset[index]
        rules: dict[str, Any] = {} if columns is None else {"min_count": 1, "constraints": None}
        clusters = None if self.clusters is None else self.clusters[index]
        per_row: dict[str, Any] = {"weights": weights, "offset": offset, "clusters": clusters}
        return replace(self, X=X[index], y=self.y[index], **rules, **per_row)

    def columns_alone(self, **changes: Any) -> Data:
        """Least squares with no response, whose columns are centred as this model's are."""
        bare = replace(self, y=np.zeros(len(self.y)), offset=None, family=GAUSSIAN)
        if (shares := self.spell_shares) is not None:
            bare = replace(bare, weights=self.row_weights * shares)
        return replace(bare, intercept=self.has_constant, **changes)

    def without(self, columns: Ints) -> Data:
        """The same data with these columns set to 0, so that no search takes them."""
        if len(columns) == 0:
            return self
        stays = ~np.isin(np.arange(self.X.shape[1]), columns)
        X = self.X.multiply(stays).tocsc() if self.sparse else self.X * stays
        return replace(self, X=X, keep=self.keep[stays[self.keep]])

    def only(self, positions: Ints) -> Data:
        """The same as `rows` to a fit, but without a copy: the other rows get weight 0."""
        counts = np.bincount(positions, minlength=len(self.y)).astype(np.float64)
        return replace(self, weights=counts if self.weights is None else counts * self.weights)
