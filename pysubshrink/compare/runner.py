"""Run an experiment's cells through joblib, saving each as it finishes."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.compare import catalogue, presets
from pysubshrink.compare.cell import KEY, Cell, Row
from pysubshrink.compare.experiment import COLUMNS, Experiment, Scenario
from pysubshrink.compare.method import Method
from pysubshrink.compare.observed import from_design
from pysubshrink.compare.result import Comparison
from pysubshrink.compare.rows import require_comparable
from pysubshrink.compare.store import Store
from pysubshrink.compare.yours import Model, Yours, training_of
from pysubshrink.design import ModelOptions, caller_context, from_formula
from pysubshrink.families import GAUSSIAN, family_of
from pysubshrink.fitting.inputs import options
from pysubshrink.tuning import Workers


def run(
    what: str | Scenario | Sequence[Scenario] | Experiment | Model,
    *,
    data: Any = None,
    family: Any = None,
    offset: Any = None,
    ties: str | None = None,
    power: float | None = None,
    strata: Any = None,
    size: str | None = None,
    methods: catalogue.Methods | None = None,
    replications: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    retry: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run methods side by side, each on the same training, tuning and test data.

    Parameters
    ----------
    what : str, scenario, list of scenarios, Experiment, SubsetShrinkage or Fit
        A preset's name; a formula, with `data`; or `Simulated` and `Observed` scenarios.
        A model or fit of yours brings its own data, and joins the methods.
    data : optional
        The data frame of a formula, or the files of a preset that uses real data.
    family, offset, ties, power, strata : optional
        With a formula: as in `subshrink`. The family is Gaussian by default.
    size : {"quick", "full"}, optional
        The size of a preset; by default "quick".
    methods : list of names, Method objects, models and fits, optional
        A model or fit is tuned and fitted afresh with its own options, under the name "yours".
        To compare several, give a dict from names to methods.
        By default the preset's, or else ours and those that need only scikit-learn and can
        fit the data. One that is named here and cannot is refused.
    replications : int, optional
        By default the preset's, or else 10.
    seed : int
        With a scenario's name and a replication's number, it fixes the data.
    out : path, optional
        A folder to save each cell in. A second call runs only the cells that it lacks.
    retry : bool
        Run again the saved cells that failed.
    n_jobs : int, optional
        Worker processes: by default as `joblib.parallel_config` says, or else one per core.
    progress : bool, optional
        Show a progress bar; by default only on long work, in a terminal or notebook.

    Returns
    -------
    Comparison
        With `table`, `summary()`, `differences()` and `plot()`.
    """
    seed, retry = checks.whole_number("seed", seed), checks.flag("retry", retry)
    workers = options.workers(n_jobs, progress)
    roles = {"family": family, "offset": offset, "ties": ties, "power": power, "strata": strata}
    experiment = _experiment(what, data, size, roles, caller_context(1))
    scenarios = _distinct(experiment.scenarios)
    own = what if isinstance(what, Model) else None
    chosen = catalogue.resolve(experiment.methods if methods is None else methods, own)
    may_skip = methods is None and not isinstance(what, Experiment)
    chosen, skipped = catalogue.suited(chosen, scenarios, may_skip=may_skip)
    count = experiment.replications if replications is None else replications
    count = checks.whole_number("replications", count, minimum=1)
    catalogue.require(chosen)
    versions = {method.name: method.version() for method in chosen}
    revisions = {method.name: catalogue.revision(method) for method in chosen}

    cells = [Cell(s, r, m) for s in scenarios for r in range(count) for m in chosen]
    store = None if out is None else Store(Path(out), _settings(seed, scenarios, chosen, versions))
    saved = {cell.key: store.load(cell.key) for cell in cells} if store else {}
    rows = {
        key: row
        for key, row in saved.items()
        if row
        and row.get("revision", 0) == revisions[row["method"]]
        and not (retry and row["failure"])
    }
    # Replication by replication, so that a run cut short has some of every scenario.
    pending = sorted((c for c in cells if c.key not in rows), key=lambda cell: cell.replication)
    for row in _finished(pending, len(cells), seed, workers):
        row |= {"version": versions[row["method"]], "revision": revisions[row["method"]]}
        rows[tuple(row[name] for name in KEY)] = row
        if store:
            store.save(row)
    table = pd.DataFrame([rows[cell.key] for cell in cells], columns=list(COLUMNS))
    reference = next((method.name for method in chosen if isinstance(method, Yours)), None)
    notes = [*_measures(scenarios), *skipped]
    return Comparison(table.astype(COLUMNS), notes=notes, reference=reference)


