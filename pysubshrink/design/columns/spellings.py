"""Text that is spelt in several ways, such as yes and Yes."""

import unicodedata

from pysubshrink.basics.messages import listing, literal, warn
from pysubshrink.design.formulas.expressions import Expression
from pysubshrink.design.tables.table import Table


def plain_spelling(text: str) -> str:
    """Without its case, width, extra spaces and final stops."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".。 ")


def warn_of_missed_spellings(source: Expression, table: Table) -> None:
    """Name the values that a comparison with some text misses only by their spelling."""
    if not (texts := source.texts) or ".str." in source.code:  # then the user has seen to it
        return
    sought = set(map(plain_spelling, texts))
    for name in source.columns:
        values = () if table.is_plain(name) else table.column(name).unique()
        others = (value for value in values if isinstance(value, str) and value not in texts)
        if missed := [literal(value) for value in others if plain_spelling(value) in sought]:
            warn(
                f"{literal(str(source))} does not match {listing(missed)} in {literal(name)}, "
                "which differs only in case, width, spacing or a final stop. Spell them alike."
            )
