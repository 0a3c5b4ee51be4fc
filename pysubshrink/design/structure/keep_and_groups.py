"""`keep` and `groups`: from the user's names and labels to positions and numbers."""

import ast
import difflib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing, option, warn
from pysubshrink.design.columns.coding import Column
from pysubshrink.design.tables.names import Numbered


class Groups(NamedTuple):
    numbers: np.ndarray  # for each column, a position in `labels`
    labels: Any

    def labels_of(self, columns: np.ndarray) -> list[str]:
        return [str(self.labels[number]) for number in self.numbers[columns]]


class Layout(NamedTuple):
    """What each design column is called, and where it comes from."""

    columns: Sequence[Column]
    names: Sequence[str]
    terms: Sequence[str]

    def followed_by(self, names: Collection[str]) -> "Layout":
        """With more columns, each a term of its own."""
        return Layout(*([*part, *names] for part in self)) if names else self  # type: ignore[arg-type, misc]

    def find(self, name: str, role: str) -> list[int]:
        """Return the columns of a term; or one column; or all that use just one variable."""
        if isinstance(self.names, Numbered):
            found = [self.names.index(name)] if name in self.names else []
        else:
            found = self._named(name) or self._respelt(name) or self._made_from(name)
        if not found:
            known = list(dict.fromkeys(self.terms[:5000]))
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The terms are {listing(known)}."
            raise ValueError(
                f"{option(role)} names {name!r}, which is not a column, variable or term among the "
                f"model's predictors. {hint}"
            )
        return found

    def find_given(self, name: Any, role: str) -> list[int]:
        """`find`, for whatever the user gave as a name."""
        # A frame's labels may be numbers. A position would be ambiguous between them and R's.
        if not isinstance(name, str) and str(name) not in self.names:
            raise TypeError(
                f"{option(role)} takes names, such as {self.names[0]!r} for the first column, "
                f"not {name!r}."
            )
        return self.find(str(name), role)

    def _named(self, name: str) -> list[int]:
        in_term = [j for j, term in enumerate(self.terms) if term == name]
        return in_term or ([self.names.index(name)] if name in self.names else [])

    def _respelt(self, name: str) -> list[int]:
        """Match whatever the spacing, the backticks and the order of an interaction."""
        wanted = _spelling(name)
        made = {t for t, c in zip(self.terms, self.columns, strict=True) if not isinstance(c, str)}
        terms = {term for term in made if _spelling(term) == wanted} or {name.strip("`")}
        return [j for j, term in enumerate(self.terms) if term in terms]

    def _made_from(self, name: str) -> list[int]:
        return [j for j, column in enumerate(self.columns) if variables_of(column) == {name}]


def _spelling(term: str) -> set[str]:
    parts = set()
    for part in term.replace("`", "").split(":"):
        with suppress(SyntaxError, ValueError):
            part = ast.unparse(ast.parse(part.strip()))
        parts.add(part.strip())
    return parts


def variables_of(column: Column) -> set[str]:
    """The data's columns that a design column is made from."""
    if isinstance(column, str):
        return {column}
    sources = [part.source for part in column]
    return {name for s in sources for name in ([s] if isinstance(s, str) else s.columns)}


def kept_columns(keep: Any, layout: Layout) -> np.ndarray:
    """Return the rising positions of the columns that `keep` names."""
    if keep is None:
        return np.zeros(0, dtype=np.intp)
    positions: list[int] = []
    for name in keep if pd.api.types.is_list_like(keep) else [keep]:
        positions += layout.find_given(name, "keep")
    return np.unique(np.array(positions, dtype=np.intp))


def column_groups(
    groups: Any, layout: Layout, inputs: Sequence[str] | None, flagged: Collection[str] = ()
) -> Groups | None:
    """Number the groups. Labels go with the design's columns, or with the `inputs` of X.

    The columns that mark the gaps of `flagged` follow the layout's, each in its variable's group.
    """
    if groups is None:
        return None
    numbers, labels = _numbered(groups, layout, inputs, has_flags=bool(flagged))
    if flagged:
        made_from = list(map(variables_of, layout.columns))
        order = sorted(range(len(made_from)), key=lambda j: (-len(made_from[j]), -j))
        owner = {name: j for j in order for name in made_from[j]}  # the first main effect wins
        numbers = np.r_[numbers, numbers[[owner[name] for name in flagged]]]
    return Groups(numbers, labels)


def _numbered(
    groups: Any, layout: Layout, inputs: Sequence[str] | None, *, has_flags: bool
) -> Groups:
    if isinstance(groups, str) and groups == "terms":
        is_numbered = isinstance(layout.terms, Numbered)
        if not has_flags and (is_numbered or all(isinstance(c, str) for c in layout.columns)):
            warn(
                f"{option('groups', 'terms')} has no effect here, since every column is numeric "
                "and a term of its own. If some are the indicators of one factor, "
                f"{by_door('give them one label in groups, or ', shell='')}give the factor as one "
                "column of text."
            )
        if isinstance(layout.terms, Numbered):
            return Groups(np.arange(len(layout.terms)), layout.terms)
        groups = layout.terms
    elif isinstance(groups, Mapping) or (
        isinstance(groups, pd.Series) and groups.index.inferred_type == "string"
    ):
        groups = _by_name(groups, layout)
    elif isinstance(groups, str) or np.ndim(groups) != 1:
        raise ValueError(
            "groups must be 'terms', a label for each column, or a dict from names to labels, "
            f"not {groups if isinstance(groups, str) else type(groups).__name__!r}."
        )
    elif len(groups) != len(layout.names):
        if inputs is None or len(groups) != len(inputs):
            joins = not isinstance(layout.terms, Numbered) and len(set(layout.terms)) < len(
                layout.terms
            )
            advice = f", or use {option('groups', 'terms')}" if joins else ""
            raise ValueError(
                f"groups has {len(groups)} labels, but the model has {len(layout.names)} columns: "
                f"{listing(layout.names)}. Give one label for each{advice}."
            )
        label_of = dict(zip(inputs, groups, strict=True))
        groups = [label_of[term] for term in layout.terms]
    numbers, labels = pd.factorize(pd.Series(groups if hasattr(groups, "ndim") else list(groups)))
    if (numbers < 0).any():
        raise ValueError("groups has missing labels. Give a lone column a label of its own.")
    return Groups(numbers.astype(np.intp), labels)


def _by_name(labels: Any, layout: Layout) -> list[Any]:
    """A column that is not named stays with its term."""
    result: list[Any] = list(layout.terms)
    position = {name: j for j, name in enumerate(layout.names)}
    for name, label in labels.items():
        if pd.api.types.is_list_like(label):
            raise TypeError(
                "As a dict, groups maps each name to the label of its group, "
                "as in {'height': 'size', 'weight': 'size'}."
            )
        for j in [position[name]] if name in position else layout.find(str(name), "groups"):
            result[j] = label
    return result
