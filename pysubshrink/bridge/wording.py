"""Messages and progress, as an R user expects them."""

import re
from typing import Any, TextIO

_R_WORDS = {
    r"(?<=[Tt]he response) '(y|y1, y2)'": "",  # R's own name for it does not cross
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


def in_r_words(message: str) -> str:
    for pattern, replacement in _R_WORDS.items():
        message = re.sub(pattern, replacement, message)
    return message


class Console:
    """A stream that passes for a terminal exactly when R says that somebody is watching."""

    def __init__(self, stream: TextIO, watched: bool) -> None:
        self._stream, self._watched = stream, watched

    def isatty(self) -> bool:
        return self._watched

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
