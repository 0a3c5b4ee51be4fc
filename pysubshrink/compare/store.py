"""A folder that holds a run's settings and one small file for each finished cell."""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from pysubshrink.basics.files import write_whole
from pysubshrink.compare.cell import KEY, Row
from pysubshrink.compare.experiment import fingerprint


class Store:
    """Opening it adds `settings` to those saved, and refuses any that contradict them.

    `settings` maps a label, such as "method 'lasso'", to a dict. So a run can grow by methods,
    scenarios and replications, but a label never changes its meaning.
    """

    def __init__(self, folder: Path, settings: dict[str, dict[str, Any]]) -> None:
        self._cells = folder.absolute() / "cells"  # absolute, so that a "~" is not expanded
        file = folder / "settings.json"
        settings = json.loads(json.dumps(settings, default=_plain))
        saved = _saved_settings(file)
        changes = [
            f"  {label}: {name} was {old.get(name)!r}, and is now {new.get(name)!r}"
            for label, new in settings.items()
            for old in [saved.get(label, new)]
            for name in old | new
            if json.dumps(old.get(name)) != json.dumps(new.get(name))  # NaN equals NaN here
        ]
        if changes:
            heading = f"{folder} holds a run with other settings. Use those, or another folder."
            raise ValueError("\n".join([heading, *changes]))
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(file.absolute(), json.dumps(saved | settings, indent=1, ensure_ascii=False))
        self._cells.mkdir(exist_ok=True)

    def load(self, key: tuple[Any, ...]) -> Row | None:
        """The saved row. A file that is absent or damaged is a cell still to run."""
        try:
            return json.loads(self._file(key).read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            return None

    def save(self, row: Row) -> None:
        write_whole(self._file(tuple(row[name] for name in KEY)), json.dumps(row))

    def _file(self, key: tuple[Any, ...]) -> Path:
        # A digest, because names are the user's text and may not be fit for a path.
        return self._cells / f"{sha256(json.dumps(key).encode()).hexdigest()[:24]}.json"


def _saved_settings(file: Path) -> dict[str, Any]:
    folder = file.parent
    if not file.exists():
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"{folder} is a file. A run is saved in a folder.")
        if any((folder / name).exists() for name in ["cells", "table.csv", "box_plots.png"]):
            raise ValueError(f"{folder} holds results but no {file.name}. Use another folder.")
        return {}
    try:
        saved = json.loads(file.read_text(encoding="utf-8"))
    except ValueError:
        saved = None
    if not (isinstance(saved, dict) and "the run" in saved):
        raise ValueError(f"{file} does not describe a comparison. Use another folder.")
    return saved


def _plain(value: Any) -> Any:
    """A form of a setting that is the same in every process."""
    if isinstance(value, np.ndarray):
        return fingerprint(value) if value.dtype.kind in "biuf" else value.tolist()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}.{value.__qualname__}"
    return repr(value)
