"""`subshrink assess`: score a saved model on a table whose outcomes are known."""

import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pysubshrink.basics.files import write_whole
from pysubshrink.cli.exports import PICTURES
from pysubshrink.cli.options import ReadOptions, add_read_options
from pysubshrink.cli.output import as_csv, check_csv_name, check_targets, write_figure

KINDS = ["calibration", "roc", "net_benefit", "error"]


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "assess",
        help="score a saved model on another table",
        description="Print how well a saved model, as it is, predicts the outcomes in a table.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("model", type=Path, help="a file from fit --save")
    add("data", type=Path, help="a CSV, TSV, Parquet, Stata or xlsx file that has the response")
    add("--horizon", type=float, metavar="TIME", help="for survival, assess the risk by this time")
    add("--threshold", type=float, metavar="RISK", help="add sensitivity and specificity there")
    add("--weights", metavar="COLUMN", help="the rows' weights (the model's column, if present)")
    add("--cluster", metavar="COLUMN", help="labels of related rows (likewise)")
    add(
        "--unseen",
        choices=["raise", "nan", "reference"],
        default="raise",
        help="as in predict; with nan, such rows are left out and counted (raise)",
    )
    add = parser.add_argument_group("files to write").add_argument
    add("--measures", type=Path, metavar="FILE", help="the measures and their intervals, as CSV")
    add(
        "--predictions", type=Path, metavar="FILE", help="each row's outcome and prediction, as CSV"
    )
    add("--plot", type=Path, metavar="FILE", help="a plot, as PNG, PDF or SVG")
    add("--kind", choices=KINDS, metavar="KIND", help=f"of plot: {', '.join(KINDS)} (calibration)")
    add_read_options(parser)
    return parser


def execute(arguments: Namespace) -> int:
    _check(arguments)

    from pysubshrink import load
    from pysubshrink.cli import reader
    from pysubshrink.model.holder import state_of

    model: Any = load(arguments.model)
    record, options = state_of(model).record, ReadOptions.given(arguments)
    options = replace(options, na=[*(record.missing_codes or ()), *(options.na or ())] or None)
    cells = reader.read_cells(arguments.data, options)
    cells, imputations = reader.apart_from_imputations(cells, options)
    roles = {"weights": arguments.weights, "cluster": arguments.cluster}
    data = imputations.of(reader.for_assessment(cells, options, model, **roles))
    assessed = model.assess(data, horizon=arguments.horizon, unseen=arguments.unseen, **roles)
    try:
        print(assessed, flush=True)
        if (threshold := arguments.threshold) is not None:
            table = assessed.at_threshold(threshold).to_string(float_format="{:.3f}".format)
            print(f"\nAt a threshold of {threshold:g}, with 95% intervals\n{table}", flush=True)
    finally:  # a closed pipe or a refusal must not cost the files
        if arguments.measures is not None:
            measures = assessed.measures().rename_axis("measure").reset_index()
            write_whole(arguments.measures.absolute(), as_csv(measures))
        if arguments.predictions is not None:
            rows = imputations.first(reader.row_labels(cells))
            found = assessed.predictions.filter(regex="^(?!fold|null)")
            rows = rows.join(found.rename(columns=partial(re.sub, "^model", "prediction")))
            text = as_csv(rows.reset_index(drop=not imputations.places))
            write_whole(arguments.predictions.absolute(), text)
        if arguments.plot is not None:
            has_risks = record.family.has_intercept or arguments.horizon is not None
            kind = arguments.kind or ("calibration" if has_risks else "error")
            draw = assessed.plot if kind == "error" else partial(assessed.plot, kind)
            write_figure(arguments.plot, lambda: draw().figure)
    return 0


def _check(arguments: Namespace) -> None:
    tables, plot = (
        {"measures": arguments.measures, "predictions": arguments.predictions},
        arguments.plot,
    )
    check_targets(tables | {"plot": plot}, arguments.model, arguments.data)
    for flag, path in tables.items():
        check_csv_name(f"--{flag}", path)
    if plot is not None and plot.suffix.lower() not in PICTURES:
        raise ValueError(f"--plot {plot} names no format. End the name in {' or '.join(PICTURES)}.")
    if plot is None and arguments.kind is not None:
        raise ValueError("--kind says which plot to save. Give --plot FILE too.")
