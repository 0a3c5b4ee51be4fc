"""From a name or a position in a parameter to the columns that reach the estimator.

Earlier steps of a pipeline rename columns and make several of one, and how many depends on the
levels in the training rows. So names are looked up anew in each fit.
"""

import difflib
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pandas.api.types import is_list_like
from scipy import sparse

from pysubshrink.basics import checks
from pysubshrink.basics.messages import listing
from pysubshrink.design.tables.names import Numbered
from pysubshrink.estimators.terms import PASS_NAMES, SPLINE, marked_rows, stem_of, term_labels


class Columns:
    """The columns of X. `given` are their names in the pipeline, and `names` in the model."""

    def __init__(self, X: Any, given: Sequence[str] | None) -> None:
        self.X, numbered = X, Numbered(X.shape[1])
        self.given: Sequence[str] = numbered if given is None else list(given)
        self.names = numbered if sparse.issparse(X) else self.given

    def find(self, option: str, wanted: Any) -> list[str]:
        """The model's names for a position, a column, a variable, or a list of those."""
        if is_list_like(wanted):
            return [name for item in wanted for name in self.find(option, item)]
        if isinstance(wanted, str):
            return [self.names[j] for j in self._positions(option, wanted)]
        if (position := checks.whole_number(option, wanted)) >= len(self.names):
            raise ValueError(
                f"{option} has position {wanted}, but X has {len(self.names)} columns, from 0."
            )
        return [self.names[position]]

    def groups(self, groups: Any) -> Any:
        """`groups` as the model takes it."""
        if isinstance(groups, str) and groups == "terms":
            return term_labels(self.X, self.given)
        if isinstance(groups, Mapping) or _is_labelled_by_names(groups):
            return {
                name: label for key, label in groups.items() for name in self.find("groups", key)
            }
        if not is_list_like(groups) or np.ndim(groups) != 1 or len(groups) == len(self.names):
            return groups
        if len(groups) and all(isinstance(name, str) and self._lookup(name) for name in groups):
            return {column: name for name in groups for column in self.find("groups", name)}
        raise ValueError(
            f"groups has {len(groups)} labels, but X has {len(self.names)} columns. An encoder "
            "makes fewer columns when the rows lack a level. Use groups='terms', which finds the "
            f"factors in each fit, or list the variables by name. {PASS_NAMES}"
        )

    def _positions(self, option: str, name: str) -> list[int]:
        if found := self._lookup(name):
            return found
        if isinstance(self.given, Numbered):
            raise ValueError(
                f"{option} names {name!r}, but X has no names. {PASS_NAMES} Or give positions."
            )
        if found := self._lookup(name.strip("`")):
            return found
        if several := self._factors(name):
            raise ValueError(
                f"{option} names {name!r}, which starts the names of several variables: "
                f"{listing([self.given[run[0]] for run in several])}. Name the columns in full."
            )
        for cut in reversed(list(re.finditer("(?<=[^_])_(?=[^_])", name))):
            if len(self._factor(variable := name[: cut.start()])) > 1:
                warnings.warn(
                    f"{option} names {name!r}, but {variable!r} has no column for that level, "
                    "so it is passed over. That is to be expected in a fold that lacks the "
                    "level. Otherwise, check the spelling and the encoder's drop.",
                    stacklevel=2,
                )
                return []
        close = difflib.get_close_matches(name, list(self._spellings)[:5000], n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"X has {listing(self.given)}."
        raise ValueError(f"{option} names {name!r}, which is no column or variable of X. {hint}")

    def _lookup(self, name: str) -> list[int]:
        """One column if there is one of that name, and else those of a spline or a factor."""
        if isinstance(self.given, Numbered):
            return [self.given.index(name)] if name in self.given else []
        if found := self._spellings.get(name):
            return [j for j in found if self.given[j] == name] or found
        if found := [j for j, rest in self._starting(name) if SPLINE.fullmatch(f"x_{rest}")]:
            return found
        return self._factor(name)

    def _factor(self, name: str) -> list[int]:
        """The indicators of the one factor of this name, or none if that is in doubt."""
        runs = self._factors(name)
        if len(runs) > 1:  # as when "city" starts city_Bath and city_size_large
            stems = (stem_of([self.given[j] for j in run]) for run in runs)
            pairs = zip(runs, stems, strict=True)
            runs = [run for run, stem in pairs if len(run) > 1 and name in _without_steps(stem)]
        return runs[0] if len(runs) == 1 else []

    def _factors(self, name: str) -> list[list[int]]:
        """The indicators called `name_…`, in runs within which no row has two."""
        runs: list[list[int]] = []
        covered = np.zeros(self.X.shape[0], dtype=bool)
        for j, _ in self._starting(name):
            if (rows := marked_rows(self.X, j)) is None:
                continue
            if not runs or covered[rows].any():
                runs.append([])
                covered[:] = False
            runs[-1].append(j)
            covered[rows] = True
        return runs

    def _starting(self, name: str) -> list[tuple[int, str]]:
        """The columns called `name_…`, each with the rest of its name."""
        start = f"{name}_"
        found = {
            j: spelling.removeprefix(start)
            for spelling, positions in self._spellings.items()
            if spelling.startswith(start) and not spelling.startswith(f"{start}_")
            for j in positions
        }
        return sorted(found.items())

    @cached_property
    def _spellings(self) -> dict[str, list[int]]:
        spellings = defaultdict(list)
        for j, name in enumerate(self.given):
            for spelling in _without_steps(name):
                spellings[spelling].append(j)
        return dict(spellings)


def _without_steps(name: str) -> list[str]:
    """The name, and what is left after each prefix that a step has added, as in "cat__city"."""
    return [name, *(name[bars.end() :] for bars in re.finditer("__", name))]


def _is_labelled_by_names(groups: Any) -> bool:
    return getattr(getattr(groups, "index", None), "inferred_type", None) == "string"
