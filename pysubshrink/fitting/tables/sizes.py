"""A path size by size: the model of each k, with the measures by which they are compared."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES, Surface


@dataclass(frozen=True, eq=False)
class Sizes:
    """Its tuple and its arrays have an entry for each k from 0."""

    training: Training
    supports: tuple[tuple[int, ...], ...]  # columns, without the kept ones
    measures: dict[str, Floats]  # lam, df, rss or deviance, rsquared_adj and cp if defined, and bic
    sigma: float | None  # the noise level of Cp
    n_lambda: int  # among how many values each k's λ was chosen

    def table(self) -> pd.DataFrame:
        names = self.training.design.names
        columns = [tuple(names[j] for j in support) for support in self.supports]
        return pd.DataFrame(self.measures | {"columns": columns}).rename_axis("k")


def sizes_of(path: PathResult, lam: Any = None, sigma: float | None = None) -> Sizes:
    """Every k at `lam`, or else each at the path's λ of least BIC. `sigma` is an earlier call's."""
    training = path.training
    problem, penalty = training.problem, PENALTIES[training.penalty]
    ks, surface = np.arange(min(path.k_max, problem.n_candidates) + 1), path.surface
    if lam is not None:
        path, i_lam = path.through(path.one_lam(lam), path.k_max)
        arrays = {name: v for name, v in vars(path.surface).items() if v is not None}
        surface = Surface(**{name: values[[i_lam]] for name, values in arrays.items()})
    df, best = problem.degrees_of_freedom(penalty, surface), 0 * ks
    if len(surface.lams) > 1:
        bic = problem.misfit(surface, None) + df * np.log(problem.sample_size)
        best = np.argmax(bic <= (bic + 1e-10 * np.abs(bic)).min(axis=0), axis=0)[ks]
    lams, df = surface.lams[best], df[best, ks]
    models = [problem.estimate(penalty, lams[k], surface.support(best[k], int(k))) for k in ks]
    deviance = np.array([model.deviance for model in models])
    criteria, sigma = problem.measures(deviance, df, models, sigma)
    measures = {"lam": lams, "df": df, problem.family.words.deviance: deviance} | criteria
    keep = training.design.keep
    supports = tuple(tuple(np.setdiff1d(m.coefficients.support, keep).tolist()) for m in models)
    return Sizes(training, supports, measures, sigma, len(surface.lams))
