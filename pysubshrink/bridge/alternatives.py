"""The actions that list the best few subsets, and what could replace each selected column.

A column or a group is known by its first column.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pysubshrink.bridge.fitting import plain_fit
from pysubshrink.bridge.models import Plain, plain_plan, restored
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.units import Units
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import holding, state_of
from pysubshrink.saving.families import read_family, write_family


def _alternatives(
    model: SubsetShrinkage,
    *,
    fitted: Plain | None = None,
    path: Plain | None = None,
    **options: Any,
) -> Plain:
    """Those of a fit, or of a `path` at one λ. Supports lie end to end, without kept columns."""
    source = model.fit_path(**path) if path else Fit(restored(model, **(fitted or {})))
    listed = state_of(source.alternatives(**options))
    table, family = listed.table.drop(columns="columns"), listed.family
    return {
        "table": {name: table[name].to_numpy(copy=True) for name in table},
        "widths": np.array([len(support) for support in listed.supports], dtype=np.int32),
        "support": np.array([j for support in listed.supports for j in support], dtype=np.int32),
        "proven": listed.proven,
        "stops": list(dict.fromkeys(listed.stops.values())),
        "improved": listed.improved,
        "duplicates": _duplicates(listed.duplicates, _firsts(model)),
        "sigma": listed.sigma,
        "dispersion": None if family.held() is family else family.dispersion,
        "family": write_family(family),
        "plan": plain_plan(listed.plan),
    }


def _alternative(model: SubsetShrinkage, *, family: Plain, **fitted: Any) -> Plain:
    """One listed model as a fit, with the dispersion that the list's `family` holds."""
    training = state_of(model)
    loss = read_family(family) if family.get("dispersion") else training.family
    held = training.under(loss)
    record = restored(holding(SubsetShrinkage, held), **fitted).record
    record = record if held is training else replace(record, family=loss)
    return plain_fit(Result.of(record, training))


def _substitutes(model: SubsetShrinkage, *, fitted: Plain, n: Any) -> Plain:
    """A missing substitute is −1."""
    found, firsts = state_of(Fit(restored(model, **fitted)).substitutes(n)), _firsts(model)
    return {
        "column": _places(found.table["column"], firsts),
        "substitute": _places(found.table["substitute"], firsts),
        "cost": found.table["cost"].to_numpy(copy=True),
        "drop_cost": found.table["drop_cost"].to_numpy(copy=True),
        "duplicates": _duplicates(found.duplicates, firsts),
    }


def _firsts(model: SubsetShrinkage) -> dict[str, int]:
    units = Units.of(state_of(model))
    return dict(zip(units.names, units.first.tolist(), strict=True))


def _places(names: Iterable[Any], firsts: dict[str, int]) -> np.ndarray:
    return np.array([firsts.get(name, -1) for name in names], dtype=np.int32)


def _duplicates(copies: Mapping[str, Sequence[str]], firsts: dict[str, int]) -> list[np.ndarray]:
    return [_places([name, *others], firsts) for name, others in copies.items()]


ACTIONS: dict[str, Callable[..., Any]] = {
    "alternatives": _alternatives,
    "alternative": _alternative,
    "substitutes": _substitutes,
}
