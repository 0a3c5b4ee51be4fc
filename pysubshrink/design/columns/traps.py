"""Designs that nobody means to ask for: caught early, and explained."""

import math
import os
from contextlib import suppress
from pathlib import Path

from pysubshrink.basics.messages import by_door, listing, option
from pysubshrink.basics.messages import warn as warn
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source

IDENTIFIER_LEVELS = 20  # fewer dummies than this do no harm
IDENTIFIER_SHARE = 0.9  # of the rows
MANY_DROPPED = 0.25  # of the rows


def refuse_identifiers(variables: list[Variable], n_rows: int) -> None:
    """Refuse factors, not asked for by name, in which almost every row has its own level."""
    least = max(IDENTIFIER_LEVELS, min(IDENTIFIER_SHARE * n_rows, max(n_rows / 2, 1000)))
    found = {str(v.source): len(v.levels) for v in variables if v.levels and len(v.levels) >= least}
    if found:
        culprits = listing(f"{name!r} ({count} values)" for name, count in found.items())
        name = next(iter(found))
        quoted = name if name.isidentifier() else f"`{name}`"
        raise ValueError(
            f"This text looks like an identifier of the {n_rows} rows, and each value would "
            f"become a column: {culprits}. Drop it, or write '. - {quoted}' in the "
            f"formula.{by_door(' If it holds numbers, convert it with pd.to_numeric.', shell='')} "
            f"If it is a factor, write '+ {quoted}'."
        )


def warn_of_many_dropped(n: int, used: int, counts: dict[str, int], missing: str = "drop") -> None:
    """Name the columns that cost a large share of the rows."""
    dropped = n - used
    if dropped > MANY_DROPPED * n and dropped >= 10:
        worst = sorted(counts, key=lambda name: -counts[name])
        warn(
            f"Missing values remove {dropped} of {n} rows ({dropped / n:.0%}). They are in "
            f"{listing((f'{name!r} ({counts[name]})' for name in worst), 8)}. "
            + gap_remedies(missing)
        )


def gap_remedies(missing: str) -> str:
    """How to keep the rows that gaps cost."""
    if missing == "impute":
        return "Only the predictors' own gaps are filled. Leave these columns out or fill them in."
    return (
        f"To keep those rows, pass {option('missing', 'impute')}, which fills the gaps of "
        "predictors; give multiple imputations as the data; or leave these columns out."
    )


def refuse_wide_terms(
    terms: list[tuple[Source, ...]], variables: dict[Source, Variable], n_rows: int
) -> None:
    """Refuse terms whose columns cannot fit in memory, before even their names are made."""
    width_of = {source: len(variable.suffixes) for source, variable in variables.items()}
    if not width_of:
        return
    widths = [math.prod(width_of.get(source, 1) for source in term) for term in terms]
    widest = max(range(len(terms)), key=widths.__getitem__)
    cause = f"The term {':'.join(map(str, terms[widest]))!r} alone has {widths[widest]:,}. "
    refuse_size(n_rows, sum(widths), cause if widths[widest] > 1 else "")


def refuse_size(n_rows: int, n_columns: int, cause: str = "") -> None:
    """Refuse a dense design that needs over half of the memory, since fitting needs room too."""
    needed = (8 * n_rows + 500) * n_columns  # a column's name and recipe take room as well
    if needed > 1e8 and needed > (memory := total_memory()) / 2:
        raise ValueError(
            f"The design is too large: {n_rows:,} rows by about {n_columns:,} columns need "
            f"{needed / 1e9:,.1f} GB, over half of the {memory / 1e9:,.1f} GB "
            f"of memory. {cause}Use fewer terms or levels"
            + by_door(
                ", or pass a scipy.sparse X to SubsetShrinkage",
                shell="",
                r=", or a sparse matrix",
            )
            + "."
        )


def total_memory() -> float:
    """The bytes of the machine, or of its container if fewer. Windows is taken to have 64 GB."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(sizes, default=64e9)
