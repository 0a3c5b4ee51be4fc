"""Columns of numbers as text. NaN is left blank."""

from typing import Any

import numpy as np


def aligned(values: Any, digits: int) -> list[str]:
    """Numbers with the same decimals, enough for the largest to have `digits` digits."""
    largest = max((abs(value) for value in values if np.isfinite(value)), default=0.0)
    decimals = digits - 1 - int(np.floor(np.log10(largest))) if largest else 0
    is_plain = largest < 1e12 and decimals <= digits + 3
    return formatted(values, f".{max(decimals, 0)}f" if is_plain else f".{digits - 1}e")


def formatted(values: Any, spec: str) -> list[str]:
    return ["" if np.isnan(value) else format(value, spec) for value in values]
