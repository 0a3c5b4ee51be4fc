"""The `subshrink` command. Each subcommand is a module with `add_parser` and `execute`."""

import argparse
import sys
from collections.abc import Sequence

from pysubshrink import __version__
from pysubshrink.cli import compare

__all__ = ["main"]

COMMANDS = [compare]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The exit status is 2 for bad input and 130 after Ctrl-C."""
    parser = argparse.ArgumentParser("subshrink", description="Subset selection with shrinkage.")
    parser.add_argument("--version", action="version", version=f"subshrink {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in COMMANDS:
        command.add_parser(subparsers).set_defaults(execute=command.execute)
    arguments = parser.parse_args(argv)
    try:
        return arguments.execute(arguments)
    except (ImportError, OSError, TypeError, ValueError) as error:
        print(f"subshrink {arguments.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"subshrink {arguments.command}: interrupted", file=sys.stderr)
        return 130
