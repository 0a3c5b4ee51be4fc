"""`subshrink fit`: fit a formula to a table, print the summary, and save the model."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from pysubshrink.cli import exports
from pysubshrink.cli.constraints import add_constraint_options, given_constraints
from pysubshrink.cli.options import ReadOptions, add_read_options
from pysubshrink.cli.predict import times

# Each flag is the option of the same name in Python, which also holds its default.
MODEL_OPTIONS = [
    "penalty",
    "missing",
    "levels",
    "weights",
    "weight_type",
    "offset",
    "keep",
    "groups",
    "family",
    "power",
    "event",
    "ties",
    "strata",
    "cluster",
    "min_count",
]
FIT_OPTIONS = ["k", "lam", "k_max", "select", "cv", "repeats", "rule", "seed", "n_jobs"]
POINTS_OPTIONS = ["max_points", "bins", "times"]
# Written out, so that --help need not load the library.
FAMILIES = [
    "gaussian",
    "binomial",
    "poisson",
    "negative_binomial",
    "gamma",
    "tweedie",
    "cox",
    "fine_gray",
    "ordinal",
    "multinomial",
    "mgaussian",
]


def add_parser(subparsers: Any) -> ArgumentParser:
    parser = subparsers.add_parser(
        "fit",
        help="fit a model to a table",
        description="Fit a model and print its summary. What --k and --lam leave open is tuned.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("data", type=Path, help="a CSV, TSV, Parquet, Stata or xlsx file")
    add("formula", help="in single quotes, such as 'y ~ .' or 'log(y) ~ . - `patient id`'")
    add("--save", type=Path, metavar="FILE", help="write the model as JSON, for show and predict")
    add("--certify", type=float, metavar="SECONDS", help="try this long to prove the fit optimal")
    add("--assess", action="store_true", help="also print the error on rows that tuning never saw")
    default = "error, or residuals if nothing is tuned"
    add = exports.add_export_options(parser, exports.KINDS, default)
    add("--term", action="append", metavar="NAME", help="plot this term's effect; may be repeated")
    add = parser.add_argument_group("other models that are about as good").add_argument
    add("--alternatives", type=int, metavar="N", help="list the N best subsets at this k and lam")
    add("--time-limit", type=float, metavar="SECONDS", help="for proving that list (60)")
    add("--substitutes", type=int, metavar="N", help="list N replacements for each selected column")
    add = parser.add_argument_group("a card of points, for binomial and cox").add_argument
    add(
        "--points",
        action="store_true",
        help="print it; --assess and the files are then of the card",
    )
    add("--max-points", type=int, metavar="N", help="the most that one line gives or takes (5)")
    add("--bins", type=int, metavar="N", help="the most ranges into which a number is cut (4)")
    add("--times", type=times, nargs="+", metavar="TIME", help="for cox, the times of its risks")
    add = parser.add_argument_group("the model").add_argument
    add_family_options(add)
    add("--penalty", choices=["l2", "l1", "ridge", "none"], help="(l2)")
    add("--missing", choices=["drop", "raise", "impute"], help="what to do about gaps (drop)")
    add(
        "--levels",
        choices=["first", "common", "all"],
        help="a factor's reference level, or a column for every level (first)",
    )
    add("--weights", metavar="COLUMN", help="how many times each row counts")
    add("--weight-type", choices=["frequency", "sampling"], help="repeats, or survey weights")
    add("--offset", metavar="COLUMN", help="enters with a coefficient of 1")
    add("--cluster", action="append", metavar="COLUMN", help="rows with one value stay in one fold")
    add("--keep", action="append", metavar="NAME", help="always in, unshrunk; may be repeated")
    add("--groups", choices=["terms"], help="select each factor or spline as a whole")
    add(
        "--min-count",
        type=int,
        metavar="ROWS",
        help="the fewest rows for a selected indicator (up to 5; 1 with --k)",
    )
    add_constraint_options(parser)
    add = parser.add_argument_group("for survival, as in 'Surv(time, status) ~ .'").add_argument
    add("--event", metavar="CAUSE", help="for fine_gray, the label or code of the cause to model")
    add("--ties", choices=["efron", "breslow"], help="how tied times are treated (efron)")
    add("--strata", action="append", metavar="COLUMN", help="a baseline hazard for each value")
    add = parser.add_argument_group("tuning").add_argument
    add("--k", type=int, help="the most columns to use")
    add("--lam", type=float, help="the weight of the penalty")
    add("--k-max", type=int, metavar="K", help="the largest k to try")
    add("--select", choices=["cv", "bic", "ebic", "theory"], help="how to tune (cv)")
    add("--cv", type=int, metavar="FOLDS", help="(10)")
    add("--repeats", type=int, metavar="N", help="how often folds are drawn (more for few rows)")
    add("--rule", choices=["min", "1se"], help="the least error, or a smaller model near it (min)")
    add("--seed", type=int, help="fixes the folds and the search (0)")
    add("--n-jobs", type=int, metavar="N", help="threads (one per core)")
    add_read_options(parser)
    return parser


def add_family_options(add: Any) -> None:
    kinds = ", ".join(FAMILIES)
    add("--family", choices=FAMILIES, metavar="NAME", help=f"of the response: {kinds} (gaussian)")
    add("--power", type=float, help="for tweedie, that of the mean in the variance (1.5)")


def execute(arguments: Namespace) -> int:
    exports.check_exports(arguments, arguments.data, save=arguments.save)
    _check_reports(arguments)
    strata, *more_strata = arguments.strata or [None]
    if more_strata:
        raise ValueError("--strata takes one column. For several, add strata(a, b) to the formula.")
    cluster, *more_clusters = arguments.cluster or [None]
    if more_clusters:
        raise ValueError("--cluster takes one column. Of nested clusters, give the larger.")

    from pysubshrink import subshrink
    from pysubshrink.cli import reader
    from pysubshrink.families import family_of
    from pysubshrink.fitting.points.making import check_points
    from pysubshrink.model.holder import state_of

    family = family_of(arguments.family or "gaussian", arguments.ties, power=arguments.power)
    if arguments.event is not None:
        family.require("event")
    if strata is not None:
        family.require("strata")
    exports.check_kind(arguments, family)
    options = ReadOptions.given(arguments)
    cells = reader.read_cells(arguments.data, options)
    cells, imputations = reader.apart_from_imputations(cells, options)
    roles = [name for name in (arguments.weights, arguments.offset) if name is not None]
    data = reader.for_formula(cells, options, arguments.formula, roles, family, strata, cluster)
    given, columns = _given(arguments, MODEL_OPTIONS), set(data.columns)
    for role in given.keys() & {"weights", "offset"}:
        given[role] = reader.spelling(given[role], columns)
    for role in given.keys() & {"strata", "cluster"}:
        given[role] = reader.spelling(given[role][0], columns)
    if "event" in given:
        given["event"] = reader.cause_named(given["event"], arguments.formula, data)
    if "keep" in given:
        given["keep"] = [reader.term_spelling(term, columns) for term in given["keep"]]
    given |= given_constraints(arguments, lambda term: reader.term_spelling(term, columns))
    model = subshrink(arguments.formula, imputations.of(data), **given)
    terms = arguments.term and [reader.term_spelling(term, columns) for term in arguments.term]
    exports.check_terms(model, [term for term in terms or [] if term not in columns])
    if arguments.points:
        check_points(state_of(model), **_given(arguments, POINTS_OPTIONS))
    fit = tuned = model.fit(**_given(arguments, FIT_OPTIONS))
    threads = arguments.n_jobs if "threads" in family.abilities else None  # for proofs
    if arguments.certify is not None:
        fit = fit.certify(time_limit=arguments.certify, n_jobs=threads).fit
    if options.na is not None:
        result = state_of(fit)
        result.record = replace(result.record, missing_codes=reader.MissingCodes(options).stored())
    score = fit.points(**_given(arguments, POINTS_OPTIONS)) if arguments.points else None
    try:
        print(fit.summary(), flush=True)
        if arguments.alternatives:
            limit = _given(arguments, ["time_limit"])
            listed = fit.alternatives(arguments.alternatives, n_jobs=threads, **limit)
            print(f"\n{listed.summary()}", flush=True)
        if arguments.substitutes:
            print(f"\n{fit.substitutes(arguments.substitutes)}", flush=True)
        if score is not None:
            print(f"\n{score}", flush=True)
        if arguments.assess:
            print(f"\n{(score or tuned).assess(n_jobs=arguments.n_jobs)}", flush=True)
    finally:  # a closed pipe or a refusal must not cost the files
        if arguments.save is not None:
            (score or fit).save(arguments.save)
        if arguments.coefficients is not None:
            exports.write_coefficients(score or fit, arguments.coefficients)
        if arguments.plot is not None:
            exports.write_plot(score or fit, arguments.plot, arguments.kind, terms)
    return 0


def _check_reports(arguments: Namespace) -> None:
    """What follows the fit is checked before it, since the fit may be long."""
    for name, value in _given(arguments, ["certify", "time_limit"]).items():
        if not value > 0:
            raise ValueError(f"--{name.replace('_', '-')} takes a positive number of seconds.")
    for name, value in _given(arguments, ["alternatives", "substitutes"]).items():
        if value < 1:
            raise ValueError(f"--{name} takes how many to list, 1 or more.")
    for name in _given(arguments, POINTS_OPTIONS) if not arguments.points else ():
        raise ValueError(f"--{name.replace('_', '-')} goes with --points.")
    if arguments.points and (arguments.kind or arguments.term):
        raise ValueError("With --points, --plot draws the card. Leave --kind and --term out.")
    if arguments.time_limit is not None and arguments.alternatives is None:
        raise ValueError(
            "--time-limit goes with --alternatives. For a proof, use --certify SECONDS."
        )


def _given(arguments: Namespace, names: list[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
