"""Models as JSON files, and in `pickles` as pickles. docs/reference/saving.md defines both."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from pysubshrink import __version__
from pysubshrink.basics.files import write_whole
from pysubshrink.basics.messages import by_door
from pysubshrink.fitting.points.scorecard import Scorecard
from pysubshrink.fitting.result import Averaged, Result

from .averages import is_average, read_average, write_average
from .contents import Calibrator, read_fit, write_fit
from .kinds import InvalidError, anything, count, fields, require, text
from .released.files import upgraded
from .scorecards import is_scorecard, read_scorecard, write_scorecard

FORMAT = "pysubshrink-model"
VERSION = 3
_FILE = fields(
    {"format": text, "version": count, "written_by": text, "sha256": text, "model": anything}
)


def save(fit: Result, path: str | os.PathLike[str], calibrate: Calibrator) -> None:
    """Write `fit` to `path`. If anything fails, a file already there stays as it was."""
    _write(write_fit(fit, calibrate), path)


def save_average(average: Averaged, path: str | os.PathLike[str]) -> None:
    """As `save`."""
    _write(write_average(average), path)


def save_scorecard(score: Scorecard, path: str | os.PathLike[str]) -> None:
    """As `save`."""
    _write(write_scorecard(score), path)


def _read(model: Any) -> Result | Averaged | Scorecard:
    if is_scorecard(model):
        return read_scorecard(model)
    return read_average(model) if is_average(model) else read_fit(model)


def _write(model: dict[str, Any], path: str | os.PathLike[str]) -> None:
    try:
        _read(model)
    except InvalidError as error:
        raise ValueError(
            f"Cannot save this model as JSON: {error}.{by_door(' Pickle it instead.', shell='')}"
        ) from None
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"pysubshrink {__version__}",
        "sha256": checksum(model),
        "model": model,
    }
    content = json.dumps(document, indent=1, allow_nan=False) + "\n"
    write_whole(path, content.encode("ascii"))


def load(path: str | os.PathLike[str]) -> Result | Averaged | Scorecard:
    """Read what `save` wrote. No code from the file is run, now or in predicting."""
    content, name = Path(path).expanduser().read_bytes(), repr(os.fspath(path))
    foreign = f"{name} is not a pysubshrink model. " + by_door(
        "Give load a JSON file written by Fit.save.", shell="Give a file written by fit --save."
    )
    remedy = "Restore it from a copy, or fit and save the model again."
    try:
        document = json.loads(content, object_pairs_hook=_each_field_once)
    except InvalidError as error:
        if FORMAT.encode() not in content:
            raise ValueError(foreign) from None
        raise ValueError(f"{name} is damaged: {error}. {remedy}") from None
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
        return _read(_current_model(document))
    except InvalidError as error:
        raise ValueError(f"{name} is damaged: {error}. {remedy}") from None
    except RecursionError:
        raise ValueError(f"{name} is damaged: it is nested too deeply. {remedy}") from None


def _each_field_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON's readers differ on which of two values they take, and the checksum sees only one."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        require(name not in found, f"{name!r:.60} is given twice")
        found[name] = value
    return found


def _current_model(document: dict[str, Any]) -> Any:
    """The model of an unchanged file, as today's version would have written it."""
    version, model = _FILE(document)["version"], document["model"]
    require(1 <= version <= VERSION, f"there is no format version {version}")
    unchanged = document["sha256"] == checksum(model)
    require(unchanged, "it has changed since it was saved, as its checksum shows")
    for later in range(version + 1, VERSION + 1):
        model = upgraded(model, later)
    return model


def checksum(model: Any) -> str:
    """A digest of the content, whatever its spacing, line ends and order of fields."""
    canonical = json.dumps(model, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode("ascii")).hexdigest()
