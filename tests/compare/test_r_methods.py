"""Each R adapter against a direct Rscript call, and against a known signal."""

import os
import subprocess

import numpy as np
import pytest

from pysubshrink.compare.method import Task
from pysubshrink.compare.r import R_METHODS

NAMES = ["adaptive_enet", "mnet", "sslasso", "horseshoe", "ebreg", "glmnet", "l0learn"]
SIGNAL = [1, 4, 7]

# Packages that standardise for themselves get the raw x, and all give their own intercept if they
# have one. `best` takes a matrix with a model in each column, the intercept first.
PRELUDE = """
train <- as.matrix(read.table("train.txt")); x <- train[, -1]; y <- train[, 1]
held <- as.matrix(read.table("held.txt"))
n <- nrow(x); p <- ncol(x)
sx <- apply(x, 2, sd) * sqrt(1 - 1 / n); sy <- sd(y) * sqrt(1 - 1 / n)
z <- scale(x, scale = sx); u <- (y - mean(y)) / sy
raw <- function(b) { b <- as.matrix(b) * sy / sx; rbind(mean(y) - colMeans(x) %*% b, b) }
best <- function(B) B[, which.min(colSums((held[, 1] - cbind(1, held[, -1]) %*% B)^2))]
over <- function(values, f) do.call(cbind, lapply(values, function(v) as.matrix(f(v))))
set.seed(11)
"""
DIRECT = {
    "glmnet": "answer <- best(as.matrix(coef(glmnet::glmnet(x, y))))",
    "mnet": """answer <- best(sy * over(1:15, function(i) coef(ncvreg::ncvreg(
        x, y / sy, alpha = i / 15, lambda.min = 0.01, max.iter = 1e5))))""",
    "adaptive_enet": """
        net <- function(...) best(raw(over(10^(1 - 4 * 0:14 / 14), function(l2)
            gcdnet::gcdnet(z, u, method = "ls", lambda2 = l2, ...)$beta)))
        answer <- net(pf = 1 / (abs(net()[-1] * sx / sy) + 1 / n)^3, lambda.factor = 1e-5)""",
    "sslasso": 'answer <- best(raw(SSLASSO::SSLASSO(z, u, variance = "unknown")$beta))',
    "l0learn": """answer <- best(as.matrix(coef(L0Learn::L0Learn.fit(
        x, y, penalty = "L0L2", algorithm = "CDPSI", nGamma = 15, maxSuppSize = 50))))""",
    "horseshoe": """answer <- raw(horseshoe::horseshoe(
        u, z, method.tau = "truncatedCauchy", method.sigma = "Jeffreys")$BetaHat)""",
    "ebreg": """
        f <- function(s) ifelse(s < n - 1, -0.05 * s * log(p), -Inf)
        for (i in 1:10) {
            o <- try(ebreg::ebreg(u, z, z, TRUE, .99, .005, NULL, FALSE, c(0.01, 4), f, 5000, TRUE))
            if (is.list(o)) break
        }
        answer <- raw(o$beta.mean)""",
}


def installed(name):
    """The method. CI has glmnet, and none of the other packages."""
    method = R_METHODS[name]
    if lack := method.missing():
        if name == "glmnet" and os.environ.get("CI"):
            pytest.fail(f"CI needs {lack}")
        pytest.skip(f"{name} needs {lack}")
    return method


def problem(n, p, noise):
    """Columns far from zero, with spreads from 0.01 to 100, of which three matter equally."""
    rng = np.random.default_rng(5)
    spread = 10 ** rng.uniform(-2, 2, p)
    X = (rng.normal(size=(2 * n, p)) + rng.uniform(-20, 20, p)) * spread
    beta = np.zeros(p)
    beta[SIGNAL] = np.array([300, -300, 300]) / spread[SIGNAL]
    y = 5000 + X @ beta + 300 * noise * rng.normal(size=2 * n)
    return Task(X[:n], y[:n], validation=(X[n:], y[n:]), seed=11), beta


def rscript(code, task, folder):
    np.savetxt(folder / "train.txt", np.column_stack([task.y, task.X]))
    np.savetxt(folder / "held.txt", np.column_stack(task.validation[::-1]))
    save = '\nwriteLines(sprintf("%.17g", answer), "answer.txt")\n'
    (folder / "direct.R").write_text(PRELUDE + code + save)
    done = subprocess.run(["Rscript", "direct.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.loadtxt(folder / "answer.txt")


@pytest.mark.parametrize("name", NAMES)
def test_adapter_gives_the_coefficients_of_a_direct_rscript_call(name, tmp_path):
    method = installed(name)
    task, _ = problem(40, 20 if name == "horseshoe" else 50, noise=0.5)
    expected = rscript(DIRECT[name], task, tmp_path)
    estimate = method.fit(task)
    assert np.all(expected[1:][SIGNAL] != 0)
    units = task.X.std(axis=0) / task.y.std()
    # The horseshoe's chain amplifies the standardisation's last digit up to its Monte Carlo error.
    tolerance = 5e-3 if name == "horseshoe" else 1e-6
    np.testing.assert_allclose(estimate.coef * units, expected[1:] * units, atol=tolerance)
    centre = task.X.mean(axis=0)
    at_centre = expected[0] + centre @ expected[1:]
    assert estimate.intercept + centre @ estimate.coef == pytest.approx(at_centre)


@pytest.mark.parametrize("name", NAMES)
def test_strong_signal_is_recovered_in_uncentred_unequally_scaled_columns(name, capfd):
    task, beta = problem(60, 30, noise=0.1)
    task.X[:, 0] = task.validation[0][:, 0] = 7.0
    estimate = installed(name).fit(task)
    X, _ = task.validation
    np.testing.assert_allclose(estimate.coef[SIGNAL], beta[SIGNAL], rtol=0.08)
    assert np.mean((estimate.intercept + X @ estimate.coef - 5000 - X @ beta) ** 2) < 30**2
    assert estimate.support[SIGNAL].all()
    assert estimate.coef[0] == 0
    if name in ("horseshoe", "ebreg"):
        assert list(np.flatnonzero(estimate.support)) == SIGNAL
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["adaptive_enet", "mnet", "sslasso", "glmnet", "l0learn"])
def test_cross_validation_recovers_a_strong_signal(name):
    task, beta = problem(45, 20, noise=0.1)
    estimate = installed(name).fit(Task(task.X, task.y, folds=np.arange(45) % 3))
    np.testing.assert_allclose(estimate.coef[SIGNAL], beta[SIGNAL], rtol=0.08)


def test_sslasso_on_tall_data_does_not_depend_on_which_row_is_first():
    method = installed("sslasso")
    task, _ = problem(40, 10, noise=0.5)
    turned = Task(task.X[::-1], task.y[::-1], validation=task.validation)
    np.testing.assert_allclose(method.fit(task).coef, method.fit(turned).coef, rtol=1e-6)


def test_cells_beyond_the_end_of_a_short_path_are_marked_unreached():
    task, _ = problem(60, 10, noise=0.01)
    reached = np.isfinite(installed("glmnet").path(task.X, task.y, {}, 0).intercepts)
    assert len(reached) == 100
    assert reached[:5].all()
    assert not reached[-1]


def test_version_is_the_one_that_r_reports():
    method = installed("glmnet")
    command = ["Rscript", "-e", 'cat(format(packageVersion("glmnet")))']
    assert method.version() == "glmnet " + subprocess.check_output(command, text=True)
