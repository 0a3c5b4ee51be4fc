"""Small problems for each family, and their losses written out plainly."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, sparse

import pysubshrink as ss

GLMS = ("binomial", "trials", "poisson", "negative_binomial", "gamma", "tweedie")
TIES = ("efron", "breslow")
KINDS = (*GLMS[:5], *TIES, *GLMS[5:])  # some tests take a kind's place for their seed
PENALTIES = {
    "none": lambda beta: 0.0,
    "l1": lambda beta: np.abs(beta).sum(),
    "l2": np.linalg.norm,
    "ridge": lambda beta: beta @ beta,
}


def glm_family(kind):
    """A new object each time, since a GLM leaves its numbers of trials in the family."""
    return {
        "binomial": sm.families.Binomial(),
        "trials": sm.families.Binomial(),
        "poisson": sm.families.Poisson(),
        "negative_binomial": sm.families.NegativeBinomial(alpha=0.5),
        "gamma": sm.families.Gamma(sm.families.links.Log()),
        "tweedie": sm.families.Tweedie(var_power=1.4),
    }[kind]


@dataclass
class Case:
    kind: str
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    strata: np.ndarray

    @property
    def is_cox(self):
        return self.kind in TIES

    @property
    def family(self):
        if self.is_cox:
            return {"family": "cox", "ties": self.kind}
        return {"family": glm_family(self.kind), "ties": None}

    @property
    def counts(self):
        """How many observations each row stands for."""
        return self.weights * (self.y.sum(axis=1) if self.kind == "trials" else 1)

    def __getitem__(self, rows):
        parts = self.X, self.y, self.weights, self.offset, self.strata
        return type(self)(self.kind, *(part[rows] for part in parts))

    def plain(self):
        """Without weights, an offset or strata."""
        zeros = np.zeros(len(self.y))
        return replace(self, weights=zeros + 1, offset=zeros, strata=zeros)

    def model(self, *, is_sparse=False, **options):
        roles = {
            "weights": self.weights if (self.weights != 1).any() else None,
            "offset": self.offset if self.offset.any() else None,
            "strata": self.strata if self.is_cox and self.strata.any() else None,
        }
        X = sparse.csr_array(self.X) if is_sparse else self.X
        return ss.SubsetShrinkage(self.y, X, **self.family | roles | options)

    def table(self):
        """A frame, a formula, and the options that name its columns."""
        frame = pd.DataFrame(self.X).rename(columns=lambda j: f"x{j + 1}")
        names = ["y"] if self.y.ndim == 1 else ["a", "b"]
        frame[names] = self.y.reshape(len(frame), -1)
        frame["w"], frame["o"] = self.weights, self.offset
        formula = "y ~ . + offset(o)" if self.y.ndim == 1 else "cbind(a, b) ~ . + offset(o)"
        if self.is_cox:
            frame["site"] = [f"site {number:.0f}" for number in self.strata]
            formula = "Surv(a, b) ~ . + offset(o) + strata(site)"
        return frame, formula, self.family | {"weights": "w"}

    def eta(self, fit):
        slopes = fit.params.drop("Intercept", errors="ignore").to_numpy()
        return self.X @ slopes + fit.params.get("Intercept", 0.0) + self.offset

    def loss(self, eta):
        """Half the deviance, or minus the log partial likelihood."""
        if self.is_cox:
            return self._partial(eta)
        family = glm_family(self.kind)
        y = self.y[:, 0] / self.y.sum(axis=1) if self.kind == "trials" else self.y
        return family.deviance(y, family.fitted(eta), self.counts) / 2

    def _partial(self, eta):
        (time, status), weights = self.y.T, self.weights
        events = np.flatnonzero(status * weights)
        same = self.strata[events, None] == self.strata
        at_risk = same & (time >= time[events, None])
        tied = same & (time == time[events, None]) & (status * weights > 0)
        rank = (tied & (np.arange(len(time)) < events[:, None])).sum(axis=1)
        gone = rank / tied.sum(axis=1) * (self.kind == "efron")
        risk = weights * np.exp(eta)
        logs = np.log(at_risk @ risk - gone * (tied @ risk))
        return (tied @ weights / tied.sum(axis=1)) @ logs - weights[events] @ eta[events]

    def least(self, penalty, lam, columns, kept=(), standardize=True):
        """The least objective on these columns, by a general solver."""
        Z = self.X - np.average(self.X, axis=0, weights=self.counts)
        norms = np.sqrt(self.counts @ Z**2)
        unit = np.sqrt(self.counts.sum()) / norms  # the solver likes columns of unit variance
        free = np.column_stack([np.ones((len(Z), int(not self.is_cox))), (Z * unit)[:, list(kept)]])
        chosen, first = (Z * unit)[:, list(columns)], free.shape[1]
        sizes = (unit * norms if standardize else unit)[list(columns)]
        if penalty == "l1":  # as positive and negative parts, which make it smooth
            chosen, sizes = np.hstack([chosen, -chosen]), np.tile(sizes, 2)
        both = np.hstack([free, chosen])

        def objective(beta):
            price = lam * PENALTIES[penalty](beta[first:] * sizes)
            return self.loss(both @ beta + self.offset) + price

        if not both.size:
            return objective(np.zeros(0))
        bounds = [(None, None)] * first + [(0 if penalty == "l1" else None, None)] * len(sizes)
        start = np.full(both.shape[1], 0.05)
        options = {"ftol": 1e-13, "gtol": 1e-6}
        return optimize.minimize(objective, start, bounds=bounds, options=options).fun


def case(kind, n=80, p=4, seed=0):
    """Correlated columns of unequal scale, some zeros among them, and tied times."""
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n, p)) + 0.6 * rng.normal(size=(n, 1))) * (rng.random((n, p)) < 0.8)
    offset = rng.normal(scale=0.3, size=n)
    mean = np.exp(0.3 + X[:, :3] @ [0.7, -0.6, 0.3] + offset)
    trials = rng.integers(1, 6, n)
    successes = rng.binomial(trials, mean / (1 + mean))
    survival = np.column_stack([np.ceil(rng.exponential(8 / mean)), rng.random(n) < 0.7])
    y = {
        "binomial": rng.binomial(1, mean / (1 + mean)),
        "trials": np.column_stack([successes, trials - successes]),
        "poisson": rng.poisson(mean),
        "negative_binomial": rng.poisson(mean * rng.gamma(1, 1, n)),
        "gamma": rng.gamma(3, mean / 3),
    }.get(kind, survival)
    if kind == "tweedie":
        y = rng.gamma(1.5 * rng.poisson(mean**0.6), mean**0.4 / 1.5)
    X = X * np.geomspace(0.5, 4, p)
    return Case(kind, X, 1.0 * y, 1.0 * rng.integers(1, 4, n), offset, rng.integers(0, 3, n))
