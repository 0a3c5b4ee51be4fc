"""Files that the command writes."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def check_target(flag: str, target: Path | None, *inputs: Path) -> None:
    """Refuse, before any work, a path that is an input or cannot be written."""
    if target is None:
        return
    if target.is_dir():
        raise ValueError(f"{flag} {target} is a folder. Give the name of a file.")
    if target.exists():
        if any(target.samefile(file) for file in inputs):
            raise ValueError(f"{flag} {target} would overwrite an input. Choose another name.")
        if not target.is_file() or not os.access(target, os.W_OK):
            raise ValueError(f"{flag} {target} is not a writable file. Choose another path.")
    try:
        tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise ValueError(
            f"{flag} {target} cannot be written: {error.strerror}. Choose another folder."
        ) from None


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    return safe.to_csv(index=False, lineterminator="\n")
