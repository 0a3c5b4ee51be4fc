"""The data frame that a formula, or a fitted model, needs from a table."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.cli.options import ReadOptions
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.formulas.formula import parse
from pysubshrink.design.roles.strata import Strata
from pysubshrink.design.tables.table import Table
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.model import Fit
from pysubshrink.model.holder import state_of

from .cells import as_number
from .layout import Cells
from .names import as_in_formula, header_of, spelling
from .values import Values


def for_formula(
    cells: Cells,
    options: ReadOptions,
    formula: str,
    roles: Sequence[str] = (),
    family: Family = GAUSSIAN,
    strata: str | None = None,
    cluster: str | None = None,
) -> pd.DataFrame:
    """Every column, but unused ones are empty. `roles` names the weights and the offset."""
    cells = as_in_formula(cells, formula)
    header = header_of(cells)
    roles = [spelling(name, cells.columns) for name in roles]
    labels = [spelling(name, cells.columns) for name in (strata, cluster) if name is not None]
    parsed = parse(formula, header, {}, [*roles, *labels], adds_columns=2 in family.widths)
    values = Values(cells, options)
    values.needed = {name for part in (parsed.response, *parsed.offsets) for name in _columns(part)}
    header.require([*roles, *labels])
    columns = {name: values.numbers(name) for name in roles}
    if isinstance(parsed.response, str):
        columns[parsed.response] = values.response(parsed.response, family)
    elif "event" in family.abilities:
        for name in set(parsed.response.columns) - cells.labelled.keys():
            if _is_cause(parsed.response, name):
                columns[name] = values.codes(name)
    for source in chain([parsed.response], parsed.offsets, *parsed.terms):
        for name in _columns(source):
            if name not in columns:
                columns[name] = _reading(values, source, name)(name)
    for source in chain(labels, parsed.strata):
        read = values.codes if isinstance(source, str) else None
        for name in _columns(source):
            if name not in columns:
                columns[name] = (read or _reading(values, source, name))(name)
    _refuse_sums(columns, cells.rows[-1])
    unused = np.full(len(cells.rows), np.nan)
    return pd.DataFrame({name: columns.get(name, unused) for name in cells.columns})


def cause_named(word: str, formula: str, data: pd.DataFrame) -> Any:
    """What a word on the command line stands for: a label, or a number if the causes are codes."""
    response = parse(formula, Table(data), {}, adds_columns=True).response
    labels = data[list(_columns(response))].select_dtypes(exclude="number")
    number = as_number(word, ".")
    return word if number is None or (labels == word).any(axis=None) else number


def for_prediction(
    cells: Cells, options: ReadOptions, fit: Fit, *, with_strata: bool = False
) -> pd.DataFrame:
    """The columns behind the selected ones, each of the kind that it had in fitting."""
    encoder, values = state_of(fit).encoder, Values(cells, options, fitted=True)
    if encoder.needs_offset:
        raise ValueError(
            "The model's offset was given as a vector, which a table cannot supply. "
            "Fit it again with the offset in a column."
        )
    sources = [offset.source for offset in encoder.offsets]
    for j in state_of(fit).record.support:
        sources += encoder.sources(j)
    levels_of = {source: variable.levels for source, variable in encoder.variables.items()}
    if with_strata and encoder.strata is not None:
        strata = _levels_of_strata(encoder.strata)
        sources, levels_of = [*strata, *sources], levels_of | strata
    needed = {name: source for source in sources for name in _columns(source)}
    taken = _names_in(fit)
    found = {name: spelling(name, cells.columns, taken) for name in needed}
    header_of(cells).require(found.values())
    columns = {}
    for name, source in needed.items():
        levels = levels_of.get(source)
        if levels is not None and (source == name or _is_factor(source, name)):
            columns[name] = values.matched(found[name], levels)
        elif source == name:
            columns[name] = values.numbers(found[name])
        elif _held_times(source, name):
            columns[name] = values.factor(found[name])  # the term reads the text in the fit's unit
        else:
            columns[name] = _reading(values, source, name)(found[name])
    return pd.DataFrame(columns, index=range(len(cells.rows)))


def for_assessment(
    cells: Cells, options: ReadOptions, fit: Fit, weights: str | None, cluster: str | None
) -> pd.DataFrame:
    """Those of `for_prediction`, and the response, weights and clusters that the table has."""
    record, encoder = state_of(fit).record, state_of(fit).encoder
    data = for_prediction(cells, options, fit, with_strata=True)
    values, response, taken = Values(cells, options, fitted=True), encoder.response, _names_in(fit)
    readers: dict[Any, Callable[[str], Any]] = {}
    source = response.source
    for name in encoder.response_names:
        has_labels = source == name or _is_factor(source, name) or _is_cause(source, name)
        if has_labels and response.levels is not None:
            readers[name] = partial(values.matched, levels=response.levels)
        elif source == name:
            readers[name] = partial(values.response, family=record.family)
        else:
            readers[name] = _reading(values, source, name)
    header_of(cells).require(spelling(name, cells.columns) for name in (weights, cluster) if name)
    roles: dict[Any, Callable[[str], Any]] = {
        weights or record.weights: values.numbers,
        cluster or record.cluster: values.codes,
    }
    for name, read in (roles | readers).items():
        if (
            name
            and name not in data
            and (own := spelling(name, cells.columns, taken)) in cells.columns
        ):
            data[name] = read(own)
    return data


def row_labels(cells: Cells) -> pd.DataFrame:
    """Each row's number in the file, and its name if it has one."""
    names = {} if cells.row_names is None else {"name": cells.row_names}
    return pd.DataFrame({"row": cells.rows, **names})


