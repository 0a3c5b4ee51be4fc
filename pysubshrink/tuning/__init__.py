"""Choosing (λ, k): score a grid's cells on held-out rows or by a criterion, then apply a rule."""

from pysubshrink.tuning.choice import RULES, Choice, tune, tune_by_folds
from pysubshrink.tuning.criteria import information_scores
from pysubshrink.tuning.folds import (
    Fold,
    clustered_labels,
    count_clusters,
    dealt_labels,
    fittable_folds,
    folds_among,
    in_one_pass,
    labelled_folds,
    partition_labels,
    possible_folds,
    random_folds,
    random_labels,
    splitter_folds,
    stratified_labels,
    streamed_labels,
    times_held_out,
)
from pysubshrink.tuning.scores import Grid, Scores, cross_validate, search_grid, validate
from pysubshrink.tuning.theory import CONSTANTS, GIVEN_LAM, theory_scores
from pysubshrink.tuning.threads import InTurn, StatusLine, Workers
