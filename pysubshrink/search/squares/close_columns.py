"""Signal in the small difference of close columns, such as end − start.

The swap search cannot find it: none of the columns helps alone, and a Gram matrix rounds their
difference away. So close columns are offered to each cell together, and judged by QR.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.problem import Penalty, Solution, Surface
from pysubshrink.problem.exact import DEPENDENT, weak_columns
from pysubshrink.problem.penalties import RIDGE
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.matrices import Stored

CLOSE = 1e-3  # columns are close when the others leave less than this share of one's norm
VERY_CLOSE = 1e-5  # below this share, a Gram matrix loses what they leave
SLIGHT = 1e-5  # a λ above this share of ‖y‖ forbids the large coefficients that they need
MOST_SETS = 20
MOST_PAIRS = 250  # the closest, for each distance in the order of a projection
POOL_ENTRIES = 1 << 25  # above this, swaps bring in only columns that some cell holds
NEIGHBOURS = 8  # that each column is compared with, in the order of a projection
TIE = 1e-10
ALWAYS = 15  # a full search tries the sets at every k up to this, whatever they promise
PROMISE = 0.1  # elsewhere, some set must promise to lower some cell's objective by this share,
BEYOND_NOISE = 15  # or by the noise of this many rows, if that is less


def with_close_columns(
    problem: LeastSquares,
    penalty: Penalty,
    surface: Surface,
    working: Ints,
    gram: Floats,
    quick: bool,
) -> Surface:
    """`surface`, improved where λ is slight. `gram` is that of the `working` columns."""
    largest, k_max = problem.diagonal.max(initial=0.0), surface.sizes.shape[1] - 1
    limit = CLOSE**2 * largest if penalty.code == RIDGE else SLIGHT * np.sqrt(problem.yy * largest)
    rows, width = np.flatnonzero(surface.lams < limit), problem.most_columns(k_max)
    if not len(rows) or not (sets := _close_sets(problem, working, gram, width)):
        return surface
    always = 0 if quick else min(ALWAYS, k_max)
    promising = _promising(problem, surface, rows, sets)
    reach = dict(zip(rows.tolist(), np.where(promising, k_max, always).tolist(), strict=True))
    if not any(reach.values()):
        return surface
    others = working if len(working) * len(problem.y) <= POOL_ENTRIES else working[:0]
    pool = _whole_units(problem, np.concatenate([others, surface.columns(), *sets]))
    small = _restricted(problem, pool)
    sets = [np.searchsorted(pool, columns) for columns in sets]
    padding = (0, 0), (0, 0), (0, width - surface.supports.shape[2])
    supports, betas = np.pad(surface.supports, padding), np.pad(surface.betas, padding)
    objective, sizes = surface.objective.copy(), surface.sizes.copy()
    for row, last in reach.items():
        cells: list[Ints] = [
            np.searchsorted(pool, surface.support(row, k)) for k in range(last + 1)
        ]
        for k, model in enumerate(_improved(small, penalty, surface.lams[row], cells, sets)):
            size = sizes[row, k] = len(model.support)
            supports[row, k, :size], betas[row, k, :size] = pool[model.support], model.beta
            objective[row, k] = model.objective
        beaten = last + np.flatnonzero(objective[row, last:] > objective[row, last])
        for cell_values in (objective, sizes, supports, betas):
            cell_values[row, beaten] = cell_values[row, last]
    return Surface(surface.lams, objective, sizes, supports, betas)


def _promising(problem: LeastSquares, surface: Surface, rows: Ints, sets: list[Ints]) -> list[bool]:
    """For each row, whether a model plus some set's difference would clearly beat a cell."""
    differences = np.array([_difference(problem, columns)[0] for columns in sets])
    used = surface.columns()
    along_y, along = differences @ problem.y, np.zeros((problem.p, len(sets)))
    along[used] = (differences @ problem.columns(used)).T
    costs = [len(np.unique(problem.units[columns])) for columns in sets]
    share, answers = min(PROMISE, BEYOND_NOISE / problem.nobs), []
    for row in rows:
        filled = np.arange(surface.betas.shape[2]) < surface.sizes[row, :, None]
        fitted = np.einsum("km,kms->ks", surface.betas[row] * filled, along[surface.supports[row]])
        objective = surface.objective[row]
        promised = objective[:, None] - (along_y - fitted) ** 2 / 2
        answers.append(
            any(
                (promised[:-cost, i] < (1 - share) * objective[cost:]).any()
                for i, cost in enumerate(costs)
            )
        )
    return answers


def _difference(problem: LeastSquares, columns: Ints) -> tuple[Floats, float]:
    """The direction that these columns barely span, and their least singular value."""
    Z = problem.columns(columns)
    U, values, _ = np.linalg.svd(Z / np.linalg.norm(Z, axis=0), full_matrices=False)
    return U[:, -1], values[-1]