def _measures(scenarios: Sequence[Scenario]) -> list[str]:
    """What the error is, where it is not a squared one."""
    families = {s.name: s.family for s in scenarios if not s.family.has_identity_link}
    return [
        f"{name}: the error is the test rows' mean deviance for {option('family', family.name)}."
        for name, family in families.items()
    ]


def _experiment(
    what: Any, data: Any, size: str | None, roles: dict[str, Any], context: Any
) -> Experiment:
    given = [name for name, value in roles.items() if value is not None]
    if given and not (isinstance(what, str) and "~" in what):
        raise ValueError(
            f"{given[0]} goes with a formula, or in compare.Observed(y, X, {given[0]}=...). "
            "Presets and simulated designs are Gaussian."
        )
    if isinstance(what, str) and "~" not in what:
        return presets.preset(what, size="quick" if size is None else size, data=data)
    if size is not None:
        raise ValueError("Only a preset has a size. Leave it out, or give replications.")
    if isinstance(what, str):
        if data is None:
            raise ValueError(
                f"The formula {what!r} needs data: a data frame or, in a shell, a CSV."
            )
        what = _formula_scenario(what, data, context, **roles)
    elif data is not None:
        raise ValueError("data goes with a formula or a preset. A scenario brings its own.")
    elif isinstance(what, Model):
        what = from_design(training_of(what).design)
    if isinstance(what, Experiment):
        return what
    return Experiment(what if isinstance(what, list | tuple) else [what], catalogue.DEFAULT_METHODS)


def _formula_scenario(
    formula: str,
    data: Any,
    context: Any,
    *,
    family: Any,
    offset: Any,
    ties: Any,
    power: Any,
    strata: Any,
) -> Scenario:
    family = family_of(GAUSSIAN if family is None else family, ties, power=power)
    require_comparable(family)
    options = ModelOptions(offset=offset, family=family, strata=strata)
    design = from_formula(formula, data, context, options)
    if family.has_intercept and not design.intercept:
        raise ValueError("Every method fits an intercept, so the formula cannot remove it.")
    return from_design(design)


def _distinct(scenarios: Sequence[Scenario]) -> Sequence[Scenario]:
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise TypeError(
            "Give a preset's name, a formula with data=, or one or more scenarios: "
            "compare.Simulated(...) or compare.Observed(y, X)."
        )
    labels = [_label(scenario) for scenario in scenarios]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"The {label} comes twice. Give each its own name=.")
    return scenarios


def _label(scenario: Scenario) -> str:
    return f"scenario {scenario.name!r} ({scenario.protocol})"


def _settings(
    seed: int, scenarios: Sequence[Scenario], methods: list[Method], versions: dict[str, str]
) -> dict[str, dict[str, Any]]:
    settings: dict[str, dict[str, Any]] = {"the run": {"seed": seed}}
    settings |= {_label(scenario): scenario.settings() for scenario in scenarios}
    for method in methods:
        identity = {"class": catalogue.saved_class(method), "version": versions[method.name]}
        settings[f"method {method.name!r}"] = method.settings() | identity
    return settings


def _finished(pending: list[Cell], total: int, seed: int, workers: Workers) -> Iterator[Row]:
    """The cells' rows, in the order in which they finish."""
    if not pending:
        return
    n_jobs = workers.n_jobs or get_active_backend()[1] or -1
    # One cell to a batch, so that none waits for another before it is saved.
    parallel = Parallel(n_jobs, batch_size=1, return_as="generator_unordered")
    delay = workers.delay()
    yield from tqdm(
        parallel(delayed(cell.run)(seed) for cell in pending),
        "Comparing",
        total,
        initial=total - len(pending),
        unit="cell",
        leave=False,
        smoothing=0,
        delay=delay or 0,
        disable=delay is None,
    )
