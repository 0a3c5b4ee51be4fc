"""The pages of the documentation, and the blocks of code and the links in them."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted([*ROOT.glob("docs/**/*.md"), *ROOT.glob("vignettes/*.md")])]

FENCE = re.compile(
    r"(?:^ *<!-- not run: (?P<excuse>[^\n]+?) -->\s*?)?"
    r"^ *```(?P<language>[^\n]*)\n(?P<code>.*?)^ *```$",
    re.DOTALL | re.MULTILINE,
)


class Block(NamedTuple):
    language: str
    code: str
    line: int  # the number of the opening fence's line
    excuse: str | None  # why it cannot run
    shown: slice | None  # where the page shows its output: a `text` block right below it


def blocks(text):
    fences = list(FENCE.finditer(text))
    for fence, after in zip(fences, [*fences[1:], None], strict=False):
        shows = after and after["language"] == "text"
        shows = shows and not text[fence.end() : after.start()].strip()
        yield Block(
            fence["language"],
            textwrap.dedent(fence["code"]),
            text.count("\n", 0, fence.start("code")),
            fence["excuse"],
            slice(*after.span("code")) if shows else None,
        )


def _prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"^#+ (.+)$", _prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


def exists(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if anchor.startswith("pysubshrink."):  # made from a docstring, so `make docs` checks it
        return target.exists()
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", _prose(page)))
    return [link for link in links if "://" not in link and not exists(link, page)]


def broken_citations(source):
    """The pages that a source file names, in a comment or a message, and that do not exist."""
    text = source.read_text(encoding="utf-8")
    cited = re.findall(r"(?<![\w/])(?:docs|vignettes)/[\w/-]+\.md(?:#[\w-]+)?", text)
    return [name for name in cited if not exists(name, ROOT / "README.md")]
