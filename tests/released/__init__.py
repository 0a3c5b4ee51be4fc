"""What each release wrote and offered, in a folder named for its commit.

Every later release must still open and offer it. Never write those files again: see write.py.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
RELEASES = tuple(sorted(file.parent.name for file in FOLDER.glob("*/surface.json")))


def stored(pattern):
    """The files of every release that match, as "release/folder/name"."""
    return sorted(file.relative_to(FOLDER).as_posix() for file in FOLDER.glob(f"*/{pattern}"))
