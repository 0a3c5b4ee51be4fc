"""Whether somebody is there to read a word on progress."""

import sys


def is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook, and not to a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
