"""The columns that an encoder makes, described for an equation."""

import ast
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pysubshrink.design import Encoder
from pysubshrink.design.columns.coding import Part
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import QUOTED
from pysubshrink.design.formulas.transforms import STATEFUL
from pysubshrink.fitting.written import Sum, Written, name

from .kinds import InvalidError
from .notation import Notation
from .translation import translate
from .trees import Tree


def written_out(encoder: Encoder, support: tuple[int, ...], digits: int) -> Written:
    notation = Notation(digits)
    written = notation.written
    for column in (encoder.columns[j] for j in support):
        if not isinstance(column, str):
            written.columns.append([_part(notation, encoder, part) for part in column])
        elif column in encoder.flags:
            written.columns.append([{f"[{name(encoder.flags[column])} is missing]": 1.0}])
        else:
            written.columns.append([{name(column): 1.0}])
            if encoder.missing == "impute":
                written.fills[column] = 0.0  # a sparse X lists only the fills that are not 0
    needed = encoder.inputs_behind(support)
    written.fills |= {own: encoder.fills[own] for own in needed if own in encoder.fills}
    for offset in encoder.offsets:
        notation.add_offset(_tree(offset))
    if encoder.needs_offset:
        notation.add_offset(None)
    if strata := encoder.strata:
        notation.add_strata(list(map(_tree, strata.variables)), strata.labels)
    return written


def _part(notation: Notation, encoder: Encoder, part: Part) -> Sum:
    variable, label = encoder.variables[part.source], str(part.source)
    if variable.levels is None:
        return notation.number(_tree(variable), label, part.position)
    each_level = np.arange(len(variable.levels))[:, None]
    codes = variable.column(each_level, part.position, indicator=part.indicator)
    return notation.factor(_tree(variable), label, variable.levels, codes.tolist())


def _tree(variable: Variable) -> Tree:
    if isinstance(source := variable.source, str):
        return {"column": source}
    with suppress(InvalidError):
        return translate(source, variable.states)
    with suppress(InvalidError, SyntaxError):
        return _around_code(variable)
    return {"code": source.text, "width": 1 if variable.levels else len(variable.suffixes)}


def _around_code(variable: Variable) -> Tree:
    """Of bs(own(x)) and the like, only the argument must stand as it is."""
    source = variable.source
    assert not isinstance(source, str)
    # Backticks are no Python. A name of as many bytes keeps every position in the text.
    text = re.sub(QUOTED, lambda quoted: "_" * len(quoted[0].encode()), source.text)
    match ast.parse(text, mode="eval").body, ast.parse(source.code, mode="eval").body:
        case ast.Call(ast.Name(called), [shown, *_]), ast.Call(args=[_, *_]) as call if (
            called in STATEFUL and len(variable.states) == 1
        ):
            call.args[0] = ast.parse("Q('x')", mode="eval").body
            root = translate(replace(source, code=ast.unparse(call)), variable.states)
            code = source.text.encode()[shown.col_offset : shown.end_col_offset].decode()
            return root | {"arguments": [{"code": code}]}
    raise InvalidError("it is no transform of other code")
