"""Compile all the code ahead of its first use, by tiny fits and proofs.

Numba compiles one function at a time in a process, so each exercise has a process of its own and
leaves its code in the cache on disk.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pysubshrink.basics.jit import can_cache
from pysubshrink.model import SubsetShrinkage
from pysubshrink.tuning.threads import Workers

_SCRIPT = """
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from pysubshrink import warming
getattr(warming, sys.argv[2])()
"""


def warm_up() -> None:
    """Compile every search and solver now, on all cores, so that no later fit or proof waits.

    Call it once after installing, or while building an image. The code is kept on disk for later
    processes, and what is there already is not compiled again.
    """
    if not can_cache():
        raise PermissionError(
            "Compiled code cannot be kept, because neither the package's folder nor your cache "
            "folder can be written. Set NUMBA_CACHE_DIR to one that can, now and for later runs."
        )
    for label, exercises in STAGES.items():
        Workers().run([partial(_run_apart, exercise) for exercise in exercises], label)


def _run_apart(exercise: Callable[[], None]) -> None:
    # R takes its copy of the package off the path once it is imported.
    path = json.dumps([str(Path(__file__).parents[1]), *map(str, sys.path)])
    command = [sys.executable, "-P", "-c", _SCRIPT, path, exercise.__name__]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode != 0:
        raise ChildProcessError(
            f"A process that was compiling ended with status {done.returncode}. If memory ran out, "
            f"set LOKY_MAX_CPU_COUNT=1 to run one at a time.\n{done.stderr}".strip()
        )


def _model(family: str = "gaussian", **options: Any) -> SubsetShrinkage:
    random = np.random.default_rng(0)
    X = random.normal(size=(60, 8))
    X[:, -1] = 0  # see _prove_constrained
    y = X[:, :3].sum(axis=1) + 2 * random.normal(size=60)
    # Every other family shares the code of one of the last two.
    responses = {"gaussian": y, "binomial": y > 0, "multinomial": np.digitize(y, [0, 1])}
    return SubsetShrinkage(responses[family], X, family=family, **options)


def _fit_likelihood() -> None:
    _model("binomial").fit(k_max=3, n_lambda=3, cv=2).summary()


def _fit_classes() -> None:
    _model("multinomial").fit(k_max=3, n_lambda=3, cv=2).summary()
    _model("multinomial", exclusive=[["x1", "x2"]]).fit(k=2, lam=0.1)
    intervals = [[0, 2, 1], [1, 4, 1], [0, 3, 1], [0, 5, 0]]  # their baseline has code of its own
    SubsetShrinkage(intervals, [1, 2, 0, 1], family="cox").fit(k=1, lam=0.1)


def _fit_squares() -> None:
    _model().fit(k_max=3, n_lambda=3, cv=2).summary()
    _model().fit(k=2, lam=0.1, method="dfo")
    _model(groups=[0, 0, 1, 1, 2, 2, 3, 3]).fit(k_max=3, n_lambda=3, cv=2)


def _fit_constrained() -> None:
    _model(exclusive=[["x1", "x2"]]).fit(k=2, lam=0.1)


def _prove_likelihood() -> None:
    _model("binomial").fit(k=2, lam=0.1).certify()


def _prove_classes() -> None:
    _model("multinomial").fit(k=2, lam=0.1).certify()


def _prove_squares() -> None:
    _model().fit(k=2, lam=1.0).certify()
    _model(penalty="none").fit(k=2).certify()


def _prove_constrained() -> None:
    """A parent that is constant takes a solver of its own."""
    _model(hierarchy={"x1": ["x8"]}).fit(k=2, lam=0.1).certify()


def _list_subsets() -> None:
    _model(penalty="none").fit_path(k_max=3).alternatives(2)
    _model().fit(k=2, lam=1.0).alternatives(2)


# A proof starts from a fit. If both ran at once, each would compile the search.
STAGES = {
    "Compiling the searches": (_fit_classes, _fit_likelihood, _fit_squares, _fit_constrained),
    "Compiling the proofs": (
        _prove_classes,
        _prove_likelihood,
        _prove_squares,
        _list_subsets,
        _prove_constrained,
    ),
}
