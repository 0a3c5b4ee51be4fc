"""What the weights mean for a standard error: counts of repeated rows, or sampling weights."""

import numpy as np

from pysubshrink.basics.messages import option, warn
from pysubshrink.problem import Data

NOTES = {
    "frequency": "A row of weight w counts as w independent observations.",
    "sampling": "The weights are sampling weights, so each row counts as one observation.",
}


def weight_type(data: Data) -> str | None:
    """As stated, or else "frequency" for whole weights. None if the weights make no difference."""
    copies = data.copies[data.counted] * data.imputations
    if np.allclose(copies, 1):
        return None
    are_whole = np.allclose(copies, np.round(copies), rtol=1e-12, atol=0)
    return data.weight_type or ("frequency" if are_whole else "sampling")


def guess_notes(data: Data) -> list[str]:
    """A caution, if a standard error rests on taking whole weights for counts unasked."""
    if data.weight_type or data.clusters is not None or weight_type(data) != "frequency":
        return []
    return [
        "The weights are whole numbers, so they are taken for counts of repeated rows: "
        f"{data.copies.sum():,.0f} observations in {data.n_counted:,} rows. If they are survey "
        "weights or exposures, the standard errors are far too small. Fit with "
        f"{option('weight_type', 'sampling')} or {option('weight_type', 'frequency')} to say which."
    ]


def warn_of_guess(data: Data) -> None:
    for note in guess_notes(data):
        warn(note)
