"""`subshrink show`: print a saved model, and write its coefficients or a plot."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from pysubshrink.cli import exports


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "show",
        help="print a saved model",
        description="Print the summary of a saved fit or average.",
        allow_abbrev=False,
    )
    parser.add_argument("model", type=Path, help="a JSON file, from fit --save or from Python")
    kinds = ["coefficients for a fit", "inclusion for an average"]
    exports.add_export_options(parser, kinds, "the one that suits")
    return parser


def execute(arguments: Namespace) -> int:
    exports.check_exports(arguments, arguments.model)

    from pysubshrink import Fit, load

    model = load(arguments.model)
    what, kind = ("fit", "coefficients") if isinstance(model, Fit) else ("average", "inclusion")
    if arguments.kind not in (None, kind):
        raise ValueError(
            f"A saved {what} holds no rows, so it can draw only --kind {kind}, not "
            f"{arguments.kind!r}. For the other plots, give --plot to subshrink fit."
        )
    try:
        print(model.summary(), flush=True)
    finally:  # a closed pipe must not cost the files
        if arguments.coefficients is not None:
            exports.write_coefficients(model, arguments.coefficients)
        if arguments.plot is not None:
            exports.write_plot(model, arguments.plot, kind, None)
    return 0
