import numpy as np
import pytest

import brute_force
import pysubshrink as ss
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import refit, search, standardize
from pysubshrink.search.squares.dfo import loss as losses
from pysubshrink.search.squares.dfo.continuation import swap_half
from pysubshrink.search.squares.dfo.descent import descend, new_point, threshold


def dfo(problem, name, lams, k_max, **options):
    return search(problem, PENALTIES[name], lams, k_max, SearchOptions("dfo", **options))


def grid(problem, name):
    top = PENALTIES[name].default_lams(problem, 20)[0]
    return np.zeros(1) if name == "none" else top * np.array([1.5, 0.6, 0.2, 0.03, 1e-3, 0.0])


def dense(point, m):
    beta = np.zeros(len(point.u))
    beta[point.support[:m]] = point.beta[:m]
    return beta


def wide_problem(n=30, p=80):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    return X, X[:, :5].sum(axis=1) + 2 * rng.normal(size=n)


def assert_sound(problem, name, surface):
    """Every cell is feasible, exact on its support, stored at its size, and no worse than k − 1."""
    assert (np.diff(surface.objective, axis=1) <= 0).all()
    for (row, k), size in np.ndenumerate(surface.sizes):
        lam, cell = surface.lams[row], surface.solution(row, k)
        assert len(set(cell.support)) == np.count_nonzero(cell.beta) == size <= k
        assert surface.sizes[row, size] == size
        reached = brute_force.objective(
            problem.Z.Z[:, cell.support], problem.y, cell.beta, name, lam
        )
        exact = refit(problem, PENALTIES[name], lam, cell.support).objective
        assert [cell.objective, reached] == pytest.approx([exact, exact], abs=1e-9 * problem.yy)


@pytest.mark.parametrize("name", PENALTIES)
def test_proposition_1_thresholding_solves_the_sparse_proximal_problem(name):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        u = rng.normal(size=5).round(rng.choice([0, 8]))  # whole numbers bring ties and zeros
        lam = rng.choice([0.0, 0.3, 1.0, 2.5])
        truth = brute_force.best_objectives(np.eye(5), u, name, lam, 5)
        for k in range(1, 6):
            point = new_point(5, k)
            point.u[:] = u
            beta = dense(point, threshold(point, k, PENALTIES[name].code, lam, 0.0))
            assert np.count_nonzero(beta) <= k
            reached = brute_force.objective(np.eye(5), u, beta, name, lam)
            assert reached == pytest.approx(truth[k], abs=1e-10)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("ratio", [1.0, 1.1, 3.0])
def test_proposition_2_each_step_descends_and_steps_shrink_at_the_stated_rate(name, ratio):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        problem = standardize(Data(*brute_force.awkward_problem(seed)))
        Z, y, k = problem.Z.Z, problem.y, int(rng.integers(1, 4))
        lam, smallest = rng.choice(grid(problem, name)), np.linalg.norm(Z, 2) ** 2
        loss, point = losses.new_loss(problem, k), new_point(problem.p, k)
        loss = loss._replace(lipschitz=ratio * loss.lipschitz)
        point.support[:], point.beta[:] = rng.permutation(problem.p)[:k], rng.normal(size=k)
        m, betas = k, [dense(point, k)]
        for _ in range(60):
            m = descend(loss, point, m, k, PENALTIES[name].code, lam, 0.0, 1)
            betas.append(dense(point, m))
        values = np.array([brute_force.objective(Z, y, beta, name, lam) for beta in betas])
        moves = np.sum(np.diff(betas, axis=0) ** 2, axis=1)
        slack, margin = 1e-12 * values[0], (ratio - 1) * smallest / 2
        assert (-np.diff(values) >= margin * moves - slack).all()
        rate = margin * np.minimum.accumulate(moves) * np.arange(1, 61)
        assert (rate <= values[0] - values[-1] + slack).all()

        # It ends at a first-order stationary point: thresholding a gradient step returns it.
        beta = dense(point, descend(loss, point, m, k, PENALTIES[name].code, lam, 1e-22, 10**6))
        point.u[:] = beta + (y - Z @ beta) @ Z / loss.lipschitz
        m = threshold(point, k, PENALTIES[name].code, lam / loss.lipschitz, 0.0)
        np.testing.assert_allclose(Z @ dense(point, m), Z @ beta, atol=1e-7)


@pytest.mark.parametrize("shape", [(20, 50), (50, 20), (320, 400), (400, 320)])
def test_the_step_is_set_by_the_largest_singular_value(shape):
    problem = standardize(Data(*wide_problem(*shape)))
    truth = np.linalg.norm(problem.Z.Z, 2) ** 2
    assert losses.new_loss(problem, 3).lipschitz == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize(("p", "m", "moves"), [(20, 6, 3), (20, 1, 1), (7, 6, 1), (6, 6, 0)])
