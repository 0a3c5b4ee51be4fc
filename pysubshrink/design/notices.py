"""Warnings that point at the user's code, not at ours."""

import os
import sys
import warnings
from pathlib import Path


def warn(message: str) -> None:
    """Warn at the user's own line."""
    package, frame, level = str(Path(__file__).parents[1]) + os.sep, sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
