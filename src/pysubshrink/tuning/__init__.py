"""Choosing (λ, k): score every cell of a grid on held-out rows, then apply a rule."""

from pysubshrink.tuning.choice import RULES, Choice, tune
from pysubshrink.tuning.folds import Fold, labelled_folds, random_folds, splitter_folds
from pysubshrink.tuning.scores import Grid, Scores, cross_validate, search_grid, validate
from pysubshrink.tuning.threads import StatusLine, Workers

__all__ = [
    "RULES",
    "Choice",
    "Fold",
    "Grid",
    "Scores",
    "StatusLine",
    "Workers",
    "cross_validate",
    "labelled_folds",
    "random_folds",
    "search_grid",
    "splitter_folds",
    "tune",
    "validate",
]
