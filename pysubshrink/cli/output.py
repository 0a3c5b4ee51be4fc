"""Files that the command writes."""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Callable, Mapping
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pysubshrink.basics.files import write_whole

if TYPE_CHECKING:
    import pandas as pd

OTHER_FORMATS = {".bz2", ".dta", ".gz", ".json", ".parquet", ".tsv", ".xls", ".xlsx", ".xz"}


def check_targets(targets: Mapping[str, Path | None], *inputs: Path) -> None:
    """Refuse, before any work, a flag's path that is an input, another's, or cannot be written."""
    given = {f"--{flag}": path for flag, path in targets.items() if path is not None}
    for flag, path in given.items():
        _check_target(flag, path, *inputs)
    for (flag, path), (other, other_path) in combinations(given.items(), 2):
        if path.resolve() == other_path.resolve():
            raise ValueError(f"{flag} and {other} both name {path}. Give each a file of its own.")


def check_csv_name(flag: str, target: Path | None) -> None:
    if target is not None and target.suffix.lower() in OTHER_FORMATS:
        raise ValueError(f"{flag} writes CSV, not {target.suffix}. End the name in .csv.")


def _check_target(flag: str, target: Path, *inputs: Path) -> None:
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


def write_figure(path: Path, draw: Callable[[], Any]) -> None:
    """Save the figure that `draw` returns, in the format of the path's ending, with no window."""
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure, picture = draw(), io.BytesIO()
    try:
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close(figure)
    write_whole(path.absolute(), picture.getvalue())


def named(values: Any, heading: str) -> pd.DataFrame:
    """One column, or one for each class or response, as `heading[a]`.

    So no class is taken for another column, or by a spreadsheet for a formula.
    """
    if values.ndim == 1:
        return values.to_frame(heading)
    return values.rename(columns=lambda label: f"{heading}[{label}]")


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    as_text = dict.fromkeys(frame.select_dtypes("category"), object)
    safe = frame.astype(as_text).replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    return safe.to_csv(index=False, lineterminator="\n")
