"""The actions that search: one fit, a path, and proofs."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.bridge.models import (
    Plain,
    estimates,
    matrix,
    model_wording,
    restored,
    vector,
    wording,
)
from pysubshrink.design.encoder import Labelled
from pysubshrink.families import Family
from pysubshrink.fitting.proofs.certificates import certify_row
from pysubshrink.fitting.records.record import ProofRecord
from pysubshrink.fitting.result import Result
from pysubshrink.model import SubsetShrinkage
from pysubshrink.model.holder import state_of


def _fit(model: SubsetShrinkage, validation: Plain | None = None, **options: Any) -> Plain:
    if validation is not None:
        options["validation"] = _held_out(state_of(model).family, **validation)
    if isinstance(options.get("cv"), float):  # R's 10 is a double, yet it is still the default
        options["cv"] = checks.whole_number("cv", options["cv"], minimum=2)
    result = state_of(model.fit(**options))
    table, how = result.tuning, result.record.tuning
    if table is None or how is None:
        return plain_fit(result)
    cells = {name: table[name].to_numpy(dtype=float, copy=True) for name in table}
    return plain_fit(result) | {"tuning": cells, "tuned_by": asdict(how)}


def _held_out(
    family: Family, y: Any, X: Any, weights: Any = None, offset: Any = None, strata: Any = None
) -> Labelled:
    """Rows that R has checked for gaps, with its codes for their classes and strata."""
    y = vector(y).astype(float)
    y = family.encode(y.reshape(len(y), -1), "validation")
    if strata is not None:
        y = family.with_strata(y, vector(strata))
    return Labelled(y, matrix(X), vector(weights), vector(offset))


def plain_fit(result: Result) -> Plain:
    """The estimates, and the residuals if R cannot work them out row by row."""
    record = result.record
    if not record.family.compares_rows:
        return estimates(record)
    residuals = result.training_for("Residuals").residuals(record)
    return estimates(record) | {"residuals": residuals.to_numpy(copy=True)}


def _residuals(model: SubsetShrinkage, *, eta: Any) -> Plain:
    data = state_of(model).data
    return {"residuals": data.family.residuals(data.y, vector(eta), data.weights)}


def _path(model: SubsetShrinkage, **options: Any) -> Plain:
    """Every cell, by rising k and then falling λ. Supports and coefficients lie end to end."""
    path = model.fit_path(**options)
    ks, i_lams = np.divmod(np.arange(path.objective.size), len(path.lams))
    models = state_of(path).coefficients(i_lams, ks)
    dispersion = state_of(path).training.problem.family.dispersion  # the pilot estimate
    return {
        "k_max": int(path.ks[-1]),
        "lams": path.lams,
        "objective": path.objective.T.flatten(),
        "sizes": models.sizes.astype(np.int32),
        "support": models.support.astype(np.int32),
        "coefficients": models.values,
        "intercepts": models.intercepts,
        "likelihood": None if dispersion is None else {"dispersion": dispersion},
        "wording": model_wording(model),
    }


def _certify(
    model: SubsetShrinkage, *, lam: float, cells: list[Plain], **options: Any
) -> list[Plain]:
    """A proof for each of `cells`, which have rising `k` and a `support` to start from."""
    fits = [restored(model, lam=lam, **cell) for cell in cells]
    return [
        {
            "fit": plain_fit(certified.result),
            "proof": asdict(certified.proof) | {"ending": certified.proof.ending},
            "improved": certified.improved,
        }
        for certified in certify_row(fits, **options)
    ]


def _wording(
    model: SubsetShrinkage, fitted: Plain | None = None, proof: Plain | None = None
) -> Plain:
    """For an object that was saved before R stored its text."""
    if fitted is None:
        return model_wording(model)
    record = restored(model, **fitted).record
    return wording(replace(record, proof=ProofRecord(**proof) if proof else None))


ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "path": _path,
    "certify": _certify,
    "residuals": _residuals,
    "wording": _wording,
}
