"""The door for the R package: plain arrays, numbers and strings in and out.

R builds the model matrix and keeps its names, so a column here is a position, counted from 0.
Nothing is kept between calls. Errors and warnings come back as data, in R's words.
"""

import re
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import asdict
from typing import Any, TextIO, cast

import numpy as np

from pysubshrink.model import Fit, SubsetShrinkage, checks
from pysubshrink.model.proving import certify_row

__all__ = ["run"]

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
    """Do "fit", "path" or "certify", and return `value`, `error`, `warnings` and `interrupted`.

    `model` holds the arguments of `SubsetShrinkage`, and `options` those of the action.
    `watched` says that somebody would see a progress bar, which Python cannot tell inside R.
    """
    reply: Plain = {"value": None, "error": None, "interrupted": False}
    console = cast(TextIO, _Console(sys.stderr, watched))
    with warnings.catch_warnings(record=True) as caught, redirect_stderr(console):
        warnings.simplefilter("always", UserWarning)
        try:
            arguments: Plain = model | {"y": np.atleast_1d(model["y"])}
            reply["value"] = _ACTIONS[action](SubsetShrinkage(**arguments), **options)
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            reply["error"] = _in_r_words(str(error) or type(error).__name__)
    messages = dict.fromkeys(_in_r_words(str(warning.message)) for warning in caught)
    return reply | {"warnings": list(messages)}


def _fit(model: SubsetShrinkage, validation: Plain | None = None, **options: Any) -> Plain:
    pair = None if validation is None else (np.atleast_1d(validation["y"]), validation["X"])
    if isinstance(options.get("cv"), float):  # R's 10 is a double, yet it is still the default
        options["cv"] = checks.whole_number("cv", options["cv"], minimum=2)
    fit = model.fit(validation=pair, **options)
    table, how = fit.tuning, fit._record.tuning
    if table is None or how is None:
        return _estimates(fit)
    cells = {name: table[name].to_numpy(dtype=float, copy=True) for name in table}
    return _estimates(fit) | {"tuning": cells, "tuned_by": asdict(how)}


def _path(model: SubsetShrinkage, **options: Any) -> Plain:
    """Every cell, by rising k and then falling λ. Supports and coefficients lie end to end."""
    path = model.fit_path(**options)
    problem, surface = path._training.problem, path._surface
    budgets = np.minimum(path.ks, problem.p)
    sizes = surface.sizes[:, budgets].T.ravel()
    rows = np.tile(np.arange(len(path.lams)), len(budgets))
    ks = np.repeat(budgets, len(path.lams))
    filled = np.arange(surface.supports.shape[2]) < sizes[:, None]
    support = surface.supports[rows, ks][filled]
    coefficients = surface.betas[rows, ks][filled] / problem.scale[support]
    cell = np.repeat(np.arange(len(sizes)), sizes)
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
    training = model._training
    lam = checks.lam(lam, training.penalty)
    fits = []
    for cell in cells:
        support = np.atleast_1d(cell["support"]).astype(np.intp)
        fits.append(Fit(training.estimate(int(cell["k"]), lam, support), training))
    return [
        {
            "fit": _estimates(certificate.fit),
            "proof": asdict(certificate._proof) | {"ending": certificate._proof.ending},
            "improved": certificate._improved,
        }
        for certificate in certify_row(fits, **options)
    ]


_ACTIONS: dict[str, Callable[..., Any]] = {"fit": _fit, "path": _path, "certify": _certify}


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
