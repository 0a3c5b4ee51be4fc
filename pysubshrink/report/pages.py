"""A result as a title, tables and prose, which print as text and show in a notebook as HTML."""

from __future__ import annotations

import html
import re
from typing import Any

import pandas as pd


class Shown:
    """A table, with the options that `to_string` and `to_html` share."""

    def __init__(self, frame: pd.DataFrame, **formats: Any) -> None:
        self.frame, self.formats = frame, formats

    def as_text(self) -> str:
        return str(self.frame.to_string(**self.formats))

    def as_html(self) -> str:
        formats = dict(self.formats, col_space=None)  # which counts characters only in text
        with pd.option_context("display.max_colwidth", None):
            return str(self.frame.to_html(escape=True, border=0, **formats))


class Page:
    """In text, each part starts a line, and an empty one leaves a gap. The title may be empty."""

    def __init__(self, title: str, *parts: str | Shown | Page) -> None:
        self.title, self.parts = title, parts

    def as_text(self) -> str:
        texts = (part if isinstance(part, str) else part.as_text() for part in self.parts)
        return "\n".join([self.title, *texts] if self.title else texts)

    def as_html(self) -> str:
        blocks = (
            f"<p>{html.escape(_unwrapped(part))}</p>" if isinstance(part, str) else part.as_html()
            for part in self.parts
            if part
        )
        title = f"<p><strong>{html.escape(self.title)}</strong></p>"
        return "\n".join([title, *blocks] if self.title else blocks)


def _unwrapped(prose: str) -> str:
    """Without the breaks after hyphens, which a browser would show as spaces."""
    return re.sub(r"(?<=\w-)\n *", "", prose)


def for_notebook(markup: str) -> str:
    """The classes keep MathJax from reading the text between two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{markup}\n</div>'
