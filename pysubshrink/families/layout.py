"""How a model with several linear predictors becomes one with a single, longer one.

The search and the proofs know only a vector η and a vector of coefficients. So a row of the data
becomes several rows of the loss, and a column becomes `width` columns that enter together.
"""

import numpy as np

from pysubshrink.basics.arrays import Floats


class Layout:
    """One linear predictor, which needs no rearranging."""

    width = 1  # the coefficients that are fitted for each column
    spread_of_y: Floats | float = 1.0  # what standardised coefficients are divided by

    def __init__(self, n_rows: int, start: Floats) -> None:
        self.n_rows = n_rows
        self.start = start  # the intercepts that suit a model with no columns

    @property
    def constants(self) -> Floats:
        """The intercepts' columns, as [intercept, row of the loss]."""
        return self.spread(np.ones((1, self.n_rows)))

    def spread(self, Zt: Floats) -> Floats:
        """From [column, row] to [coefficient, row of the loss]."""
        return Zt

    def gather(self, values: Floats) -> Floats:
        """The transpose of `spread`: from [..., row of the loss] to [..., width, row]."""
        return values.reshape(*values.shape[:-1], self.width, self.n_rows)

    def by_row(self, terms: Floats) -> Floats:
        """Terms of a sum, as [row of the loss, column], shared out among the rows of the data."""
        return terms

    def slopes(self, fitted: Floats) -> Floats:
        """From a column's fitted coefficients, as [..., width], to those that users see."""
        return fitted[..., 0]

    def intercepts(self, fitted: Floats) -> Floats:
        """The same for those of `constants`."""
        return self.slopes(fitted)


class Sides(Layout):
    """A matrix of coefficients. Each side has a copy of the rows, and a coefficient per column."""

    def __init__(self, n_rows: int, start: Floats, basis: Floats) -> None:
        """`basis` is orthonormal, as [side, output], so it changes no penalty."""
        super().__init__(n_rows, start)
        self.basis, self.width = basis, len(basis)

    def spread(self, Zt: Floats) -> Floats:
        width, n = self.width, self.n_rows
        blocks = np.zeros((len(Zt), width, width, n))
        blocks[:, np.arange(width), np.arange(width)] = Zt[:, None]
        return blocks.reshape(len(Zt) * width, width * n)

    def slopes(self, fitted: Floats) -> Floats:
        return np.asarray(fitted @ self.basis)
