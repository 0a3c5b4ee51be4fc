"""What follows from acting on every row whose risk reaches a threshold."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.checks import is_number
from pysubshrink.basics.messages import literal, option
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation.estimates import Limits, mean_of, table_of
from pysubshrink.validation.events import events_of
from pysubshrink.validation.several import parts_of

N_THRESHOLDS, HIGHEST_THRESHOLD = 200, 0.95


class NetBenefit(NamedTuple):
    """True positives per row, less the false ones at the threshold's odds (Vickers and Elkin)."""

    threshold: Floats
    model: Floats
    everyone: Floats  # of acting on all rows. Acting on none has 0

    @property
    def view(self) -> tuple[float, float]:
        """The heights worth drawing: `everyone` falls far below the rest."""
        most = float(self.everyone[0])
        return float(np.clip(self.model.min() - 0.05 * most, -most, -0.15 * most)), 1.05 * most


def at_threshold(family: Family, found: Predictions, p: float, alpha: float = 0.05) -> pd.DataFrame:
    """With classes or grades, there are rows for each of `parts_of`."""
    if "classes" in family.abilities:
        parts = parts_of(family, found)
        return pd.concat(at_threshold(*one[1:], p, alpha).rename(one.label) for one in parts)
    events = events_of(family, found, "at_threshold()")
    if not is_number(p) or not 0 < p < 1:
        kind = ValueError if is_number(p) else TypeError
        raise kind(f"p must be one risk between 0 and 1, such as 0.2 for 20%, not {literal(p)}.")
    happened, weights, completed = events.outcomes
    flagged = (events.risk >= p).astype(np.float64)

    def share(counted: Floats, among: Floats) -> Limits:
        estimate = completed(mean_of(counted, weights * among))
        return events.sample.share_limits(estimate, weights * among, alpha)

    return table_of(
        {
            "sensitivity": share(flagged, happened),
            "specificity": share(1 - flagged, 1 - happened),
            "ppv": share(happened, flagged),
            "npv": share(1 - happened, 1 - flagged),
        }
    )


def net_benefit(family: Family, found: Predictions) -> NetBenefit:
    """At thresholds from 0 to where hardly any row reaches them."""
    if "classes" in family.abilities:
        raise ValueError(
            f"A plot of net benefit is not available for {option('family', family.name)}. It "
            f"weighs one decision, so fit that outcome with {option('family', 'binomial')}."
        )
    events = events_of(family, found, "A plot of net benefit")
    happened, weights, _ = events.outcomes
    order, overall = np.argsort(events.risk), float(np.average(happened, weights=weights))
    end = min(max(1.1 * float(np.quantile(events.risk, 0.99)), 1.5 * overall), HIGHEST_THRESHOLD)
    thresholds = np.linspace(0, end, N_THRESHOLDS)
    first, odds = np.searchsorted(events.risk[order], thresholds), thresholds / (1 - thresholds)
    true, false = (
        np.r_[(weights * kind)[order][::-1].cumsum()[::-1], 0.0][first] / weights.sum()
        for kind in (happened, 1 - happened)
    )
    return NetBenefit(thresholds, true - odds * false, overall - odds * (1 - overall))
