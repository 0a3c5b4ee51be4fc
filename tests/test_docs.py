"""The documentation's examples run and print what it shows, and its links lead somewhere."""

import os
import re
import shutil
import subprocess

import pytest

import optional
import pysubshrink as ss
from manual.pages import PAGES, ROOT, broken_citations, broken_links
from manual.running import ExampleError, needs_glmnet, needs_r, stale_output

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def require_r(packages=("pkgload", "reticulate")):
    check = ["Rscript", "-e", "sapply(commandArgs(TRUE), find.package)", *packages]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"needs R, with {' and '.join(packages)}"
        )


def written(tmp_path, text):
    page = tmp_path / "page.md"
    page.write_text(text, encoding="utf-8")
    return page


@each_page
def test_the_examples_run_and_print_what_is_shown(page):
    if needs_r(page):
        require_r()
    if needs_glmnet(page):
        require_r(["glmnet"])
        optional.require("rpy2")
    stale = [f"Line {block.line} prints:\n{printed}" for block, printed in stale_output(page)]
    assert not stale, "\n".join([*stale, "`make docs-output` refreshes the pages."])


@each_page
def test_the_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_the_pages_that_the_code_cites_exist():
    folders = ["pysubshrink", "rpackage/R", "rpackage/vignettes", "benchmarks", "tests"]
    sources = [s for f in folders for s in (ROOT / f).rglob("*") if s.suffix in (".py", ".R")]
    assert len(sources) > 100
    assert {source: broken for source in sources if (broken := broken_citations(source))} == {}


def test_the_api_reference_has_every_public_name():
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/api").iterdir())
    listed = set(re.findall(r"^::: pysubshrink\.(\S+)", text, re.MULTILINE))
    public = {*ss.__all__, *(f"compare.{name}" for name in ss.compare.__all__)}
    assert public - listed == {"compare"}


def test_a_broken_link_anchor_or_citation_is_found(tmp_path):
    missing = "docs" + "/gone.md"
    page = written(
        tmp_path,
        "# The `k` and λ\n[a](page.md#the-k-and-λ) [b](#the-k-and-λ) `x[0](y)` docs/index.md\n"
        f"[c](gone.md) [d](#gone) ![e](gone.png) [f](page.md#comment) {missing}\n"
        "```python\n# comment\n```\n",
    )
    assert broken_links(page) == ["gone.md", "#gone", "gone.png", "page.md#comment"]
    assert broken_citations(page) == [missing]


@pytest.mark.parametrize(
    ("language", "code"),
    [("python", "1 / 0"), ("py", "1"), ("r", "stop()"), ("sh", "subshrink fly\ntrue")],
)
def test_an_example_that_fails_is_found_unless_it_is_marked(language, code, tmp_path):
    if language == "r":
        require_r()
    block = f"```{language}\n{code}\n```\n"
    with pytest.raises((ExampleError, ZeroDivisionError)):
        stale_output(written(tmp_path, block))
    if language != "py":
        assert stale_output(written(tmp_path, f"<!-- not run: it fails -->\n{block}")) == []


@pytest.mark.parametrize(
    ("shown", "stale"), [("1  2\n3", False), ("1 ...", False), ("1 2", True), ("... 4", True)]
)
def test_output_that_is_not_the_real_one_is_found(shown, stale, tmp_path):
    text = f"```python\nx = 3\n```\n```python\nprint(1, 2, x)\n```\n\n```text\n{shown}\n```\n"
    assert bool(stale_output(written(tmp_path, text))) == stale
