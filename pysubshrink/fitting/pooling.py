"""Rubin's rules for the estimates of several imputations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import listing, literal


def pool(estimates: Floats, errors: Floats, df: float) -> pd.DataFrame:
    """From arrays of [imputation, coefficient], and the `df` that complete data would have.

    Gives `coef`, `se`, Barnard and Rubin's (1999) `df`, and `fmi`, the fraction of missing
    information.
    """
    m = len(estimates)
    between = (1 + 1 / m) * np.var(estimates, axis=0, ddof=1)
    total = np.mean(errors**2, axis=0) + between
    with np.errstate(divide="ignore", invalid="ignore"):
        share = between / total
        observed = df if np.isinf(df) else (df + 1) / (df + 3) * df * (1 - share)
        pooled_df = 1 / (share**2 / (m - 1) + 1 / observed)
    fmi = share + (1 - share) * 2 / (pooled_df + 3)
    columns = {"coef": estimates.mean(axis=0), "se": np.sqrt(total), "df": pooled_df, "fmi": fmi}
    return pd.DataFrame(columns)


def pooling_note(count: int) -> str:
    return (
        f"The estimates of {count} imputations are pooled by Rubin's rules, with Barnard and "
        "Rubin's degrees of freedom."
    )


def undetermined(names: list[str]) -> str:
    return (
        f"refit() cannot pool {listing(map(literal, sorted(set(names))))}, which only some of the "
        "imputations determine. Merge rare levels, or leave it out."
    )


def with_tests(estimates: pd.DataFrame, df: float | Floats, alpha: float) -> pd.DataFrame:
    """A table of `coef` and `se`, with `pvalue`, `ci_lower` and `ci_upper` from Student's t."""
    from scipy import stats

    coef, se = estimates["coef"], estimates["se"]
    reach = stats.t.isf(alpha / 2, df) * se
    pvalue = 2 * stats.t.sf(np.abs(coef / se), df)
    return estimates.assign(pvalue=pvalue, ci_lower=coef - reach, ci_upper=coef + reach)


@dataclass(frozen=True, eq=False)
class PooledFits:
    """What a `PooledRefit` holds."""

    fits: tuple[object, ...]
    estimates: pd.DataFrame  # as `pool` gives them, by the names of the columns
    response: str
    notes: tuple[str, ...]

    def frame(self, alpha: float) -> pd.DataFrame:
        return with_tests(self.estimates, self.estimates["df"].to_numpy(), alpha)
