"""The door for the R package: plain arrays, numbers and strings in and out.

R builds the model matrix and keeps its names, so a column here is a position, counted from 0.
Nothing is kept between calls. Errors and warnings come back as data, in R's words.
"""

import re
import sys
import unicodedata
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import asdict
from typing import Any, TextIO, cast

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.design.encoder import Labelled
from pysubshrink.design.traps import total_memory as memory
from pysubshrink.families import FAMILIES
from pysubshrink.fitting import options as checked
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.proving import certify_row
from pysubshrink.fitting.record import Record, TuningRecord
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.units import Units
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.saving.released.plan import implied_plan
from pysubshrink.uncertainty.conformal import calibration_of

__all__ = ["memory", "run", "spellings"]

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


def spellings(levels: list[str]) -> list[str]:
    """Each level without its case, width, outer spaces and final stops. R has no Unicode forms."""
    folded = (unicodedata.normalize("NFKC", level).casefold() for level in levels)
    return [level.strip().rstrip(".\N{IDEOGRAPHIC FULL STOP} ") for level in folded]


def _model(
    y: Any,
    X: Any,
    weights: Any = None,
    offset: Any = None,
    keep: Any = (),
    groups: Any = None,
    family: str = "gaussian",
    **options: Any,
) -> SubsetShrinkage:
    checks.one_of("family", family, FAMILIES)
    kept = [f"x{int(column) + 1}" for column in keep]
    return SubsetShrinkage(
        _vector(y),
        _matrix(X),
        weights=_vector(weights),
        offset=_vector(offset),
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


def _fit(model: SubsetShrinkage, validation: Plain | None = None, **options: Any) -> Plain:
    if validation is not None:  # R has encoded and checked these rows
        y, X, weights, offset = map(validation.get, Labelled._fields)
        options["validation"] = Labelled(_vector(y), _matrix(X), _vector(weights), _vector(offset))
    if isinstance(options.get("cv"), float):  # R's 10 is a double, yet it is still the default
        options["cv"] = checks.whole_number("cv", options["cv"], minimum=2)
    result = state_of(model.fit(**options))
    table, how = result.tuning, result.record.tuning
    if table is None or how is None:
        return _estimates(result.record)
    cells = {name: table[name].to_numpy(dtype=float, copy=True) for name in table}
    return _estimates(result.record) | {"tuning": cells, "tuned_by": asdict(how)}


def _path(model: SubsetShrinkage, **options: Any) -> Plain:
    """Every cell, by rising k and then falling λ. Supports and coefficients lie end to end."""
    path = model.fit_path(**options)
    ks, i_lams = np.divmod(np.arange(path.objective.size), len(path.lams))
    models = state_of(path).coefficients(i_lams, ks)
    return {
        "k_max": int(path.ks[-1]),
        "lams": path.lams,
        "objective": path.objective.T.flatten(),
        "sizes": models.sizes.astype(np.int32),
        "support": models.support.astype(np.int32),
        "coefficients": models.values,
        "intercepts": models.intercepts,
    }


def _certify(
    model: SubsetShrinkage, *, lam: float, cells: list[Plain], **options: Any
) -> list[Plain]:
    """A proof for each of `cells`, which have rising `k` and a `support` to start from."""
    fits = [_restored(model, lam=lam, **cell) for cell in cells]
    return [
        {
            "fit": _estimates(certified.result.record),
            "proof": asdict(certified.proof) | {"ending": certified.proof.ending},
            "improved": certified.improved,
        }
        for certified in certify_row(fits, **options)
    ]


def _calibrate(model: SubsetShrinkage, *, fitted: Plain) -> Plain:
    calibration = calibration_of(_restored(model, **fitted))
    return {"levels": np.array(calibration.levels), "radii": np.array(calibration.radii)}


def _stability(model: SubsetShrinkage, *, fitted: Plain, **options: Any) -> Plain:
    """A row for each unit, which is known by its first `column`."""
    table = Fit(_restored(model, **fitted)).stability(**options).summary_frame()
    units = Units.of(state_of(model))
    first = dict(zip(units.names, units.first, strict=True))
    columns = np.array([first[name] for name in table.index], dtype=np.int32)
    return {"column": columns} | {name: table[name].to_numpy(copy=True) for name in table}


def _inference(model: SubsetShrinkage, *, fitted: Plain, alpha: float, **options: Any) -> Plain:
    tests = Fit(_restored(model, **fitted)).inference(**options)
    table = tests.summary_frame(alpha).select_dtypes("number")
    return {"notes": state_of(tests).notes()} | {
        name: table[name].to_numpy(copy=True) for name in table
    }


_ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "path": _path,
    "certify": _certify,
    "calibrate": _calibrate,
    "stability": _stability,
    "inference": _inference,
}


def _restored(
    model: SubsetShrinkage,
    k: float,
    lam: float,
    support: Any,
    tuned_by: Plain | None = None,
    plan: Plain | None = None,
    settings: Plain | None = None,
) -> Result:
    """The fit that R holds, without a search. One without a plan has some of it in `settings`."""
    training = state_of(model)
    how = None if tuned_by is None else TuningRecord(**tuned_by)
    lam, support = checked.lam(lam, training.penalty), _vector(support).astype(np.intp)
    fields = {name: value for name, value in (plan or settings or {}).items() if value is not None}
    for name in fields.keys() & {"k", "k_max", "n_lambda", "folds", "seed"}:
        fields[name] = int(fields[name])  # R's numbers are doubles
    if "lams" in fields:
        fields["lams"] = tuple(checked.lams(fields["lams"], training.penalty).tolist())
    implied = {} if plan else implied_plan({"k": int(k), "lam": lam, "tuning": tuned_by})
    whole = TuningPlan(**(implied | fields))
    return Result.of(training.estimate(int(k), lam, support, whole, how), training)


def _estimates(record: Record) -> Plain:
    plan = record.plan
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
        "plan": asdict(plan) | {"lams": None if plan.lams is None else np.array(plan.lams)},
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
