"""The top of the repository has the names that its users rely on."""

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
