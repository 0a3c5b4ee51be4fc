"""`subshrink predict`: apply a saved model to a table."""

import math
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from pysubshrink.basics.files import write_whole
from pysubshrink.cli.options import ReadOptions, add_read_options
from pysubshrink.cli.output import as_csv, check_csv_name, check_targets, named


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "predict",
        help="apply a saved model to a table",
        description="Write one prediction for each row of a table, as CSV.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("model", type=Path, help="a file from fit --save")
    add("data", type=Path, help="a CSV, TSV, Parquet, Stata or xlsx file")
    add("--output", type=Path, metavar="FILE", help="write here, not to standard output")
    add("--interval", type=float, metavar="LEVEL", help="add prediction intervals, such as 0.9")
    add(
        "--which",
        choices=["mean", "linear", "class"],
        default="mean",
        help="a probability, expected value or relative risk; the linear predictor; or the "
        "likeliest class (mean)",
    )
    add(
        "--reference",
        choices=["zero", "sample", "strata"],
        default="zero",
        help="for cox, set risks against the average training row, or that of the stratum (zero)",
    )
    add(
        "--times",
        type=times,
        nargs="+",
        action="extend",
        metavar="TIME",
        help="for cox and fine_gray, add the chance of being free of the event at each time",
    )
    add("--risk", action="store_true", help="with --times, add the chance of the event instead")
    add(
        "--unseen",
        choices=["raise", "nan", "reference"],
        default="raise",
        help="at a level that the fit never saw: stop, leave the row unpredicted, or give the "
        "level no effect of its own (raise)",
    )
    add_read_options(parser)
    return parser


def times(word: str) -> float:
    """One of the values of --times."""
    try:
        time = float(word)
    except ValueError:
        time = math.nan
    if not 0 <= time < math.inf:
        raise ArgumentTypeError(f"give times from 0 up, with spaces between them, not {word!r}")
    return time


def execute(arguments: Namespace) -> int:
    output, level, which = arguments.output, arguments.interval, arguments.which
    check_targets({"output": output}, arguments.model, arguments.data)
    check_csv_name("--output", output)
    if level is not None and not 0 < level < 1:
        raise ValueError(f"--interval takes a level between 0 and 1, such as 0.9, not {level:g}.")
    if level is not None and which != "mean":
        raise ValueError(f"--interval is for the response itself. Leave --which {which} out.")
    if arguments.risk and not arguments.times:
        raise ValueError("--risk is the chance of the event by some time. Give that as --times.")

    import pandas as pd

    from pysubshrink import Fit, load
    from pysubshrink.cli import reader
    from pysubshrink.fitting.result import Result
    from pysubshrink.model.holder import state_of

    fit: Any = load(arguments.model)
    if not isinstance(fit, Fit):  # an average or a card, whose record predicts as a fit's does
        if level is not None:
            raise ValueError("--interval needs a saved fit, and this is an average or a card.")
        fit = Fit(Result(state_of(fit).record, state_of(fit).encoder))
    if level is not None:
        if arguments.reference != "zero":
            raise ValueError("--reference is for cox, which has no --interval. Leave one out.")
        state_of(fit).record.family.require("intervals")
    if arguments.times:
        state_of(fit).record.family.require("survival")
    options = ReadOptions.given(arguments)
    if (codes := state_of(fit).record.missing_codes) is not None:
        options = replace(options, na=[*codes, *(options.na or [])])
    cells = reader.read_cells(arguments.data, options)
    cells, imputations = reader.apart_from_imputations(cells, options)
    data = reader.for_prediction(
        cells, options, fit, with_strata=bool(arguments.times) or arguments.reference == "strata"
    )
    table = pd.DataFrame({"row": cells.rows})
    if cells.row_names is not None:
        table["name"] = cells.row_names
    data, table = imputations.of(data), imputations.first(table)
    if level is None:
        values = fit.predict(
            data, which=which, unseen=arguments.unseen, reference=arguments.reference
        )
        found = named(values, "prediction")
    else:
        prediction = fit.get_prediction(data, unseen=arguments.unseen)
        frame = prediction.summary_frame(alpha=round(1 - level, 12))
        headings = {"mean": "prediction", "obs_ci_lower": "lower", "obs_ci_upper": "upper"}
        found = frame[list(headings)].rename(columns=headings)
    _note_gaps(found.iloc[:, 0], "prediction", arguments.unseen)
    table = table.join(found)
    if arguments.times:
        name, chances = (
            ("risk", fit.predict_risk) if arguments.risk else ("survival", fit.predict_survival)
        )
        curves = chances(data, sorted(set(arguments.times)), unseen=arguments.unseen)
        _note_gaps(curves.iloc[:, 0], f"{name} curve", arguments.unseen)
        table = table.join(curves.rename(columns=lambda time: f"{name}_{time:.15g}"))
    table = table.reset_index(drop=not imputations.places)
    if output is None:
        sys.stdout.write(as_csv(table))
    else:
        write_whole(output.absolute(), as_csv(table))
    return 0


def _note_gaps(values: Any, what: str, unseen: str) -> None:
    if gaps := values.isna().sum():
        cause = "lack a needed value" + " or have an unseen level" * (unseen == "nan")
        warnings.warn(f"{gaps} of {len(values)} rows {cause}, and get no {what}.", stacklevel=1)