def test_a_random_swap_moves_half_of_the_coefficients_to_any_free_column(p, m, moves):
    rng, gone, come = np.random.default_rng(0), set(), set()
    for _ in range(200):
        point = new_point(p, m)
        point.support[:], point.beta[:] = np.arange(m), np.arange(m) + 1
        assert swap_half(point, m, rng.random((m, 2))) == moves
        beta = dense(point, m)
        assert sorted(beta[beta != 0]) == list(range(1, m + 1))
        assert np.count_nonzero(beta[m:]) == moves
        gone.update(np.flatnonzero(beta[:m] == 0))
        come.update(np.flatnonzero(beta[m:]))
    assert (len(gone), len(come)) == (m if moves else 0, p - m)


@pytest.mark.parametrize("name", PENALTIES)
def test_cells_are_sound_and_mostly_equal_brute_force(name):
    gaps = []
    for seed in range(15):
        problem = standardize(Data(*brute_force.awkward_problem(seed)))
        surface = dfo(problem, name, grid(problem, name), 6)
        assert_sound(problem, name, surface)
        for lam, found in zip(surface.lams, surface.objective, strict=True):
            truth = brute_force.best_objectives(problem.Z.Z, problem.y, name, lam, len(found) - 1)
            gaps.extend(((found - truth) / problem.yy)[truth < truth[0]])
    assert min(gaps) > -1e-9
    assert np.mean(np.array(gaps) < 1e-9) > 0.9


@pytest.mark.parametrize("name", PENALTIES)
def test_orthogonal_columns_are_solved_exactly_without_random_swaps(name):
    X, y = wide_problem(30, 6)
    problem = standardize(Data(np.linalg.qr(X - X.mean(axis=0))[0], y))
    surface = dfo(problem, name, grid(problem, name), 6, effort=0)
    truth = [brute_force.best_objectives(problem.Z.Z, problem.y, name, x, 6) for x in surface.lams]
    np.testing.assert_allclose(surface.objective, truth, rtol=1e-9)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("spread", [1, 8])
def test_unstandardised_columns_give_sound_cells_on_a_grid_or_a_lone_lambda(name, spread):
    for seed in range(10):
        X, y = brute_force.awkward_problem(seed)
        X *= 10 ** np.random.default_rng(seed).uniform(-spread, spread, size=X.shape[1])
        problem = standardize(Data(X, y, standardize=False))
        for lams in (grid(problem, name), grid(problem, name)[-3:][:1]):
            surface = dfo(problem, name, lams, 8)
            assert_sound(problem, name, surface)
            assert surface.sizes[-1, -1] > 0


@pytest.mark.parametrize("name", PENALTIES)
def test_more_columns_in_a_model_than_rows_give_sound_cells(name):
    problem = standardize(Data(*wide_problem(8, 30)))
    surface = dfo(problem, name, grid(problem, name), 12)
    assert_sound(problem, name, surface)
    assert surface.objective[-1, -1] < 1e-9 * problem.yy


@pytest.mark.parametrize("name", PENALTIES)
def test_nothing_to_fit_gives_the_zero_model(name):
    X, y = wide_problem()
    for data, k_max in [(Data(X, y), 0), (Data(X, 0 * y + 2), 3), (Data(0 * X + 2, y), 3)]:
        problem = standardize(data)
        surface = dfo(problem, name, grid(problem, name), k_max)
        assert not surface.sizes.any()
        assert (surface.objective == problem.yy / 2).all()


def test_random_swaps_help_and_follow_the_seed():
    problem = standardize(Data(*wide_problem()))

    def run(**options):
        return dfo(problem, "l2", grid(problem, "l2"), 10, **options).objective

    assert np.array_equal(run(seed=1), run(seed=1))
    assert not np.array_equal(run(seed=1), run(seed=2))
    assert np.array_equal(run(effort=0, seed=1), run(effort=0, seed=2))
    assert run(effort=10).sum() < run(effort=0).sum()


def test_the_units_of_y_do_not_change_the_supports():
    X, y = wide_problem()
    problems = [standardize(Data(X, y * unit)) for unit in (2.0**-30, 2.0**30)]
    small, large = (dfo(problem, "l1", grid(problem, "l1"), 8) for problem in problems)
    assert np.array_equal(small.supports, large.supports)


def test_a_few_rows_of_the_gram_matrix_give_the_answer_of_all(monkeypatch):
    problem = standardize(Data(*wide_problem()))
    whole = dfo(problem, "l1", grid(problem, "l1"), 5)
    monkeypatch.setattr(losses, "GRAM_ENTRIES", 0)
    assert losses.new_loss(problem, 5).rows.shape == (20, 80)
    np.testing.assert_allclose(dfo(problem, "l1", whole.lams, 5).objective, whole.objective)


def test_a_cross_validated_fit_finds_a_clear_signal_on_any_number_of_threads():
    X, noise = wide_problem(60, 40)
    model = ss.SubsetShrinkage(50 * X[:, [3, 17]].sum(axis=1) + noise, X)
    one, two = (model.fit(k=2, method="dfo", n_jobs=n, progress=False) for n in (1, 2))
    assert np.flatnonzero(one.params.to_numpy()[1:]).tolist() == [3, 17]
    assert one.params.equals(two.params)
