"""statsmodels' tables and Summary, with all text escaped for the format it is written in."""

import html
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary, summary_return
from statsmodels.iolib.table import Cell, SimpleTable, get_output_format

from pysubshrink.report.pages import for_notebook

WIDTH = 78

_MATH = {
    "λ": r"\lambda",
    "σ": r"\sigma",
    "β": r"\beta",
    "α": r"\alpha",
    "μ": r"\mu",
    "φ": r"\phi",
    "Σ": r"\sum",
    "√": r"\surd",
    "·": r"\cdot",
    "‖": r"\|",
    "₀": "_0",
    "₁": "_1",
    "₂": "_2",
    "²": "^2",
    "½": r"\frac{1}{2}",
    "−": "-",
    "≤": r"\leq",
    "<": "<",
    ">": ">",
    "|": "|",
}
_LATEX = str.maketrans(
    {character: rf"\{character}" for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {character: rf"\ensuremath{{{code}}}" for character, code in _MATH.items()}
)


def escape(text: str, output_format: str) -> str:
    """`text` on one line, with nothing that "txt", "html", "latex" or "csv" would act on."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    if output_format == "html":
        return html.escape(text)
    if output_format == "latex":
        return text.translate(_LATEX)
    if output_format == "csv" and not re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text):
        # A spreadsheet reads a cell that starts with one of these as a formula.
        guard = "'" if text.lstrip().startswith(("=", "+", "-", "@")) else ""
        return '"' + guard + text.replace('"', '""') + '"'
    return text


class _EscapedCell(Cell):
    def format(self, width: int, output_format: str = "txt", **fmt: Any) -> str:
        # SimpleTable writes CSV as text with other separators, and marks it by `fmt`.
        target = "csv" if fmt.get("fmt") == "csv" else get_output_format(output_format)
        escaped = Cell(escape(self.data, target), datatype=self.datatype, row=self.row)
        return str(escaped.format(width, output_format, **fmt | {"replacements": {}}))


def table(
    rows: Sequence[Sequence[str]],
    kinds: Sequence[str | int],
    widths: Sequence[int],
    *,
    headers: Sequence[str] | None = None,
    title: str = "",
) -> SimpleTable:
    """A table whose columns are labels (kind "stub") or values (kind 0)."""
    text = {"colwidths": list(widths), "colsep": "  ", "header_align": "r", "table_dec_below": "="}
    built = SimpleTable(
        rows,
        headers,
        title=title,
        datatypes=kinds,
        txt_fmt=text,
        csv_fmt={"colwidths": 0},
        celltype=_EscapedCell,
    )
    # A header aligned unlike its column would split the LaTeX table in two.
    built[0][0].datatype = kinds[0]
    return built


def with_commas(names: Sequence[str]) -> list[str]:
    return [f"{name}," for name in names[:-1]] + list(names[-1:])


def labelled_lines(label: str, words: Sequence[str], width: int) -> list[tuple[str, str]]:
    return [("" if place else label, line) for place, line in enumerate(in_lines(words, width))]


def in_lines(words: Sequence[str], width: int) -> list[str]:
    """The words in lines. A name is broken only if it is longer than a line."""
    lines: list[str] = []
    for word in (escape(word, "txt") for word in words):
        if lines and len(lines[-1]) + 1 + len(word.rstrip()) <= width:
            lines[-1] += f" {word}"
        else:
            lines += [word[at : at + width] for at in range(0, len(word.rstrip()) or 1, width)]
    return [line.rstrip() for line in lines]


class EscapedSummary(Summary):
    """A Summary whose notes are wrapped as text and escaped in the other formats.

    Tables that wrap their cells have others `for_csv`, with one row for each record.
    """

    def __init__(
        self,
        tables: Sequence[SimpleTable],
        notes: Sequence[str],
        for_csv: Sequence[SimpleTable] = (),
    ) -> None:
        super().__init__()
        self.tables, self._for_csv = list(tables), list(for_csv)
        self.add_extra_txt([escape(note, "txt") for note in notes])

    def as_text(self) -> str:
        notes = [textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in self._notes("txt")]
        return "\n".join([summary_return(self.tables, "text"), *notes])

    def as_html(self) -> str:
        notes = [f"<p>{note}</p>" for note in self._notes("html")]
        return "\n".join([summary_return(self.tables, "html"), *notes])

    def as_latex(self) -> str:
        tables = [part.as_latex_tabular() for part in self.tables]
        return "\n\n".join([*tables, *self._notes("latex")])

    def as_csv(self) -> str:
        return "\n".join([summary_return(self._for_csv or self.tables, "csv"), *self._notes("csv")])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return for_notebook(self.as_html())

    def _notes(self, output_format: str) -> list[str]:
        return [escape(note, output_format) for note in (self.extra_txt or "").splitlines()]
