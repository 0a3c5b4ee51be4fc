"""Every Python block of every vignette runs, and the claims that it asserts hold."""

import os
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

from pysubshrink.compare.r import R_METHODS

VIGNETTES = sorted((Path(__file__).resolve().parents[1] / "vignettes").glob("*.md"))


def python_blocks(text):
    """Each block, pushed down so that a traceback gives its line in the page."""
    for match in re.finditer(r"^```python\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE):
        yield "\n" * text.count("\n", 0, match.start(1)) + match[1]


@pytest.mark.parametrize("page", VIGNETTES, ids=lambda page: page.stem)
def test_a_vignette_runs_and_its_claims_hold(page, tmp_path, monkeypatch):
    code = list(python_blocks(page.read_text(encoding="utf-8")))
    assert any("assert " in block for block in code)
    if any('"glmnet"' in block for block in code) and (lack := R_METHODS["glmnet"].missing()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {lack}")
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {}
    for block in code:
        exec(compile(block, str(page), "exec"), names)
    pyplot.close("all")


@pytest.mark.parametrize("page", VIGNETTES, ids=lambda page: page.stem)
def test_a_vignette_links_only_to_files_that_exist(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (page.parent / link).exists()] == []
