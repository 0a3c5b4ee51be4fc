"""What R calls the parts of a model, so that its records and summaries call them the same."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.columns.levels import Factor
from pysubshrink.design.encoder import Makeup
from pysubshrink.design.roles.suspicions import competing_codes
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training


def named_response(y: Any, names: dict[str, Any]) -> Any:
    """If R names the `classes`, the last column holds each row's place among them."""
    if (labels := names.get("y")) is None:
        return y
    frame = pd.DataFrame(y, index=names.get("rows"), columns=labels)
    if classes := names.get("classes"):
        places = frame[labels[-1]].to_numpy(dtype=np.intp)
        frame[labels[-1]] = pd.Categorical.from_codes(places, pd.Index(classes), ordered=True)
    return frame


@dataclass(frozen=True, eq=False)
class NamedTraining(Training):
    """R sends only its complete rows, with groups and classes as numbers. `names` has the rest."""

    names: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def like(cls, training: Training, names: dict[str, Any]) -> Training:
        parts = {part.name: getattr(training, part.name) for part in fields(training)}
        return cls(**parts, names=names)

    def estimate(self, *cell: Any, **options: Any) -> Record:
        record, names = super().estimate(*cell, **options), self.names

        def renamed(part: Any, *roles: str) -> dict[str, Any]:
            return {role: names[role] for role in roles if getattr(part, role) and names.get(role)}

        found = record.likelihood
        if found:
            competing = names.get("codes") and competing_codes(**names["codes"])
            found = replace(found, **renamed(found, "strata", "event", "successes"))
            found = replace(found, competing=competing or None)
        return replace(
            record,
            **renamed(record, "response", "weights", "offset", "cluster"),
            likelihood=found,
            groups=record.groups and tuple(map(self._group, record.groups)),
            n_dropped=names["n_dropped"],
            missing_counts={name: int(count) for name, count in dict(names["gaps"]).items()},
        )

    @property
    def filled(self) -> dict[str, int]:
        return {name: int(count) for name, count in dict(self.names.get("filled") or {}).items()}

    def filled_behind(self, columns: list[int]) -> dict[str, int]:
        made = self.names["filled_columns"]
        return {name: n for name, n in self.filled.items() if np.isin(made[name], columns).any()}

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(
            Factor(sent["name"], sent["reference"], tuple(map(int, np.ravel(sent["columns"]))))
            for sent in self.names.get("factors") or ()
        )

    def makeup(self, column: int) -> Makeup:
        """R sends it for effects(), and only for the columns that are not variables as they are."""
        if (made := self.names.get("makeup", {}).get(str(column))) is None:
            return super().makeup(column)
        return {written: frozenset(inputs) for written, inputs in made.items()}

    def _group(self, number: str) -> str:
        return str(self.names["groups"][int(number) - 1]) if number.isdecimal() else number