def _close_sets(problem: LeastSquares, working: Ints, gram: Floats, width: int) -> list[Ints]:
    """Small sets that are nearly but not quite dependent; those that explain most of y first."""
    close, sets = CLOSE, _suspects(problem, working, gram, CLOSE)
    if len(sets) > MOST_SETS:  # as in spectra, where swaps move freely between close neighbours
        close, sets = VERY_CLOSE, _suspects(problem, working, gram, VERY_CLOSE)
    gains = {}
    for columns in {tuple(sorted(each)) for each in sets if 1 < len(each) <= width}:
        stop_if_asked()
        direction, size = _difference(problem, np.array(columns))
        if DEPENDENT < size < 2 * close:
            gains[columns] = abs(direction @ problem.y)
    return [np.array(each) for each in sorted(gains, key=lambda each: -gains[each])[:MOST_SETS]]


def _suspects(problem: LeastSquares, working: Ints, gram: Floats, close: float) -> list[Ints]:
    """Sets in which the others may leave less than the share `close` of some column."""
    sets = _close_pairs(problem, close)
    if len(working) < len(problem.y):  # with fewer rows, any column depends on the others
        weak, shares = weak_columns(gram, close**2)
        norms = np.sqrt(np.diag(gram))
        for column, share in zip(weak, shares.T, strict=True):
            partners = np.flatnonzero(np.abs(share) * norms > CLOSE * norms[column])
            sets.append(working[np.r_[partners, column]])
    return sets


def _close_pairs(problem: LeastSquares, close: float) -> list[Ints]:
    """Columns whose projections on a few fixed directions nearly agree, up to their sign."""
    live = np.flatnonzero(problem.diagonal)
    directions = np.random.default_rng(0).normal(size=(4, len(problem.y)))
    keys = problem.correlations(directions)[:, live] / np.sqrt(problem.diagonal[live])
    order = np.argsort(np.abs(keys[0]))
    keys, live = (keys * np.sign(keys[0]))[:, order], live[order]
    pairs: list[Ints] = []
    for lag in range(1, NEIGHBOURS + 1):
        apart = np.abs(keys[:, lag:] - keys[:, :-lag]).max(axis=0)
        at = np.flatnonzero((apart > DEPENDENT) & (apart < 3 * close))
        at = at[np.argsort(apart[at])[:MOST_PAIRS]]
        pairs.extend(np.column_stack([live[at], live[at + lag]]))
    return pairs


def _whole_units(problem: LeastSquares, columns: Ints) -> Ints:
    """These columns, with the rest of their groups."""
    if problem.groups is None:
        return np.unique(columns)
    return np.flatnonzero(np.isin(problem.groups, problem.groups[columns]))


def _restricted(problem: LeastSquares, pool: Ints) -> LeastSquares:
    """The loss on these columns alone, in as few rows as will do. It serves only to refit."""
    R = np.asarray(np.linalg.qr(np.column_stack([problem.columns(pool), problem.y]), mode="r"))
    groups = None if problem.groups is None else problem.groups[pool]
    c, diagonal = problem.c[pool], problem.diagonal[pool]
    return replace(problem, Z=Stored(R[:, :-1]), y=R[:, -1], c=c, diagonal=diagonal, groups=groups)


def _improved(
    problem: LeastSquares, penalty: Penalty, lam: float, cells: list[Ints], sets: list[Ints]
) -> list[Solution]:
    """For each k, descend from the cell's model, and from smaller ones with columns added."""

    def fit(columns: Ints) -> Solution:
        stop_if_asked()
        return refit(problem, penalty, lam, _whole_units(problem, columns))

    def descend(model: Solution) -> Solution:
        while len(model.support):
            swapped = fit(_best_moves(problem, model.support)[1])
            if not swapped.objective < model.objective * (1 - TIE):
                break
            model = swapped
        return model

    models = [fit(cells[0])]
    costs = [len(np.unique(problem.units[columns])) for columns in sets]
    for k in range(1, len(cells)):
        joined = [
            fit(np.r_[columns, models[k - cost].support])
            for columns, cost in zip(sets, costs, strict=True)
            if cost <= k
        ]
        joined.sort(key=lambda model: model.objective)
        best = descend(fit(cells[k]))
        for start in [fit(_best_moves(problem, models[-1].support)[0]), *joined[:2]]:
            if (found := descend(start)).objective < best.objective * (1 - TIE):
                best = found
        models.append(best if best.objective <= models[-1].objective else models[-1])
    return models


def _best_moves(problem: LeastSquares, support: Ints) -> tuple[Ints, Ints]:
    """The supports after the addition, and after the swap, that most lower the loss."""
    Z, y, units = problem.columns(np.arange(len(problem.c))), problem.y, problem.units
    Q, R = np.linalg.qr(Z[:, support])
    rest = Z - Q @ (Q.T @ Z)
    pull = (y - Q @ (y @ Q)) @ rest
    squares = np.einsum("ij,ij->j", rest, rest) + DEPENDENT**2 * problem.diagonal + 1e-300
    added = np.r_[support, np.argmax(pull**2 / squares)]
    if not 0 < len(support) <= len(y) or not np.diag(R).all():
        return added, support
    own = solve_triangular(R, Q.T)  # row i is the direction that only member i gives
    own /= np.linalg.norm(own, axis=1, keepdims=True)
    along, lost = own @ Z, (own @ y)[:, None]
    gains = (pull + along * lost) ** 2 / (squares + along**2) - lost**2
    gains[:, support] = -np.inf
    leaving, entering = np.unravel_index(np.argmax(gains), gains.shape)
    return added, np.r_[support[units[support] != units[support[leaving]]], entering]
