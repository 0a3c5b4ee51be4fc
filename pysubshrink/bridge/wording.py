"""Messages and progress, as an R user expects them."""

import json
from typing import Any, TextIO

import numpy as np

from pysubshrink.basics.messages import Door

_OPTIONS = {"lam": "lambda", "lams": "lambdas"}
_CONSTANTS = {
    "None": "NULL",
    "True": "TRUE",
    "False": "FALSE",
    "nan": "NaN",
    "inf": "Inf",
    "-inf": "-Inf",
}


class RDoor(Door):
    name = "r"

    def literal(self, value: Any) -> str:
        if isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        text = repr(value.item() if isinstance(value, np.generic) else value)
        return _CONSTANTS.get(text, text.removesuffix(".0"))

    def option(self, name: str) -> str:
        return _OPTIONS.get(name, name)

    def setting(self, name: str, value: Any) -> str:
        return f"{self.option(name)} = {self.literal(value)}"


class Console:
    """A stream that passes for a terminal exactly when R says that somebody is watching."""

    def __init__(self, stream: TextIO, watched: bool) -> None:
        self._stream, self._watched = stream, watched

    def isatty(self) -> bool:
        return self._watched

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
