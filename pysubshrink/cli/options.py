"""The flags that say how to read a table, shared by every subcommand."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about a file. None leaves it to the reader."""

    sheet: str | None = None
    header: int | None = None
    encoding: str | None = None
    decimal: str | None = None
    na: list[str] | None = None

    @classmethod
    def given(cls, arguments: Namespace) -> ReadOptions:
        return cls(**{name: getattr(arguments, name) for name in cls.__dataclass_fields__})


def add_read_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table (seldom needed)").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--header", type=int, metavar="ROW", help="the row with the column names, from 1")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1251")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--na",
        action="append",
        metavar="WORD",
        help="a word or number that means missing; may be repeated",
    )


def with_codes_attached(argv: Sequence[str]) -> list[str]:
    """Write `--na -1e30` as `--na=-1e30`, since argparse would take that code for a flag.

    The same goes for `--bounds -1:1`.
    """
    words: list[str] = []
    for word in argv:
        if words[-1:] in (["--na"], ["--bounds"]) and re.match(r"-([\d.,]|inf)", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
