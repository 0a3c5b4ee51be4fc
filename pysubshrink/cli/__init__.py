"""The `subshrink` command. Each subcommand is a module with `add_parser` and `execute`."""

import argparse
import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence

from pysubshrink import __version__
from pysubshrink.basics.messages import speaking
from pysubshrink.cli import assess, compare, fit, predict, show, warm_up
from pysubshrink.cli.options import with_codes_attached
from pysubshrink.cli.wording import ShellDoor

COMMANDS = [fit, show, predict, assess, compare, warm_up]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The exit status is 2 for bad input and 130 after Ctrl-C."""
    parser = argparse.ArgumentParser("subshrink", description="Subset selection with shrinkage.")
    parser.add_argument("--version", action="version", version=f"subshrink {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in COMMANDS:
        command.add_parser(subparsers).set_defaults(execute=command.execute)
    arguments = parser.parse_args(with_codes_attached(sys.argv[1:] if argv is None else argv))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a pipe's own encoding may lack λ, or a name

    @functools.cache  # the formula is read more than once, but a note is given once
    def say(kind: str, message: str) -> None:
        print(f"subshrink {arguments.command}: {kind}: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), speaking(ShellDoor(vars(arguments))):
            warnings.showwarning = lambda message, *_, **__: say("note", str(message))
            status = arguments.execute(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`; Python would flush again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 2
    except (ImportError, MemoryError, TypeError, ValueError) as error:
        say("error", str(error) or "There is not enough memory. Use fewer rows or columns.")
        return 2
    except KeyboardInterrupt:
        print(f"subshrink {arguments.command}: interrupted", file=sys.stderr)
        return 130
