"""The problem of all the parts of some rows, and the folds that hold out each part in turn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.messages import option
from pysubshrink.families import Likelihood
from pysubshrink.problem import Data, Folded, moments
from pysubshrink.search.newton.problem import UNSHRUNK
from pysubshrink.search.tall.dispersion import dispersed, settled
from pysubshrink.search.tall.models import Cell, Models
from pysubshrink.search.tall.passes import Rows, Sums, most_parts, together
from pysubshrink.search.tall.problem import TallData, TallProblem


class TallFold(NamedTuple):
    train: TallData
    test: TallData

    def sets(self, data: Data) -> tuple[Data, Data]:
        return self


def pose_in_passes(rows: Rows, like: Data) -> Folded:
    """`like` has the model's options. Rows that are all in one part get no folds.

    Folds share passes, but a fold's quadratics are sums over its own training rows, at models that
    were fitted to the half of the parts that it does not test on.
    """
    seen = dict(sorted(rows.summed(together([_moments, _offsets]), None).items()))
    parts, p, family = list(seen), like.X.shape[1], like.family
    assert isinstance(family, Likelihood)
    if len(parts) > most_parts(p):
        raise ValueError(f"cv makes {len(parts):,} folds, too many for data this large. Use fewer.")
    origin = moments.total([one[0] for one in seen.values()]).mean[:-1] * like.intercept

    def models_of(some: Sequence[Any], family: Likelihood) -> Models:
        summary, offsets = reduce(add, (seen[part] for part in some))
        data = replace(summary.as_data(like), clusters=None)
        return Models(rows, some, data, family, origin, offsets / summary.count)

    whole = models_of(parts, dispersed(family, 1.0) if family.needs_pilot else family)
    if family.needs_pilot:
        live = np.setdiff1d(np.flatnonzero(whole.scaled.diagonal), like.keep)
        whole, _ = settled(whole, UNSHRUNK, Cell(0.0, live, whole.guess()))
    halves = [models_of(half, whole.family) for half in (parts[::2], parts[1::2]) if half]
    for half in halves:
        _refuse_constant(half)
    marks = [half.landmarks() for half in halves]
    summands = [[whole.expansion(model, whole.every) for model in some] for some in marks]
    quadratics = [rows.summed(together(some), parts) for some in summands]
    problem = TallProblem(_with(whole, quadratics[0], is_fold=False))
    folds = []
    for i, part in enumerate(parts if len(parts) > 1 else []):
        train = models_of([other for other in parts if other != part], whole.family)
        test = _with(models_of([part], whole.family), quadratics[0])
        folds.append(TallFold(_with(train, quadratics[1 - i % 2]), test))
    return Folded(problem, folds, problem.data)


def _with(models: Models, quadratics: Sums, is_fold: bool = True) -> TallData:
    own = reduce(add, (quadratics[part] for part in models.parts))
    return TallData(**vars(models.data), models=models, quadratics=list(own), is_fold=is_fold)


def _refuse_constant(half: Models) -> None:
    with np.errstate(divide="ignore"):
        if np.isinf(half.family.link(half.data.y[-1])):
            raise ValueError(
                "Half of the folds of cv hold only one value of the response. Use other folds, "
                f"tune with {option('select', 'bic')}, or give {option('k')} and {option('lam')}."
            )


def _moments(block: Data) -> moments.Moments:
    plain = replace(block, y=block.family.outcome(block.y))
    return moments.moments_by_label(plain, np.zeros(len(block.y), dtype=np.intp), 1)[0]


def _offsets(block: Data) -> float:
    return 0.0 if block.offset is None else float(block.row_weights @ block.offset)
