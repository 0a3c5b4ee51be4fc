"""`subshrink compare`: run a comparison, print its summary, and save its table and plot."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pysubshrink.basics.files import write_whole
from pysubshrink.cli.fit import add_family_options
from pysubshrink.cli.options import ReadOptions, add_read_options
from pysubshrink.cli.output import as_csv, check_targets, write_figure

if TYPE_CHECKING:
    from pysubshrink.compare import Comparison

DESIGN = {
    "n": (int, "rows (50)"),
    "p": (int, "columns (100)"),
    "rho": (float, "correlation (0.2)"),
    "snr": (float, "signal-to-noise ratio (1)"),
    "k": (int, "true coefficients (7)"),
}
# Written out, so that --help need not load the library.
METHODS = {
    "l1+l0": "subset selection with an l1 penalty",
    "l2+l0": "subset selection with an l2 penalty",
    "l0": "best subsets, without shrinkage",
    "lasso": "the lasso",
    "polished_lasso": "the lasso's columns, fitted without shrinkage",
    "ridge": "ridge regression",
    "elastic_net": "the elastic net",
    "relaxed_lasso": "the relaxed lasso",
    "abess": "best subsets by splicing; needs the Python package abess",
    "adaptive_enet": "the adaptive elastic net; needs R and gcdnet",
    "mnet": "MCP with ridge; needs R and ncvreg",
    "sslasso": "the spike-and-slab lasso; needs R and SSLASSO",
    "horseshoe": "the horseshoe prior; needs R and horseshoe",
    "ebreg": "empirical Bayes; needs R and ebreg",
    "glmnet": "the lasso; needs R and glmnet",
    "l0learn": "L0L2 with swaps; needs R and L0Learn",
}


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "compare",
        help="run methods side by side",
        description="Run methods side by side on a preset, a simulated design or your own data.\n"
        "The exit status is 1 if any fit failed.",
        epilog="methods:\n" + "\n".join(f"  {name:<22}{text}" for name, text in METHODS.items()),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "what",
        nargs="?",
        metavar="PRESET_OR_FORMULA",
        help="one of the paper's experiments, such as example1, or a formula such as 'y ~ .'",
    )
    what.add_argument("--example", type=int, choices=[1, 2], help="simulate one of its designs")
    add = parser.add_argument
    add("--data", type=Path, help="a formula's table, or the folder with a preset's real data")
    add("--size", choices=["quick", "full"], help="of a preset (quick)")
    add("--methods", metavar="A,B", help="names from the list below, between commas")
    add("--replications", type=int, metavar="N", help="(the preset's, or 10)")
    add("--seed", type=int, default=0, help="fixes the data (0)")
    add("--out", type=Path, metavar="FOLDER", help="save here, and resume from here")
    add("--retry", action="store_true", help="run again the saved fits that failed")
    add("--n-jobs", type=int, metavar="N", help="worker processes (one per core)")
    add("--quiet", action="store_true", help="show no progress bar")
    add = parser.add_argument_group("the model of a formula").add_argument
    add_family_options(add)
    add("--offset", metavar="COLUMN", help="enters with a coefficient of 1")
    add("--ties", choices=["efron", "breslow"], help="for cox: how tied times are treated (efron)")
    add("--strata", metavar="COLUMN", help="for cox: a baseline hazard for each value")
    design = parser.add_argument_group("the design of --example")
    for name, (kind, meaning) in DESIGN.items():
        design.add_argument(f"--{name}", type=kind, help=meaning)
    add_read_options(parser)
    return parser


def execute(arguments: Namespace) -> int:
    if arguments.out is not None and arguments.out.is_dir():
        for name in ("table.csv", "summary.csv", "box_plots.png"):
            check_targets({"out": arguments.out / name}, *filter(None, [arguments.data]))

    from pysubshrink import compare
    from pysubshrink.cli import reader
    from pysubshrink.families import family_of

    what, data, methods = arguments.what, arguments.data, arguments.methods
    design = {name: value for name in DESIGN if (value := getattr(arguments, name)) is not None}
    if what is None:
        what = compare.Simulated(arguments.example, **design)
    elif design:
        raise ValueError(f"--{next(iter(design))} goes with --example. Leave it out.")
    options = ReadOptions.given(arguments)
    columns = {role: name for role in ("offset", "strata") if (name := getattr(arguments, role))}
    if isinstance(what, str) and "~" in what and data is not None:
        cells, family = reader.read_cells(data, options), family_of(arguments.family or "gaussian")
        if reader.apart_from_imputations(cells, options)[1].places:
            raise ValueError("compare does not take imputations. Give it a file with just one.")
        offsets = [arguments.offset] if arguments.offset else []
        data = reader.for_formula(cells, options, what, offsets, family, arguments.strata)
        columns = {role: reader.spelling(name, set(data.columns)) for role, name in columns.items()}
    elif options != ReadOptions():
        raise ValueError("The flags for reading a table go with a formula and its --data.")
    result = compare.run(
        what,
        data=data,
        family=arguments.family,
        ties=arguments.ties,
        power=arguments.power,
        **columns,
        size=arguments.size,
        methods=None if methods is None else [name.strip() for name in methods.split(",")],
        replications=arguments.replications,
        seed=arguments.seed,
        out=arguments.out,
        retry=arguments.retry,
        n_jobs=arguments.n_jobs,
        progress=False if arguments.quiet else None,
    )
    print(result)
    if arguments.out is not None:
        _save(result, arguments.out)
    return int((result.table["failure"] != "").any())


def _save(result: Comparison, folder: Path) -> None:
    write_whole(folder.absolute() / "table.csv", as_csv(result.table))
    write_whole(folder.absolute() / "summary.csv", as_csv(result.summary()))
    write_figure(folder / "box_plots.png", result.plot)
    print(f"Saved table.csv, summary.csv and box_plots.png in {folder}")
