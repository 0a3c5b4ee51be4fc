"""Models as JSON files. docs/saving.md defines the format, which later releases must still read."""

import contextlib
import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from pysubshrink import __version__
from pysubshrink.model.fit import Fit

from .contents import read_fit, write_fit
from .kinds import InvalidError, anything, count, fields, require, text

__all__ = ["load", "save"]

FORMAT = "pysubshrink-model"
VERSION = 1
_FILE = fields(
    {"format": text, "version": count, "written_by": text, "sha256": text, "model": anything}
)


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`. If anything fails, a file already there stays as it was."""
    model = write_fit(fit)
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
    try:
        _replace(Path(os.path.realpath(Path(path).expanduser())), content.encode("ascii"))
    except OSError as error:  # name the user's path, not the temporary one
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a model that `Fit.save` wrote. No code from the file is run, now or in predicting.

    The result has `params`, `predict`, `get_prediction` and `summary`. The file holds no training
    rows, so what needs them, such as `resid` and `certify`, is refused.
    """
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


def _replace(target: Path, content: bytes) -> None:
    """Write beside the target and rename, so that no reader ever sees half a file."""
    if target.exists() and not target.is_file():
        raise OSError(22, "Not a regular file. Give the name of a file to write")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(13, "The file is read-only")
    temporary = target.with_name(f".subshrink-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            with contextlib.suppress(OSError):  # a new file has no mode to keep
                shutil.copymode(target, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
