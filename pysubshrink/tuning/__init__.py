"""Choosing (λ, k): score a grid's cells on held-out rows or by a criterion, then apply a rule."""

from pysubshrink.tuning.choice import RULES, Choice, tune
from pysubshrink.tuning.counts import n_candidates
from pysubshrink.tuning.criteria import information_scores, needs_one_sigma
from pysubshrink.tuning.folds import (
    Fold,
    Folds,
    labelled_folds,
    moment_folds,
    partition_labels,
    random_folds,
    random_labels,
    splitter_folds,
    streamed_labels,
)
from pysubshrink.tuning.noise import estimate_sigma
from pysubshrink.tuning.scores import Grid, Scores, cross_validate, search_grid, validate
from pysubshrink.tuning.theory import CONSTANTS, GIVEN_LAM, theory_scores
from pysubshrink.tuning.threads import StatusLine, Workers, one_blas_thread

__all__ = [
    "CONSTANTS",
    "GIVEN_LAM",
    "RULES",
    "Choice",
    "Fold",
    "Folds",
    "Grid",
    "Scores",
    "StatusLine",
    "Workers",
    "cross_validate",
    "estimate_sigma",
    "information_scores",
    "labelled_folds",
    "moment_folds",
    "n_candidates",
    "needs_one_sigma",
    "one_blas_thread",
    "partition_labels",
    "random_folds",
    "random_labels",
    "search_grid",
    "splitter_folds",
    "streamed_labels",
    "theory_scores",
    "tune",
    "validate",
]
