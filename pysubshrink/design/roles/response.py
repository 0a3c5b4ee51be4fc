"""The response: numbers or labels in one column or more, as its family takes it."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing, literal, option
from pysubshrink.design.columns.variables import Gaps, Variable, plain_level
from pysubshrink.design.formulas.expressions import Expression, Source
from pysubshrink.design.tables.table import Table, as_numbers, holds_numbers
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.families.history import HasCauses, of_several_causes

MOST_NAMED = 20  # text with more values than this is not taken for classes in a hint
DAY = pd.Timedelta(days=1)  # the unit of a survival time that is given as a duration


def response_of(responses: Table) -> Source:
    """The source that reads all the columns of a y that was given apart from X."""
    names = tuple(responses.names)
    if len(names) == 1:
        return names[0]
    responses.require(names)
    code = f"cbind({', '.join(f'Q({name!r})' for name in names)})"
    return Expression(code, listing(names), names, names, {}, ("cbind",))


def first_part(response: Variable) -> str | None:
    """The first of a response's two columns of counts, as the user would know it."""
    source = response.source
    if response.levels is not None or isinstance(source, str):
        return None
    columns = source.parts()[0]
    return columns[0] if len(columns) == 1 else "the first column"


def read_response(
    response: Variable, table: Table, rows: np.ndarray, family: Family = GAUSSIAN
) -> tuple[np.ndarray, Gaps]:
    """Return the response as [row, column] over all rows, with its gaps.

    Labels become 0, 1 and so on. If `response` has no levels yet, it learns them from `rows`.
    """
    value, gaps = response.read(table, rows)
    name, frame = str(response.source), value.values
    is_timed = isinstance(response.source, Expression) and "Surv" in response.source.provided
    if is_timed and "survival" not in family.abilities:
        raise ValueError(
            f"The response {literal(name)} holds survival times, which "
            f"{option('family', family.name)} cannot fit. For those, use "
            f"{option('family', 'cox')}."
        )
    if frame.shape[1] not in family.widths:
        raise ValueError(family.wrong_width(name, frame.shape[1]))
    if family.takes_labels and frame.shape[1] == 1:
        labels = frame.iloc[:, 0]
        if response.levels is None:
            response.levels = (
                two_levels(labels[rows].dropna(), value.levels, name)
                if family.most_classes == 2
                else _classes(labels[rows].dropna(), value.levels, name, family)
            )
        return _codes(labels, response.levels, rows, name)[:, None], gaps
    if "survival" in family.abilities:
        columns = [one / DAY if one.dtype.kind == "m" else one for _, one in frame.items()]
        if "event" in family.abilities:
            columns[-1] = _causes(response, columns[-1], rows, cast(HasCauses, family))
        frame = pd.concat(columns, axis=1)
    try:
        return np.column_stack([as_numbers(column, name) for _, column in frame.items()]), gaps
    except ValueError as error:
        count = frame.iloc[:, 0].nunique() if frame.shape[1] == 1 else 0
        hint = f" For a response with two values, use {option('family', 'binomial')}." * (
            count == 2
        )
        hint += f" {_many_classes()}" * (2 < count <= MOST_NAMED)
        if is_timed:
            hint = (
                by_door("", shell=""" Name the event, as in 'Surv(time, status == "dead") ~ .'.""")
                or hint
            )
        if "survival" in family.abilities and 2 < frame.iloc[:, -1].nunique() <= MOST_NAMED:
            hint = " " + of_several_causes('status == "dead"')
        raise ValueError(f"Cannot use the response: {error}{hint}") from None


def _causes(
    response: Variable, status: pd.Series, rows: np.ndarray, family: HasCauses
) -> pd.Series:
    """As numbers, with 0 for censoring and the family's `event_code` for the event.

    The response's levels become censoring, the event, and then the competing causes.
    """
    name, is_factor = str(response.source), isinstance(status.dtype, pd.CategoricalDtype)
    is_numbered = not is_factor and holds_numbers(status, name)
    if response.levels is None:
        seen = status[rows].astype("category").cat.remove_unused_categories().cat.categories
        labels = list(map(plain_level, seen.astype(float) if is_numbered else seen))
        if is_numbered:
            family.refuse_causes(as_numbers(status[rows].dropna(), name), name)
        first = 0 if is_numbered else plain_level(_censoring(status, labels, name))
        response.levels = family.in_order([first, *(one for one in labels if one != first)])
    if is_numbered and response.levels[0] == 0:
        return status
    codes = _codes(status, response.levels, rows, name)
    return pd.Series(np.where(codes > 0, codes + family.event_code - 1, codes), status.index)


