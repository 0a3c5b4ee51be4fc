"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, and find what compiled ones find."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from pysubshrink.certify import Limits, SquaresGoal, prove
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import search, standardize

DESIGNS = ("plain", "degenerate")
SEARCHES = ("swap", "groups", "dfo")


def objectives(design, how):
    """For each penalty: the objectives of a search, and the bounds of proofs."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20, 8))
    y = X[:, :3].sum(axis=1) + rng.normal(size=20)
    if design == "degenerate":  # kernels divide by zero here, which plain Python would refuse
        X[:, 6], X[:, 7] = X[:, 0], 1.0
    problem = standardize(Data(X, y, groups=np.arange(8) // 2 if how == "groups" else None))
    options = SearchOptions("dfo" if how == "dfo" else "swap")
    found = []
    for penalty in PENALTIES.values():
        lams = np.zeros(1) if penalty.name == "none" else np.array([50.0, 1.0, 0.01, 0.0])
        found += search(problem, penalty, lams, 3, options).objective.ravel().tolist()
        if how != "dfo":
            for lam in lams:  # the larger λ go to the shrunk tree, and 0 to leaps and bounds
                goal = SquaresGoal(problem, penalty, lam, 3)
                proof = prove(goal, goal.refit(np.zeros(0, int)), "native", Limits(gap=1e-9))
                found += [proof.lower_bound, proof.solution.objective]
    return found


@pytest.fixture(scope="module")
def interpreted():
    """As JSON, which no test can alter."""
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    return subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})


@pytest.mark.parametrize("how", SEARCHES)
@pytest.mark.parametrize("design", DESIGNS)
def test_plain_python_gives_the_compiled_answers_without_warnings(interpreted, design, how):
    found = json.loads(interpreted)[design][how]
    assert found == pytest.approx(objectives(design, how), rel=1e-7)


if __name__ == "__main__":
    from numba.extending import is_jitted

    from pysubshrink.search.squares.walks import run_walks

    assert not is_jitted(run_walks)
    print(json.dumps({each: {how: objectives(each, how) for how in SEARCHES} for each in DESIGNS}))
