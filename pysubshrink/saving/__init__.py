"""Models as JSON files. docs/saving.md defines the format, which later releases must still read."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from pysubshrink import __version__
from pysubshrink.basics.files import write_whole
from pysubshrink.fitting.result import Result

from .contents import Calibrator, read_fit, write_fit
from .kinds import InvalidError, anything, count, fields, require, text

__all__ = ["load", "save"]

FORMAT = "pysubshrink-model"
VERSION = 1
_FILE = fields(
    {"format": text, "version": count, "written_by": text, "sha256": text, "model": anything}
)


def save(fit: Result, path: str | os.PathLike[str], calibrate: Calibrator) -> None:
    """Write `fit` to `path`. If anything fails, a file already there stays as it was."""
    model = write_fit(fit, calibrate)
    try:
        read_fit(model)
    except InvalidError as error:
        raise ValueError(f"Cannot save this model as JSON: {error}. Pickle it instead.") from None
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"pysubshrink {__version__}",
        "sha256": checksum(model),
        "model": model,
    }
    content = json.dumps(document, indent=1, allow_nan=False) + "\n"
    write_whole(path, content.encode("ascii"))


def load(path: str | os.PathLike[str]) -> Result:
    """Read what `save` wrote. No code from the file is run, now or in predicting."""
    content, name = Path(path).expanduser().read_bytes(), repr(os.fspath(path))
    foreign = f"{name} is not a pysubshrink model. Give load a JSON file written by Fit.save."
    remedy = "Restore it from a copy, or fit and save the model again."
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if not content.strip():
            raise ValueError(f"{name} is empty. {remedy}") from None
        if FORMAT.encode() in content[:200] or content.lstrip().startswith(b"{"):
            raise ValueError(f"{name} is damaged or cut short ({error}). {remedy}") from None
        raise ValueError(foreign) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(foreign)
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, which is newer than pysubshrink {__version__} "
            f"can read (up to {VERSION}). Upgrade pysubshrink."
        )
    try:
        require(_FILE(document)["version"] == VERSION, f"there is no format version {version}")
        fit = read_fit(document["model"])
        unchanged = document["sha256"] == checksum(document["model"])
        require(unchanged, "it has changed since it was saved, as its checksum shows")
    except InvalidError as error:
        raise ValueError(f"{name} is damaged: {error}. {remedy}") from None
    except RecursionError:
        raise ValueError(f"{name} is damaged: it is nested too deeply. {remedy}") from None
    return fit


def checksum(model: Any) -> str:
    """A digest of the content, whatever its spacing, line ends and order of fields."""
    canonical = json.dumps(model, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode("ascii")).hexdigest()
