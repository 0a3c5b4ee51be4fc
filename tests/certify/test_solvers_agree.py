import pytest

import pysubshrink as ss
from optional import require


@pytest.mark.parametrize(
    ("penalty", "lam"), [("l1", 0.4), ("l2", 0.6), ("ridge", 0.1), ("none", 0)]
)
@pytest.mark.parametrize(("n", "p"), [(10, 14), (40, 12)])
def test_the_three_solvers_prove_the_same_optimum(penalty, lam, n, p):
    require("gurobipy")
    require("pyscipopt")
    sim = ss.datasets.example1(n=n, p=p, k=3, rho=0.6, snr=2, seed=n)
    fit = ss.SubsetShrinkage(sim.y, sim.X, penalty=penalty).fit(k=3, lam=lam, effort=0)
    native, *others = (fit.certify(solver=solver) for solver in ("native", "gurobi", "scip"))
    assert native.optimal
    for other in others:
        assert other.optimal
        assert other.upper_bound == pytest.approx(native.upper_bound, rel=1e-4)
        assert other.lower_bound <= native.upper_bound * (1 + 1e-9)
