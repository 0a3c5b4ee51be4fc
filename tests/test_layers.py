"""Each layer imports only the layers before it, and only the libraries that they bring in."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1]
PACKAGE = "pysubshrink"

# The parts of each layer, and the libraries that it adds to those of the layers before it.
LAYERS = [
    ({"basics"}, {"numpy", "scipy", "numba", "threadpoolctl"}),
    ({"families", "constraints"}, set()),
    ({"design", "problem"}, set()),
    ({"search"}, set()),
    ({"certify", "tuning"}, set()),
    ({"fitting"}, {"pandas", "dask"}),
    ({"uncertainty", "report", "saving"}, {"statsmodels", "matplotlib"}),
    ({"model"}, set()),
    ({"estimators", "datasets", "bridge"}, {"sklearn"}),
    ({"compare"}, set()),
    ({"cli", "__init__", "__main__"}, {"openpyxl", "pyarrow"}),
]
EXCLUSIVE = {  # libraries that later layers do not inherit
    "design": {"pandas", "dask", "formulaic"},
    "certify": {"gurobipy", "pyscipopt"},
    "tuning": {"joblib", "tqdm"},
    "compare": {"rpy2", "joblib", "tqdm"},
}
FRONT = {"cli", "__init__", "__main__"}  # the one layer whose parts may import each other
RANK = {part: rank for rank, (parts, _) in enumerate(LAYERS) for part in parts}


def imported_names(code, package):
    """The full name of everything that the code imports, inside functions too."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def may_import(part, name):
    library, _, rest = name.partition(".")
    if library == PACKAGE:
        target = rest.partition(".")[0]
        is_above = RANK.get(target, RANK["__init__"]) < RANK[part]
        return is_above or target in (part, "__version__") or part in FRONT
    inherited = (libraries for _, libraries in LAYERS[: RANK[part] + 1])
    return library in sys.stdlib_module_names.union(EXCLUSIVE.get(part, ()), *inherited)


def forbidden_imports(file, code):
    """`file` is relative to the source folder."""
    part = file.with_suffix("").parts[1]
    assert part in RANK, f"{file} is in no layer: add {part!r} to LAYERS"
    names = imported_names(code, ".".join(file.parent.parts))
    return [name for name in names if not may_import(part, name)]


def test_no_module_imports_from_a_later_layer():
    found = {
        str(file): forbidden_imports(file.relative_to(SOURCE), file.read_text(encoding="utf-8"))
        for file in (SOURCE / PACKAGE).rglob("*.py")
    }
    assert found
    assert {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("search/a.py", "import pandas as pd"),
        ("search/a.py", "from ..tuning import folds"),
        ("search/__init__.py", "from .. import certify"),
        ("tuning/a.py", "def f():\n    from sklearn.model_selection import KFold"),
        ("tuning/a.py", "from pysubshrink import subshrink"),
        ("report/a.py", "if TYPE_CHECKING:\n    from pysubshrink.model import Fit"),
        ("saving/a.py", "from pysubshrink.uncertainty import conformal"),
        ("model/a.py", "import pysubshrink.datasets"),
        ("cli.py", "import rpy2"),
    ],
)
def test_the_check_sees_each_way_to_break_the_layers(file, code):
    assert forbidden_imports(Path(PACKAGE, file), code)
