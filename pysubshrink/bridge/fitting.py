"""The actions that search: one fit, a path, and proofs."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.bridge.models import Plain, estimates, matrix, restored, vector
from pysubshrink.design.encoder import Labelled
from pysubshrink.fitting.proving import certify_row
from pysubshrink.model import SubsetShrinkage
from pysubshrink.model.holder import state_of


def _fit(model: SubsetShrinkage, validation: Plain | None = None, **options: Any) -> Plain:
    if validation is not None:  # R has encoded and checked these rows
        y, X, weights, offset = map(validation.get, Labelled._fields)
        options["validation"] = Labelled(vector(y), matrix(X), vector(weights), vector(offset))
    if isinstance(options.get("cv"), float):  # R's 10 is a double, yet it is still the default
        options["cv"] = checks.whole_number("cv", options["cv"], minimum=2)
    result = state_of(model.fit(**options))
    table, how = result.tuning, result.record.tuning
    if table is None or how is None:
        return estimates(result.record)
    cells = {name: table[name].to_numpy(dtype=float, copy=True) for name in table}
    return estimates(result.record) | {"tuning": cells, "tuned_by": asdict(how)}


def _path(model: SubsetShrinkage, **options: Any) -> Plain:
    """Every cell, by rising k and then falling λ. Supports and coefficients lie end to end."""
    path = model.fit_path(**options)
    ks, i_lams = np.divmod(np.arange(path.objective.size), len(path.lams))
    models = state_of(path).coefficients(i_lams, ks)
    return {
        "k_max": int(path.ks[-1]),
        "lams": path.lams,
        "objective": path.objective.T.flatten(),
        "sizes": models.sizes.astype(np.int32),
        "support": models.support.astype(np.int32),
        "coefficients": models.values,
        "intercepts": models.intercepts,
    }


def _certify(
    model: SubsetShrinkage, *, lam: float, cells: list[Plain], **options: Any
) -> list[Plain]:
    """A proof for each of `cells`, which have rising `k` and a `support` to start from."""
    fits = [restored(model, lam=lam, **cell) for cell in cells]
    return [
        {
            "fit": estimates(certified.result.record),
            "proof": asdict(certified.proof) | {"ending": certified.proof.ending},
            "improved": certified.improved,
        }
        for certified in certify_row(fits, **options)
    ]


ACTIONS: dict[str, Callable[..., Any]] = {"fit": _fit, "path": _path, "certify": _certify}
