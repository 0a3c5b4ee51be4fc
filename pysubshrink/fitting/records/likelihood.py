"""The part of a record that only families other than the Gaussian have, and their warnings."""

import numpy as np

from pysubshrink.basics.messages import listing, literal, option, warn
from pysubshrink.design import Design
from pysubshrink.design.roles.response import first_part
from pysubshrink.fitting.origins import origins_of
from pysubshrink.fitting.records.record import LikelihoodRecord
from pysubshrink.problem import Data, Estimate


def likelihood_record(design: Design, data: Data, found: Estimate) -> LikelihoodRecord | None:
    family = found.family
    if family.has_identity_link:
        return None
    weights = data.row_weights
    levels, strata = design.encoder.response.levels, design.encoder.strata
    _warn_of_trouble(design, found)
    eta = found.coefficients.linear_predictor(data)
    return LikelihoodRecord(
        null_deviance=found.null_deviance + family.stacking_shift(data),
        constant=family.likelihood_constant(data.y, weights),
        sample_size=family.sample_size(data.y, weights),
        total=0.0 if family.outputs else float(weights @ family.outcome(data.y)),
        event=None if levels is None or family.outputs else str(levels[1]),
        converged=found.converged,
        diverging=tuple(found.diverging.tolist()),
        strata=None if strata is None else strata.name,
        baseline=family.baseline(data.y, eta, data.weights),
        origins=origins_of(data, eta),
        has_trials=family.row_weights(data.y, None) is not None,
        successes=first_part(design.encoder.response) if family.takes_labels else None,
        competing=design.competing,
    )


def is_two_valued(data: Data) -> bool:
    """Whether this is least squares on a response that a logistic model would suit."""
    if not data.family.has_identity_link or len(data.y) < 3 or len(np.unique(data.y[:64])) > 2:
        return False
    return len(np.unique(data.y)) == 2


def _warn_of_trouble(design: Design, found: Estimate) -> None:
    if len(found.diverging):
        names = listing((literal(design.names[column]) for column in found.diverging), 10)
        is_kept = np.isin(found.diverging, design.keep).any()
        remedy = (
            "Kept columns are not shrunk, so leave them out of keep"
            if is_kept
            else f"Use a penalty with {option('lam')} above 0"
        )
        warn(
            f"There is separation by {names}: some rows are predicted perfectly, so the best "
            "coefficients are infinite. Those shown are where the fit stopped improving, and "
            f"their size means nothing. {remedy}, or merge rare levels."
        )
    elif not found.converged:
        warn(
            "The fit did not converge, so its coefficients are approximate. Use a penalty with a "
            f"larger {option('lam')}, or look for extreme values in the selected columns and the "
            "offset."
        )
