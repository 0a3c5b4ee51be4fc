"""Models and fits, from the plain values that R holds and back to them."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import literal
from pysubshrink.bridge.names import NamedTraining, named_response
from pysubshrink.design.tables.names import NamedColumns, Numbered
from pysubshrink.families import family_of
from pysubshrink.fitting.inputs import options as checked
from pysubshrink.fitting.inputs.preparing import with_imputations
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.prediction import competing_notes
from pysubshrink.fitting.records.constraints import ConstraintRecord
from pysubshrink.fitting.records.record import Record, TuningRecord
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.training import Training
from pysubshrink.model import SubsetShrinkage
from pysubshrink.model.holder import holding, state_of
from pysubshrink.report import summary
from pysubshrink.report.constraints import constraint_notes
from pysubshrink.report.likelihood import trouble_notes
from pysubshrink.saving.released.plan import implied_plan

Plain = dict[str, Any]


def model_of(
    y: Any,
    X: Any,
    weights: Any = None,
    offset: Any = None,
    keep: Any = (),
    groups: Any = None,
    family: str = "gaussian",
    theta: float | None = None,
    strata: Any = None,
    cluster: Any = None,
    constraints: Plain | None = None,
    names: Plain | None = None,
    imputations: Sequence[Plain] = (),
    **options: Any,
) -> SubsetShrinkage:
    X = matrix(X)
    columns = vector(names["columns"]).tolist() if names else Numbered(X.shape[1])
    if constraints is not None:
        options |= _constraints(columns, **constraints)

    def training_of(y: Any, X: Any, weights: Any, offset: Any, strata: Any) -> Training:
        model = SubsetShrinkage(
            named_response(vector(y), names or {}),
            NamedColumns(X, columns),
            weights=vector(weights),
            offset=vector(offset),
            keep=_named(columns, keep),
            groups=vector(groups),
            family=family if theta is None else family_of(family, None).with_dispersion(1 / theta),
            strata=vector(strata),
            cluster=vector(cluster),
            **options,
        )
        return state_of(model)

    first = training_of(y, X, weights, offset, strata)
    training = with_imputations(first, [training_of(**other).design for other in imputations])
    return holding(SubsetShrinkage, NamedTraining.like(training, names) if names else training)


def _named(columns: Sequence[str], places: Any) -> list[str]:
    return [columns[int(place)] for place in places]


def _constraints(
    columns: Sequence[str],
    bounds: list[Plain],
    kind: str | None,
    children: Any,
    parents: Any,
    exclusive: Any,
) -> Plain:
    """The model's options. A rule in `bounds` without `columns` is for all, and stands alone."""
    named = partial(_named, columns)
    by_name: dict[str, tuple[float, float]] = {}
    for rule in bounds:
        for name in named(rule["columns"] or ()):
            lower, upper = by_name.get(name, (-np.inf, np.inf))
            lower, upper = by_name[name] = max(lower, rule["pair"][0]), min(upper, rule["pair"][1])
            if lower > upper:
                raise ValueError(
                    f"The bounds for {literal(name)} cross: it is named twice, to be at least "
                    f"{lower:g} and at most {upper:g}. Leave one of them out."
                )
    mapping = dict(zip(named(children), map(named, parents), strict=True))
    return {
        "bounds": by_name or (bounds[0]["pair"] if bounds else None),
        "hierarchy": kind and (kind, mapping),
        "exclusive": [[named(rival) for rival in rivals] for rivals in exclusive] or None,
    }


def vector(values: Any) -> Any:
    """R's vectors arrive as lists, or as a bare number if their length is one."""
    return None if values is None else np.atleast_1d(values)


def matrix(X: Any) -> Any:
    if not isinstance(X, dict):
        return X
    from scipy.sparse import csc_array

    parts = tuple(vector(X[part]) for part in ("data", "indices", "indptr"))
    return csc_array(parts, shape=tuple(X["shape"]))


