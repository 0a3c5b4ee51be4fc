"""The columns of splines and polynomials, which mean something only together."""

import re
from collections.abc import Iterable

from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.encoder import Encoder
from pysubshrink.design.formulas.expressions import QUOTED

NO_RATIO = "A column of a spline or a polynomial cannot change alone, so it has no ratio."


def basis_columns(encoder: Encoder, columns: Iterable[int]) -> tuple[int, ...]:
    """Those of these design columns that have a basis among their factors."""
    if not encoder.variables:
        return ()
    return tuple(j for j in columns if any(map(_is_basis, encoder.behind([j]))))


def _is_basis(variable: Variable) -> bool:
    """One of ours, polynomial contrasts, or a user's function that makes several columns."""
    if isinstance(variable.source, str):
        return False
    code = re.sub(QUOTED, "", variable.source.text)
    if variable.levels is not None:
        return variable.contrasts is not None and bool(re.search(r"\b(Poly|contr\.poly)\b", code))
    is_several = len(variable.suffixes) > 1 and "cbind(" not in code
    return is_several or bool(re.search(r"\b(bs|ns|cr|cs|cc|poly)\(", code))
