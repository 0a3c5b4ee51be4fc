"""The door for the R package: plain arrays, numbers and strings in and out.

R builds the model matrix, and gives and takes a column as a position, counted from 0.
Nothing is kept between calls. Errors and warnings come back as data, in R's words.
"""

import sys
import unicodedata
import warnings
from contextlib import redirect_stderr
from typing import TextIO, cast

from pysubshrink.basics.messages import speaking
from pysubshrink.bridge import (
    alternatives,
    assessment,
    averaging,
    cells,
    effects,
    equations,
    fitting,
    reporting,
    resampling,
    scores,
    survival,
    validation,
)
from pysubshrink.bridge.models import Plain, model_of
from pysubshrink.bridge.wording import Console, RDoor
from pysubshrink.design.columns.spellings import plain_spelling
from pysubshrink.design.columns.traps import total_memory as memory

_PARTS = (
    *(fitting, cells, resampling, reporting, effects, assessment, averaging, alternatives),
    *(validation, survival, equations, scores),
)
_ACTIONS = {name: action for part in _PARTS for name, action in part.ACTIONS.items()}


def run(action: str, model: Plain | None, options: Plain, watched: bool = False) -> Plain:
    """Do one of `_ACTIONS`, and return `value`, `error`, `warnings` and `interrupted`.

    `model` holds the arguments of `SubsetShrinkage`, with `keep` as positions and a sparse X as
    the parts of a CSC matrix. It is None if the action needs no model. `options` are the action's.
    `watched` says that somebody would see a progress bar, which Python cannot tell inside R.
    """
    reply: Plain = {"value": None, "error": None, "interrupted": False}
    console = cast(TextIO, Console(sys.stderr, watched))
    with (
        warnings.catch_warnings(record=True) as caught,
        redirect_stderr(console),
        speaking(RDoor()),
    ):
        warnings.simplefilter("always", UserWarning)
        try:
            reply["value"] = _ACTIONS[action](
                None if model is None else model_of(**model), **options
            )
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            reply["error"] = str(error) or type(error).__name__
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    return reply | {"warnings": list(messages)}


def spellings(levels: list[str]) -> list[str]:
    """Each level's plain spelling. R has no Unicode forms."""
    return list(map(plain_spelling, levels))
