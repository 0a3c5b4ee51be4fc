"""Replace each stale `text` block of the given pages with what its example prints."""

import contextlib
import sys
import tempfile
from pathlib import Path

from manual.running import stale_output

for name in sys.argv[1:]:
    page = Path(name).resolve()
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        stale = stale_output(page)
    for block, printed in reversed(stale):
        lines = "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())
        text = text[: block.shown.start] + lines + text[block.shown.stop :]
    page.write_text(text, encoding="utf-8")
    print(f"{name}: {len(stale)} refreshed")