def _levels_of_strata(strata: Strata) -> dict[Source, list[Any]]:
    if not strata.variables:
        raise ValueError(
            "The model's strata were given as a vector, which a table cannot supply. "
            "Fit it again with the strata in a column."
        )
    return {
        variable.source: list(dict.fromkeys(label[i] for label in strata.labels))
        for i, variable in enumerate(strata.variables)
    }


def _names_in(fit: Fit) -> set[str]:
    """The columns that the model knows, none of which may stand in for another."""
    encoder = state_of(fit).encoder
    strata = [variable.source for variable in encoder.strata.variables] if encoder.strata else []
    sources = chain([encoder.response.source], strata, encoder.variables, encoder.columns)
    return {x for source in sources if not isinstance(source, tuple) for x in _columns(source)}


def _columns(source: Source) -> tuple[str, ...]:
    return (source,) if isinstance(source, str) else source.columns


def _reading(values: Values, source: Source, name: str) -> Callable[[str], Any]:
    """How to read a column: `ward == '02'` needs text, even where every ward looks numeric."""
    if isinstance(source, str):
        return values.infer
    column = _written(name)
    if re.search(rf"""{column}( [=!]= |\.isin\(.)['"]|['"] [=!]= {column}""", source.text):
        return values.factor
    return values.codes if _is_factor(source, name) else values.operand


def _held_times(source: Source, name: str) -> bool:
    kind = "" if isinstance(source, str) else source.kinds.get(name, "")
    return kind.startswith(("date", "duration"))


def _is_factor(source: Source, name: str) -> bool:
    return not isinstance(source, str) and bool(re.match(rf"C\({_written(name)}[,)]", source.text))


def _is_cause(source: Source, name: str) -> bool:
    return bool(re.match(rf"Surv\(.*, (event=)?(C\()?{_written(name)}[,)]", str(source)))


def _written(name: str) -> str:
    """A pattern for a column in an expression's text, which is all that a saved model keeps."""
    forms = "|".join(map(re.escape, [name, f"`{name}`", f"Q({name!r})"]))
    return rf"(?<![\w.])(?:{forms})(?!\w)"


def _refuse_sums(columns: dict[str, Any], last_row: int) -> None:
    """A row of totals need not have a label."""
    numbers = [x for x in columns.values() if x.dtype == float and len(x) > 5]
    if sum(map(_ends_in_its_sum, numbers)) < 2:
        return
    telling = [x for x in numbers if np.isfinite(x[-1]) and np.unique(x[np.isfinite(x)]).size > 4]
    totals = sum(map(_ends_in_its_sum, telling))
    if totals >= 2 and totals > len(telling) / 2:
        raise ValueError(f"Row {last_row} holds the totals of the rows above it. Delete it.")


def _ends_in_its_sum(x: np.ndarray) -> bool:
    return bool(np.isfinite(x[-1]) and np.isclose(x[-1], np.nansum(x[:-1]), rtol=1e-4, atol=0))