def _censoring(status: pd.Series, labels: list[Any], name: str) -> Any:
    """A factor's first level. Text has no first, so it must say which."""
    said = [one for one in labels if str(one).lower().startswith("censor")]
    if isinstance(status.dtype, pd.CategoricalDtype):
        first = status.cat.categories[0]
        if said and first not in said:
            raise ValueError(
                f"The first level of the cause in {literal(name)} stands for censoring, but it is "
                f"{literal(plain_level(first))}. Put {literal(said[0])} first."
            )
        return first
    if len(said) != 1:
        listed = by_door('C(cause, levels=["alive", "relapse", "death"])')
        raise ValueError(
            f"The cause in {literal(name)} is text, and does not say which rows are censored: "
            f"{listing(map(literal, labels), 10)}. Label those 'censored', or list them first, as "
            f"in {listed}, or code them as 0 and the causes as 1, 2 and so on."
        )
    return said[0]


def two_levels(labels: pd.Series, listed: Sequence[Any] | None, name: str) -> list[Any]:
    """The two classes, in the order of the column's categories or else sorted."""
    is_numeric = holds_numbers(labels, name)
    seen = labels.astype("category").cat.remove_unused_categories().cat.categories.tolist()
    levels = [plain_level(level) for level in (seen if listed is None else listed)]
    are_shares = is_numeric and bool(levels) and min(levels) >= 0 and max(levels) <= 1
    if are_shares and not set(levels) <= {0, 1}:
        raise ValueError(
            f"The response {literal(name)} holds proportions, such as "
            f"{next(level for level in levels if 0 < level < 1):g}. Give the counts of successes "
            f"and failures as {by_door('two columns.', shell='cbind(successes, failures).')}"
        )
    if len(levels) == 2 or not seen:
        return levels
    if len(levels) < 2:
        raise ValueError(
            f"The response {literal(name)} has only one class, {literal(levels[0])}, in the rows "
            f"in use. {option('family', 'binomial')} needs rows of both classes."
        )
    how = by_door(
        "with a column that is true for it and false if not", shell="as in 'I(y == \"yes\") ~ .'"
    )
    remedy = f"{_many_classes()} Or mark one class as the event, {how}."
    raise ValueError(
        f"The response {literal(name)} has {len(levels)} values: {listing(map(repr, levels))}. "
        f"{option('family', 'binomial')} takes two. {remedy}"
    )


def _many_classes() -> str:
    return (
        f"For classes use {option('family', 'multinomial')}, or if they have an order "
        f"{option('family', 'ordinal')}."
    )


def _classes(
    labels: pd.Series, listed: Sequence[Any] | None, name: str, family: Family
) -> list[Any]:
    """Those that occur, in the order of the column's categories or else sorted."""
    seen = labels.astype("category").cat.remove_unused_categories().cat.categories.tolist()
    levels = [plain_level(one) for one in (seen if listed is None else listed) if one in seen]
    has_order = listed is not None or getattr(labels.dtype, "ordered", False)
    is_text = any(isinstance(level, str) for level in levels)
    if family.is_ordered and is_text and not has_order:
        how = by_door(
            "Make it an ordered Categorical, or write C(y, levels=[...]) in the formula",
            shell="""Write it as in 'C(y, levels=["low", "high"]) ~ .'""",
        )
        raise ValueError(
            f"The response {literal(name)} is text with no order: {listing(map(repr, levels))}. "
            f"{how}, with the lowest grade first. If the classes have no order, "
            f"use {option('family', 'multinomial')}."
        )
    if len(levels) > family.most_classes:
        raise ValueError(
            f"The response {literal(name)} has {len(levels):,} values, and "
            f"{option('family', family.name)} takes at most {family.most_classes}. Merge some of "
            f"them, or for a measurement use {option('family', 'gaussian')}."
        )
    return levels


def labels_of(response: Variable, width: int) -> tuple[Any, ...]:
    """The classes of a response, or else the names of its `width` columns."""
    if response.levels is not None:
        return tuple(response.levels)
    names = [] if isinstance(response.source, str) else response.source.argument_names()
    return tuple(names if len(set(names)) == width else (f"y{j + 1}" for j in range(width)))


def _codes(labels: pd.Series, levels: list[Any], rows: np.ndarray, name: str) -> np.ndarray:
    found, distinct = pd.factorize(labels)
    code_of = {level: float(code) for code, level in enumerate(levels)}
    codes = np.array([*(code_of.get(label, np.nan) for label in distinct), np.nan])[found]
    if len(unknown := np.unique(found[rows & (found >= 0) & np.isnan(codes)])):
        raise ValueError(
            f"The response {literal(name)} has the class "
            f"{literal(plain_level(distinct[unknown[0]]))}, but the model's classes are "
            f"{listing(map(repr, levels))}. Recode or drop those rows."
        )
    return codes
