"""Each layer imports only the layers before it and their libraries, and losses stay apart."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from pysubshrink.families import FAMILIES

SOURCE = Path(__file__).resolve().parents[1]
PACKAGE = "pysubshrink"
FILES = tuple((SOURCE / PACKAGE).rglob("*.py"))

# The parts of each layer, and the libraries that it adds to those of the layers before it.
LAYERS = [
    ({"basics"}, {"numpy", "scipy", "numba", "threadpoolctl"}),
    ({"families", "constraints"}, set()),
    ({"design", "problem"}, set()),
    ({"search"}, set()),
    ({"certify", "tuning"}, set()),
    ({"fitting"}, {"pandas", "dask"}),
    ({"validation"}, set()),
    ({"uncertainty", "report", "saving"}, {"statsmodels", "matplotlib"}),
    ({"model"}, set()),
    ({"estimators", "datasets", "bridge", "warming"}, {"sklearn"}),
    ({"compare"}, set()),
    ({"cli", "__init__", "__main__"}, {"charset_normalizer", "openpyxl", "pyarrow"}),
]
EXCLUSIVE = {  # libraries that later layers do not inherit
    "design": {"pandas", "dask", "formulaic"},
    "certify": {"gurobipy", "pyscipopt"},
    "tuning": {"joblib", "tqdm"},
    "compare": {"rpy2", "joblib", "tqdm"},
}
FRONT = {"cli", "__init__", "__main__"}  # the one layer whose parts may import each other
RANK = {part: rank for rank, (parts, _) in enumerate(LAYERS) for part in parts}
# All of these folders but the names that hold for any loss, and the compiler's decorators.
BEHIND_THE_SEAM = (
    r"pysubshrink\.(search\.(?!pose|problem_type|METHODS|nearby|ridge|unshrunk)"
    r"|families\.(?!Family$|FAMILIES|GAUSSIAN|TIES|Hazard|family_of|family\.|measures|history)"
    r"|certify\.(native|likelihood|mip|all_sizes)|basics\.jit\.(kernel|step|inline))"
)
FAMILY_NAMES = frozenset({"GAUSSIAN", *map(repr, FAMILIES)})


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
    found = {str(file): forbidden_imports(file, code) for file, code in sources().items()}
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


def sources():
    return {file.relative_to(SOURCE): file.read_text(encoding="utf-8") for file in FILES}


def leaks(file, code):
    """What code above the search knows of one loss."""
    if file.parts[1] in ("basics", "families", "problem", "search", "certify"):
        return []
    names = imported_names(code, ".".join(file.parent.parts))
    found = [name for name in names if re.match(BEHIND_THE_SEAM, name)]
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Compare):
            parts = [part for side in (node.left, *node.comparators) for part in elements(side)]
            found += [text for text in map(ast.unparse, parts) if text in FAMILY_NAMES]
    return found


def elements(node):
    return getattr(node, "elts", [node])


def test_nothing_above_the_search_knows_one_loss_from_another():
    found = {str(file): leaks(file, code) for file, code in sources().items()}
    assert {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "code",
    [
        "from pysubshrink.search import LeastSquares",
        "from pysubshrink.search.newton.problem import LikelihoodProblem",
        "from pysubshrink.families import Likelihood",
        "from pysubshrink.families.cox import Cox",
        "from pysubshrink.families.losses import slopes_at",
        "from pysubshrink.basics.jit import kernel",
        "from pysubshrink.certify.native.heap import push",
        "family.name == 'cox'",
        "fit.family in ('poisson', 'gamma')",
        "family is GAUSSIAN",
    ],
)
def test_the_check_sees_each_way_around_the_seam(code):
    assert leaks(Path(PACKAGE, "fitting", "a.py"), code)


def circles(files):
    """The sets of modules that import each other, at their tops, lazily or for types alone."""
    paths = {".".join(file.with_suffix("").parts).removesuffix(".__init__"): file for file in files}
    modules = list(paths)
    imports = np.zeros((len(modules), len(modules)))
    for row, file in zip(imports, paths.values(), strict=True):
        for name in imported_names(files[file], ".".join(file.parent.parts)):
            target = name if name in paths else name.rpartition(".")[0]
            if target in paths and name != f"{PACKAGE}.__version__":
                row[modules.index(target)] = 1
    labels = connected_components(imports, connection="strong")[1]
    large = np.flatnonzero(np.bincount(labels) > 1)
    return [{modules[i] for i in np.flatnonzero(labels == label)} for label in large]


def test_only_the_result_classes_import_each_other():
    allowed = {f"{PACKAGE}.model.{name}" for name in ("fit", "certificate", "alternatives")}
    assert [circle for circle in circles(sources()) if not circle <= allowed] == []


def test_the_check_sees_a_lazy_circle():
    files = {
        Path(PACKAGE, "a", "__init__.py"): "from . import b",
        Path(PACKAGE, "a", "b.py"): "def f():\n    from pysubshrink.a import g",
    }
    assert circles(files) == [{f"{PACKAGE}.a", f"{PACKAGE}.a.b"}]
