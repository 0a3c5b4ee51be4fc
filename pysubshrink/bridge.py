"""The door for the R package: plain arrays, numbers and strings in and out.

R builds the model matrix and keeps its names, so a column here is a position, counted from 0.
Nothing is kept between calls. Errors and warnings come back as data, in R's words.
"""

import re
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import asdict, replace
from typing import Any, TextIO, cast

import numpy as np

from pysubshrink.design.encoder import Encoder, Labelled
from pysubshrink.design.traps import total_memory as memory
from pysubshrink.fitting.proving import certify_row
from pysubshrink.fitting.record import TuningRecord
from pysubshrink.model import Fit, SubsetShrinkage, checks
from pysubshrink.uncertainty.units import Units

__all__ = ["memory", "run"]

Plain = dict[str, Any]

_R_WORDS = {
    r"\blam(s?)\b": r"lambda\1",
    r"\bNone\b": "NULL",
    r"\bTrue\b": "TRUE",
    r"\bFalse\b": "FALSE",
    r"\bnan\b": "NaN",
    r"\binf\b": "Inf",
    r"(?<=\d)\.0\b": "",
    r"(?<!\w)'([^']*)'": r'"\1"',
    r"(?<=\w)=(?=\S)": " = ",
    r"`pip install (\w+)`": r'reticulate::py_require("\1") before the first fit of a session '
    r"(or with pip, if you chose the Python)",
}


def run(action: str, model: Plain, options: Plain, watched: bool = False) -> Plain:
    """Do one of `_ACTIONS`, and return `value`, `error`, `warnings` and `interrupted`.

    `model` holds the arguments of `SubsetShrinkage`, with `keep` as positions and a sparse X as
    the parts of a CSC matrix. `options` holds those of the action.
    `watched` says that somebody would see a progress bar, which Python cannot tell inside R.
    """
    reply: Plain = {"value": None, "error": None, "interrupted": False}
    console = cast(TextIO, _Console(sys.stderr, watched))
    with warnings.catch_warnings(record=True) as caught, redirect_stderr(console):
        warnings.simplefilter("always", UserWarning)
        try:
            reply["value"] = _ACTIONS[action](_model(**model), **options)
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            reply["error"] = _in_r_words(str(error) or type(error).__name__)
    messages = dict.fromkeys(_in_r_words(str(warning.message)) for warning in caught)
    return reply | {"warnings": list(messages)}


def _model(
    y: Any, X: Any, weights: Any = None, keep: Any = (), groups: Any = None, **options: Any
) -> SubsetShrinkage:
    kept = [f"x{int(column) + 1}" for column in keep]
    return SubsetShrinkage(
        _vector(y),
        _matrix(X),
        weights=_vector(weights),
        keep=kept,
        groups=_vector(groups),
        **options,
    )


def _vector(values: Any) -> Any:
    """R's vectors arrive as lists, or as a bare number if their length is one."""
    return None if values is None else np.atleast_1d(values)


def _matrix(X: Any) -> Any:
    if not isinstance(X, dict):
        return X
    from scipy.sparse import csc_array

    parts = tuple(_vector(X[part]) for part in ("data", "indices", "indptr"))
    return csc_array(parts, shape=tuple(X["shape"]))


class _EncodedByR(Encoder):
    """Takes validation rows as they are, with their weights: R has encoded and checked them."""

    def encode_labelled(self, validation: Any) -> Labelled:
        y, X, weights = map(validation.get, ("y", "X", "weights"))
        return Labelled(_vector(y), _matrix(X), _vector(weights))


def _fit(model: SubsetShrinkage, **options: Any) -> Plain:
    design = model._training.design
    design = replace(design, encoder=_EncodedByR(**vars(design.encoder)))
    model = model._from_training(replace(model._training, design=design))
    if isinstance(options.get("cv"), float):  # R's 10 is a double, yet it is still the default
        options["cv"] = checks.whole_number("cv", options["cv"], minimum=2)
    fit = model.fit(**options)
    table, how = fit.tuning, fit._record.tuning
    if table is None or how is None:
        return _estimates(fit)
    cells = {name: table[name].to_numpy(dtype=float, copy=True) for name in table}
    return _estimates(fit) | {"tuning": cells, "tuned_by": asdict(how)}


