"""`subshrink warm-up`: compile everything ahead of its first use."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_parser(subparsers: Any) -> ArgumentParser:
    parser: ArgumentParser = subparsers.add_parser(
        "warm-up",
        help="compile everything now, so that no later run waits",
        description="Compile every search and solver on all cores, and keep the code for later "
        "runs. Run it once after installing, or while building an image.",
        allow_abbrev=False,
    )
    return parser


def execute(_: Namespace) -> int:
    from pysubshrink import warm_up

    warm_up()
    print("Everything is compiled.")
    return 0
