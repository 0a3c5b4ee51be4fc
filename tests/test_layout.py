"""The top of the repository has the names that its users rely on."""

import re
from collections import Counter
from pathlib import Path

import pytest

from manual.pages import PAGES, ROOT, blocks
from manual.running import runs


@pytest.mark.parametrize(
    "name", ["pyproject.toml", "README.md", "pysubshrink", "rpackage", "tests", "vignettes"]
)
def test_the_top_level_has(name):
    assert (ROOT / name).exists()
    assert not (ROOT / name).is_symlink()


@pytest.mark.parametrize("name", ["weak-signal.md", "benchmark.md", "messy-table.md"])
def test_a_study_stands_once_and_has_examples_that_run(name):
    page = ROOT / "vignettes" / name
    assert [other for other in PAGES if other.name == name] == [page]
    assert any(runs(block) and block.shown for block in blocks(page.read_text(encoding="utf-8")))


def test_no_two_r_files_define_one_name():
    """R has one namespace for a package, and the later definition wins without a word."""
    sources = (Path(__file__).parents[1] / "rpackage/R").glob("*.R")
    text = "\n".join(source.read_text(encoding="utf-8") for source in sources)
    names = Counter(re.findall(r"^([\w.]+) <- ", text, re.MULTILINE))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
