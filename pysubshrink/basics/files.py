"""Writing a file in one step, so that no reader ever sees half of it."""

import contextlib
import errno
import os
import secrets
import shutil
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` to `path`. If anything fails, a file already there stays as it was.

    Text is written as UTF-8, with its line ends unchanged. A leading `~` is the home folder,
    a symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        _replace(Path(os.path.realpath(Path(path).expanduser())), data)
    except OSError as error:  # name the user's path, not the draft
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


def _replace(target: Path, data: bytes) -> None:
    """Write a draft beside the target, and rename it."""
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "Not a regular file. Give the name of a file to write")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "The file is read-only")
    draft = target.with_name(f".subshrink-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # a new file has no mode to keep
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