def _path(model: SubsetShrinkage, **options: Any) -> Plain:
    """Every cell, by rising k and then falling λ. Supports and coefficients lie end to end."""
    path = model.fit_path(**options)
    problem, surface = path._training.problem, path._surface
    budgets = np.minimum(path.ks, problem.n_units)
    sizes = surface.sizes[:, budgets].T.ravel()
    rows = np.tile(np.arange(len(path.lams)), len(budgets))
    ks = np.repeat(budgets, len(path.lams))
    filled = np.arange(surface.supports.shape[2]) < sizes[:, None]
    support = surface.supports[rows, ks][filled]
    coefficients = surface.betas[rows, ks][filled] / problem.scale[support]
    cell = np.repeat(np.arange(len(sizes)), sizes)
    if len(keep := problem.data.keep):  # as in LeastSquares.to_original, for all cells at once
        kept = np.tile(problem.kept_y, (len(sizes), 1))
        np.subtract.at(kept, cell, (problem.kept_X[:, support] * coefficients).T)
        cell = np.r_[cell, np.repeat(np.arange(len(sizes)), len(keep))]
        order = np.argsort(cell, kind="stable")
        support = np.r_[support, np.tile(keep, len(sizes))][order]
        coefficients = np.r_[coefficients, kept.ravel()][order]
        cell, sizes = cell[order], sizes + len(keep)
    shifts = np.bincount(cell, problem.centre[support] * coefficients, minlength=len(sizes))
    return {
        "k_max": int(path.ks[-1]),
        "lams": path.lams,
        "objective": path.objective.T.flatten(),
        "sizes": sizes.astype(np.int32),
        "support": support.astype(np.int32),
        "coefficients": coefficients,
        "intercepts": problem.y_centre - shifts,
    }


def _certify(
    model: SubsetShrinkage, *, lam: float, cells: list[Plain], **options: Any
) -> list[Plain]:
    """A proof for each of `cells`, which have rising `k` and a `support` to start from."""
    fits = [_restored(model, lam=lam, **cell) for cell in cells]
    return [
        {
            "fit": _estimates(certificate.fit),
            "proof": asdict(certificate._proof) | {"ending": certificate._proof.ending},
            "improved": certificate._improved,
        }
        for certificate in certify_row(fits, **options)
    ]


def _calibrate(model: SubsetShrinkage, *, fitted: Plain) -> Plain:
    calibration = _restored(model, **fitted)._calibration()
    return {"levels": np.array(calibration.levels), "radii": np.array(calibration.radii)}


def _stability(model: SubsetShrinkage, *, fitted: Plain, **options: Any) -> Plain:
    """A row for each unit, which is known by its first `column`."""
    table = _restored(model, **fitted).stability(**options).summary_frame()
    units = Units.of(model._training)
    first = dict(zip(units.names, units.first, strict=True))
    columns = np.array([first[name] for name in table.index], dtype=np.int32)
    return {"column": columns} | {name: table[name].to_numpy(copy=True) for name in table}


def _inference(model: SubsetShrinkage, *, fitted: Plain, alpha: float, **options: Any) -> Plain:
    tests = _restored(model, **fitted).inference(**options)
    table = tests.summary_frame(alpha).select_dtypes("number")
    return {"notes": tests._notes()} | {name: table[name].to_numpy(copy=True) for name in table}


_ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "path": _path,
    "certify": _certify,
    "calibrate": _calibrate,
    "stability": _stability,
    "inference": _inference,
}


def _restored(
    model: SubsetShrinkage, k: float, lam: float, support: Any, tuned_by: Plain | None = None
) -> Fit:
    """The fit that R holds, without a search."""
    training = model._training
    how = None if tuned_by is None else TuningRecord(**tuned_by)
    lam, support = checks.lam(lam, training.penalty), _vector(support).astype(np.intp)
    return Fit(training.estimate(int(k), lam, support, how), training)


def _estimates(fit: Fit) -> Plain:
    record = fit._record
    return {
        "k": record.k,
        "lam": float(record.lam),
        "support": np.array(record.support, dtype=np.int32),
        "coefficients": np.array(record.coefficients),
        "standardized": np.array(record.standardized),
        "intercept": record.intercept,
        "objective": record.objective,
        "ssr": record.ssr,
        "rsquared": float(record.rsquared),
    }


def _in_r_words(message: str) -> str:
    for pattern, replacement in _R_WORDS.items():
        message = re.sub(pattern, replacement, message)
    return message


class _Console:
    """A stream that passes for a terminal exactly when R says that somebody is watching."""

    def __init__(self, stream: TextIO, watched: bool) -> None:
        self._stream, self._watched = stream, watched

    def isatty(self) -> bool:
        return self._watched

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