def restored(
    model: SubsetShrinkage,
    k: float,
    lam: float,
    support: Any,
    tuned_by: Plain | None = None,
    plan: Plain | None = None,
    settings: Plain | None = None,
) -> Result:
    """The fit that R holds, without a search. One without a plan has some of it in `settings`."""
    training = state_of(model)
    how = None if tuned_by is None else TuningRecord(**tuned_by)
    lam, support = checked.lam(lam, training.penalty), vector(support).astype(np.intp)
    fields = {name: value for name, value in (plan or settings or {}).items() if value is not None}
    for name in fields.keys() & {"k", "k_max", "n_lambda", "folds", "seed", "repeats"}:
        fields[name] = int(fields[name])  # R's numbers are doubles
    fields["barred"] = tuple(map(int, vector(fields.get("barred", ()))))
    if "lams" in fields:
        fields["lams"] = tuple(checked.lams(fields["lams"], training.penalty).tolist())
    implied = {} if plan else implied_plan({"k": int(k), "lam": lam, "tuning": tuned_by})
    whole = TuningPlan(**(implied | fields))
    return Result.of(training.estimate(int(k), lam, support, whole, how), training)


def tuning_table(cells: Plain | None) -> pd.DataFrame | None:
    """From the columns `k`, `lam`, `error` and `se` that R holds."""
    if cells is None:
        return None
    table = pd.DataFrame({name: vector(values) for name, values in cells.items()})
    return table.astype({"k": np.intp})


def estimates(record: Record) -> Plain:
    several = isinstance(record.intercept, tuple)
    return {
        "k": record.k,
        "lam": float(record.lam),
        "support": np.array(record.support, dtype=np.int32),
        "coefficients": np.array(record.coefficients),
        "standardized": np.array(record.standardized),
        "intercept": np.array(record.intercept) if several else record.intercept,
        "objective": record.objective,
        "ssr": record.ssr,
        "rsquared": float(record.rsquared),
        "plan": plain_plan(record.plan),
        "likelihood": plain_likelihood(record),
        "min_count": record.min_count,
        "n_too_rare": record.n_too_rare,
        "indicator_rows": np.array(record.indicator_rows or (), dtype=float),
        "wording": wording(record),
    }


def wording(record: Record) -> Plain:
    """The text that R stores with a fit, and prints without Python. `brief` is for print()."""
    model, measures = summary.facts(record, _log_likelihood(record))
    labels, values = zip(*model, *measures, strict=True)
    return {
        "labels": list(labels),
        "values": list(values),
        "remarks": summary.remarks(record),
        "notes": summary.notes(record),
        "brief": constraint_notes(record.constraints, record.names) + trouble_notes(record),
    }


def model_wording(model: SubsetShrinkage) -> Plain:
    """The same for a path or an average, which state only their constraints."""
    design = state_of(model).design
    stated = None if design.constraints is None else ConstraintRecord.of(design.constraints)
    return {"brief": constraint_notes(stated, design.names)}


def _log_likelihood(record: Record) -> float:
    """As in R's glm, a noise level is taken to be the mean deviance."""
    family = record.family
    return (
        replace(record, family=family.at_noise_level(None)).llf
        if record.likelihood and family.has_noise_level
        else record.llf
    )


def plain_plan(plan: TuningPlan) -> Plain:
    lams = None if plan.lams is None else np.array(plan.lams)
    return asdict(plan) | {"lams": lams, "barred": np.array(plan.barred, dtype=np.int32)}


def plain_likelihood(record: Record) -> Plain | None:
    """As in R's glm, a noise level counts as a parameter."""
    facts, family = record.likelihood, record.family
    if facts is None:
        return None
    baseline = facts.baseline and [
        {name: np.array(value, dtype=float) for name, value in hazard._asdict().items()}
        for hazard in facts.baseline
    ]
    return vars(facts) | {
        "loglik": _log_likelihood(record),
        "df": int(record.n_parameters + family.has_noise_level),
        "dispersion": family.dispersion,
        "converged": bool(facts.converged),
        "diverging": np.array(facts.diverging, dtype=np.int32),
        "baseline": baseline,
        "cautions": competing_notes(record),
    }
