import numpy as np
import pytest

import pysubshrink as ss
from pysubshrink.tuning.choice import choose


def test_ties_go_to_the_smaller_k_and_then_the_larger_lambda():
    error = np.array([[9.0, 5, 2, 1 - 1e-14], [9, 4, 1, 1], [9, 3, 1 - 1e-14, 1]])
    assert choose(error, np.zeros_like(error), "min") == (1, 2)


def test_1se_takes_the_smallest_k_in_reach_at_its_own_best_lambda():
    error = np.array([[9.0, 3.0, 1.9, 1.0], [9, 2.1, 1.5, 1.2]])
    se = np.full_like(error, 50.0)
    se[0, 3] = 1.0  # only the standard error at the minimum counts
    assert choose(error, se, "min") == (0, 3)
    assert choose(error, se, "1se") == (1, 2)


@pytest.mark.parametrize("seed", range(4))
def test_both_rules_can_be_read_off_the_tuning_table(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(50, 8))
    model = ss.SubsetShrinkage(X @ 0.6 ** np.arange(8) + rng.normal(size=50), X)
    least, sparse = (model.fit(cv=5, n_lambda=12, rule=rule) for rule in ("min", "1se"))
    table = least.tuning
    best = table.loc[table.error.idxmin()]
    k = table.k[table.error <= best.error + best.se].min()
    assert (least.k, least.lam) == (best.k, best.lam)
    assert (sparse.k, sparse.lam) == (k, table.lam[table.error[table.k == k].idxmin()])


def test_noise_free_data_gets_no_spare_columns():
    X = np.random.default_rng(0).normal(size=(40, 8))
    fit = ss.SubsetShrinkage(X[:, 1] - 2 * X[:, 4], X, penalty="none").fit()
    assert (fit.k, fit.selected) == (2, ["x2", "x5"])


def test_k_max_grows_only_by_default_and_only_while_a_larger_k_does_better():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(150, 40)), 0.1 * rng.normal(size=150)
    many = ss.SubsetShrinkage(X[:, :20].sum(axis=1) + noise, X, penalty="none")
    grown = many.fit(cv=3)
    assert grown.k < grown.tuning.k.max() < 40
    assert set(grown.selected) >= {f"x{j}" for j in range(1, 21)}
    capped = many.fit(cv=3, k_max=15)
    assert capped.k == capped.tuning.k.max() == 15
    assert "largest tried" in str(capped.summary())
    few = ss.SubsetShrinkage(X[:, 0] + noise, X, penalty="none")
    assert few.fit(cv=3).tuning.k.max() == 15
