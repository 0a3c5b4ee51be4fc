"""A model's options, as one record that travels from the door down."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from pysubshrink.design.formulas.expressions import Source
from pysubshrink.families import GAUSSIAN, Family, family_of


@dataclass(frozen=True, eq=False)
class ModelOptions:
    """`SubsetShrinkage` says what each means. Names and vectors are as the user wrote them."""

    penalty: str = "l2"
    intercept: bool = True
    standardize: bool = True
    missing: str = "drop"
    weights: Any = None
    offset: Any = None
    keep: Any = None
    groups: Any = None
    family: Family = GAUSSIAN  # with its own options, such as `ties`
    strata: Any = None
    cluster: Any = None
    min_count: int | None = None
    bounds: Any = None
    hierarchy: Any = None
    exclusive: Any = None
    weight_type: str | None = None
    levels: str = "first"

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> ModelOptions:
        """The options among the arguments of a call."""
        given = {field.name: arguments[field.name] for field in fields(cls)}
        given["family"] = family_of(
            **{name: arguments[name] for name in ("family", "ties", "event", "power")}
        )
        return cls(**given)

    @property
    def columns(self) -> list[str]:
        """The columns that hold the weights, the offset, the strata and the clusters."""
        options = self.weights, self.offset, self.strata, self.cluster
        return [name for name in options if isinstance(name, str)]

    @property
    def strata_columns(self) -> tuple[Source, ...]:
        return (self.strata,) if isinstance(self.strata, str) else ()

    @property
    def offsets(self) -> tuple[Source, ...]:
        return (self.offset,) if isinstance(self.offset, str) else ()
