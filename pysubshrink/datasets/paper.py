"""The paper's simulated designs, as arrays with their true coefficients."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from pysubshrink.basics.messages import option
from pysubshrink.datasets.sizes import check_integers


@dataclass(frozen=True, eq=False)
class Simulation:
    """One draw of y = Xβ + ε.

    Attributes
    ----------
    X : ndarray of shape (n, p)
        The design. Its columns have mean zero and unit ℓ₂ norm.
    y : ndarray of shape (n,)
        The response.
    y_validation : ndarray of shape (n,)
        A second response on the same X with fresh noise, on which the paper tunes its fits.
    beta : ndarray of shape (p,)
        The true coefficients.
    sigma : float
        The standard deviation of the noise: σ² = ‖Xβ‖² / (n · snr).
    """

    X: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)
    y_validation: np.ndarray = field(repr=False)
    beta: np.ndarray = field(repr=False)
    sigma: float

    def __repr__(self) -> str:
        n, p = self.X.shape
        return f"Simulation(n={n}, p={p}, k={np.count_nonzero(self.beta)}, sigma={self.sigma:.4g})"


def example1(
    *, n: int = 50, p: int = 100, rho: float = 0.5, snr: float = 1.0, k: int = 7, seed: int = 0
) -> Simulation:
    """The paper's Example 1: columns i and j have correlation ρ^|i − j|.

    β is 1 on `k` equally spaced columns, from the first to the last, and 0 elsewhere.

    Parameters
    ----------
    n, p : int
        The numbers of rows and columns.
    rho : float
        The correlation of neighbouring columns, between −1 and 1.
    snr : float
        The signal-to-noise ratio, ‖Xβ‖² / E‖ε‖².
    k : int
        The number of nonzero coefficients.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    Simulation
        With `X`, `y`, `y_validation`, `beta` and `sigma`.
    """
    _check_options(n=n, p=p, snr=snr, k=k, seed=seed)
    if not (isinstance(rho, Real) and -1 < rho < 1):
        raise ValueError(f"rho must be a number above -1 and below 1, not {rho!r}.")
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((p, n))
    columns[1:] *= np.sqrt(1 - rho**2)
    for j in range(1, p):  # a stationary autoregression: x_j = ρ x_(j−1) + √(1 − ρ²) z_j
        columns[j] += rho * columns[j - 1]
    support = np.linspace(0, p - 1, k).round().astype(int)
    return _simulate(columns.T, support, snr, rng)


def example2(
    *, n: int = 50, p: int = 100, rho: float = 0.2, snr: float = 1.0, k: int = 7, seed: int = 0
) -> Simulation:
    """The paper's Example 2: every two columns have correlation ρ.

    β is 1 on the first `k` columns and 0 elsewhere. The options and the result are those of
    `example1`, but `rho` cannot be negative.
    """
    _check_options(n=n, p=p, snr=snr, k=k, seed=seed)
    if not (isinstance(rho, Real) and 0 <= rho < 1):
        raise ValueError(f"rho must be a number of at least 0 and below 1, not {rho!r}.")
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((p, n))
    columns *= np.sqrt(1 - rho)
    columns += np.sqrt(rho) * rng.standard_normal(n)  # one factor that all the columns share
    return _simulate(columns.T, np.arange(k), snr, rng)


def _simulate(
    X: np.ndarray, support: np.ndarray, snr: float, rng: np.random.Generator
) -> Simulation:
    """Standardise X in place and draw two responses on it."""
    n, p = X.shape
    X -= X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    beta = np.zeros(p)
    beta[support] = 1.0
    signal = X @ beta
    sigma = float(np.sqrt(signal @ signal / (n * snr)))
    y, y_validation = signal + sigma * rng.standard_normal((2, n))
    return Simulation(X=X, y=y, y_validation=y_validation, beta=beta, sigma=sigma)


def _check_options(*, n: int, p: int, snr: float, k: int, seed: int) -> None:
    check_integers(n=(n, 2), p=(p, 1), k=(k, 1), seed=(seed, 0))
    if k > p:
        raise ValueError(
            f"{option('k', k)} nonzero coefficients do not fit in {option('p', p)} columns: "
            f"lower {option('k')}."
        )
    if not (isinstance(snr, Real) and snr > 0):
        raise ValueError(f"snr must be a positive number, not {snr!r}.")
