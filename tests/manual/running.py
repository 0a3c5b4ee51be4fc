"""Run a page's blocks from top to bottom in the current folder, as a reader would type them."""

import contextlib
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import sklearn
from matplotlib import pyplot

from manual.pages import ROOT, blocks

LANGUAGES = ("python", "r", "sh", "text", "json", "csv", "")

# Reads a file's name, runs the file, and prints a line that tells how that went.
R_LOOP = """
pkgload::load_all(commandArgs(TRUE), export_all = FALSE, helpers = FALSE,
                  attach_testthat = FALSE, quiet = TRUE)
local({
  input <- file("stdin", "r")
  while (length(name <- readLines(input, 1))) {
    source(name, print.eval = TRUE, encoding = "UTF-8")
    cat("\\n<ran>\\n")
    flush(stdout())
  }
})
"""


class ExampleError(Exception):
    pass


def runs(block):
    """Of the shell's blocks, only those run that call `subshrink`, or `python -c` for its data."""
    if block.language not in LANGUAGES:
        raise ExampleError(f"line {block.line}: ```{block.language} is not one of {LANGUAGES}")
    if block.excuse:
        return False
    if block.language == "sh":
        return bool(re.search(r"^(subshrink|python -c) ", block.code, re.MULTILINE))
    return block.language in ("python", "r")


def needs_r(page):
    return any(runs(b) and b.language == "r" for b in blocks(page.read_text(encoding="utf-8")))


def needs_glmnet(page):
    """Whether a comparison on the page calls that R package from Python."""
    return any(
        runs(b) and '"glmnet"' in b.code and b.language == "python"
        for b in blocks(page.read_text(encoding="utf-8"))
    )


class _Reader(contextlib.ExitStack):
    """One Python namespace and one R process. Each method runs a block and returns its output."""

    def __init__(self, page):
        super().__init__()
        self.page, self.names, self.process = page, {"__name__": "__main__"}, None
        pyplot.switch_backend("agg")
        self.callback(pyplot.close, "all")
        self.enter_context(matplotlib.rc_context())  # a page's settings end with the page
        self.enter_context(sklearn.config_context())

    def python(self, block):
        code = compile("\n" * block.line + block.code, str(self.page), "exec")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, self.names)
        return printed.getvalue()

    def sh(self, block):
        python = shlex.quote(sys.executable)
        script = (
            f'python() {{ command {python} "$@"; }}\n'
            f'subshrink() {{ python -m pysubshrink "$@"; }}\n{block.code}'
        )
        done = subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE, encoding="utf-8")
        if done.returncode:
            raise ExampleError(f"{self.page}:{block.line}: the shell failed")
        return done.stdout

    def r(self, block):
        if self.process is None:
            Path(".loop.R").write_text(R_LOOP, encoding="utf-8")
            command = ["Rscript", ".loop.R", str(ROOT / "rpackage")]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self.process = self.enter_context(subprocess.Popen(command, encoding="utf-8", **pipes))
        Path(".block.R").write_text(block.code, encoding="utf-8")
        print(".block.R", file=self.process.stdin, flush=True)
        printed = ""
        for line in self.process.stdout:
            if line == "<ran>\n":
                return printed
            printed += line
        raise ExampleError(f"{self.page}:{block.line}: R failed")


def agrees(shown, printed):
    """Spacing is free, and `...` stands for anything."""
    parts = [re.escape(" ".join(part.split())) for part in shown.split("...")]
    return re.fullmatch(".*".join(parts), " ".join(printed.split())) is not None


def stale_output(page):
    """Run the page. Return each block whose output is not the one shown, with the real one."""
    text = page.read_text(encoding="utf-8")
    with _Reader(page) as reader:
        ran = [(b, getattr(reader, b.language)(b)) for b in blocks(text) if runs(b)]
    return [(b, out) for b, out in ran if b.shown and not agrees(text[b.shown], out)]
