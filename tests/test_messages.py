"""Messages carry option names as data, and each door words them."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import pysubshrink
from pysubshrink import SubsetShrinkage
from pysubshrink.basics.messages import Door, option, speaking
from pysubshrink.bridge.wording import RDoor
from pysubshrink.cli.wording import ShellDoor

SHARED = "basics", "design", "families", "fitting", "problem", "search", "tuning", "uncertainty"
# These are reached only from Python, by new rows as arrays, by Dask or by a dict of parents.
PYTHON_ONLY = "encoder.py", "on_dask", "structure/constraints.py"


@pytest.mark.parametrize(
    ("door", "expected"),
    [
        (Door(), ["select='cv'", "lam=2.0", "k_max=3", "standardize=True"]),
        (RDoor(), ['select = "cv"', "lambda = 2", "k_max = 3", "standardize = TRUE"]),
        (ShellDoor(["lam"]), ["--select cv", "--lam 2.0", "--k-max 3", "standardize=True"]),
    ],
)
def test_each_door_words_a_setting(door, expected):
    settings = {"select": "cv", "lam": 2.0, "k_max": np.int64(3), "standardize": True}
    with speaking(door):
        assert [option(*setting) for setting in settings.items()] == expected
    assert option("lam") == "lam"


def texts(node):
    """The strings under `node`, but for docstrings and the wordings given to by_door."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if not is_docstring and getattr(getattr(node, "func", None), "id", None) != "by_door":
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def test_no_shared_message_spells_a_setting_by_hand():
    calls = SubsetShrinkage, SubsetShrinkage.fit, pysubshrink.Fit.certify, pysubshrink.Fit.predict
    names = {name for call in calls for name in inspect.signature(call).parameters}
    by_hand = re.compile(rf"(?<![\w(])({'|'.join(names)})=(?!=)")
    package = Path(pysubshrink.__file__).parent
    found = [
        (file.name, text)
        for layer in SHARED
        for file in (package / layer).rglob("*.py")
        if not any(part in file.as_posix() for part in PYTHON_ONLY)
        for text in texts(ast.parse(file.read_text("utf-8")))
        if by_hand.search(text)
    ]
    assert not found
