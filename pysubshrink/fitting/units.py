"""The things that enter a model or leave it: single columns, or groups of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pysubshrink.fitting.training import Training


@dataclass(frozen=True, eq=False)
class Units:
    """Units in the order of their first columns."""

    names: tuple[str, ...]
    columns: tuple[str, ...]
    of_column: np.ndarray  # for each column, its place in `names`
    first: np.ndarray  # for each unit, its first column

    @classmethod
    def of(cls, training: Training) -> Units:
        """A group of several columns goes by its label, and a lone column by its name."""
        design = training.design
        _, first, numbers = np.unique(
            training.problem.units, return_index=True, return_inverse=True
        )
        first, of_column = np.sort(first), np.argsort(np.argsort(first))[numbers]
        names = [design.names[column] for column in first]
        if design.groups is not None:
            several = np.flatnonzero(np.bincount(of_column) > 1)
            for unit, label in zip(several, design.groups.labels_of(first[several]), strict=True):
                names[unit] = label
        return cls(tuple(names), tuple(design.names), of_column, first)

    def holding(self, columns: np.ndarray) -> np.ndarray:
        """For each unit, whether one of `columns` is in it."""
        return np.bincount(self.of_column[columns], minlength=len(self.names)) > 0
