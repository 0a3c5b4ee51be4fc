"""`subshrink show`: print a saved model, and write its coefficients or a plot."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from pysubshrink.cli import exports
from pysubshrink.cli.predict import times


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "show",
        help="print a saved model",
        description="Print the summary of a saved fit or average, or the equation of a fit.",
        allow_abbrev=False,
    )
    parser.add_argument("model", type=Path, help="a JSON file, from fit --save or from Python")
    add, instead = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    instead(
        "--per",
        type=step,
        action="append",
        metavar="STEP",
        help="give ratios per standard deviation (sd), or per a step in one column, as in age=10 "
        "or bmi=sd; repeat it for more columns",
    )
    instead("--equation", action="store_true", help="print the equation in place of the summary")
    add(
        "--times",
        type=times,
        nargs="+",
        action="extend",
        metavar="T",
        help="the times of the equation's baseline survival (default: a few round ones)",
    )
    add("--digits", type=int, metavar="N", help="the equation's digits (default: 7 or more)")
    kinds = ["coefficients for a fit", "inclusion for an average"]
    exports.add_export_options(parser, kinds, "the one that suits")
    return parser


def step(word: str) -> tuple[str | None, float | str]:
    """One value of --per, as its column and its step. "sd" alone has no column."""
    column, sign, size = word.rpartition("=")
    try:
        return column if sign else None, size if size == "sd" else float(size if sign else "")
    except ValueError:
        raise ArgumentTypeError(
            f"give sd, or a column and a step as in age=10, not {word!r}"
        ) from None


def _text(model: Any, is_fit: bool, arguments: Namespace) -> Any:
    if not arguments.equation and (arguments.times or arguments.digits is not None):
        raise ValueError("--times and --digits belong to --equation. Add it, or leave them out.")
    if not (arguments.equation or arguments.per):
        return model.summary()
    if not is_fit:
        raise ValueError("--equation and --per need a saved fit, which this model is not.")
    if arguments.equation:
        return model.equation(arguments.times, digits=arguments.digits)
    steps = dict(arguments.per)
    if None in steps and len(steps) > 1:
        raise ValueError("--per sd is for every column. Beside other steps, write --per bmi=sd.")
    return model.summary(per=steps.get(None, steps))


def execute(arguments: Namespace) -> int:
    exports.check_exports(arguments, arguments.model)

    from pysubshrink import Fit, load
    from pysubshrink.model import Score

    model = load(arguments.model)
    what, kind = ("fit", "coefficients") if isinstance(model, Fit) else ("average", "inclusion")
    if isinstance(model, Score):
        what, kind = "card", "points"
    if arguments.kind not in (None, kind):
        raise ValueError(
            f"A saved {what} holds no rows, so it can draw only --kind {kind}, not "
            f"{arguments.kind!r}. For the other plots, give --plot to subshrink fit."
        )
    text = _text(model, isinstance(model, Fit), arguments)
    try:
        print(text, flush=True)
    finally:  # a closed pipe must not cost the files
        if arguments.coefficients is not None:
            exports.write_coefficients(model, arguments.coefficients)
        if arguments.plot is not None:
            exports.write_plot(model, arguments.plot, kind, None)
    return 0
