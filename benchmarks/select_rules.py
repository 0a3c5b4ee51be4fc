"""Error and model size of each `select` on the paper's examples, and the theory's constants.

    python benchmarks/select_rules.py calibrate
    python benchmarks/select_rules.py report

The error is ‖Xβ̂ − Xβ‖² / ‖Xβ‖². The two parts use different seeds. All runs on one thread.
"""

import argparse
from collections.abc import Callable
from itertools import product
from time import process_time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from pysubshrink.datasets import Simulation, example1, example2
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import pose
from pysubshrink.tuning import Grid, Workers, theory_scores
from pysubshrink.tuning.theory import Constants, complexity


class Setting(NamedTuple):
    example: Callable[..., Simulation]
    n: int
    p: int
    rho: float
    snr: float

    def draw(self, seed: int) -> Simulation:
        return self.example(n=self.n, p=self.p, rho=self.rho, snr=self.snr, seed=seed)

    def __str__(self) -> str:
        return f"{self.example.__name__[-1]}, {self.n} × {self.p}, {self.rho}, {self.snr}"


SETTINGS = [
    Setting(example1, 50, 100, 0.5, 1),
    Setting(example1, 50, 100, 0.5, 3),
    Setting(example2, 50, 100, 0.2, 2),
    Setting(example1, 100, 1000, 0.2, 2),
    # The last two are not the paper's: a strong signal, and more rows than columns.
    Setting(example1, 100, 200, 0.5, 10),
    Setting(example1, 200, 30, 0.5, 1),
]
REPORT_SEEDS = range(15)
CALIBRATION_SEEDS = range(1000, 1010)
N_LAMBDA = 20

A_VALUES = (0.125, 0.25, 0.5, 0.75, 1.0, 1.5)
B_VALUES = (0.125, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0)
K_MAX = 20


def error(data: Simulation, fitted: np.ndarray) -> float:
    signal = data.X @ data.beta
    return float(np.sum((fitted - signal) ** 2) / (signal @ signal))


def try_constants(data: Simulation, penalty: str, a_values: tuple) -> np.ndarray:
    """The error and the size, as [σ true or estimated, a, b, 2]. One search serves every b."""
    problem = pose(Data(data.X, data.y))
    grid = Grid(PENALTIES[penalty], np.zeros(1), K_MAX, SearchOptions())
    sigmas = data.sigma, problem.noise_level()
    results = []
    for sigma, a in product(sigmas, a_values):
        _, value, _, surface = theory_scores(
            problem, grid, Workers(1, False), sigma=sigma, constants=Constants(a, 0.0), k_min=0
        )
        for b in B_VALUES:
            priced = value + b * sigma**2 * complexity(np.arange(K_MAX + 1), problem.p)
            best = surface.solution(*np.unravel_index(np.argmin(priced), priced.shape))
            intercept, coefficients = problem.to_original(best)
            results.append((error(data, intercept + data.X @ coefficients), len(best.support)))
    return np.reshape(results, (len(sigmas), len(a_values), len(B_VALUES), 2))


def calibrate() -> None:
    """Take the pair with the least error, over every setting and both sources of σ."""
    for penalty, a_values in [("l2", A_VALUES), ("l1", A_VALUES), ("none", (None,))]:
        means = np.array(
            [
                np.mean([try_constants(s.draw(i), penalty, a_values) for i in CALIBRATION_SEEDS], 0)
                for s in SETTINGS
            ]
        )
        errors = np.exp(np.log(means[..., 0]).mean(axis=(0, 1)))  # so every setting counts alike
        sizes = means[..., 1].mean(axis=(0, 1))
        print(f"\n{penalty}: error (size), with a down and b across\n{'':6}", end="")
        print(*(f"{b:>12}" for b in B_VALUES))
        for a, *row in zip(a_values, errors, sizes, strict=True):
            print(f"{a!s:6}", *(f"{e:.3f} ({s:4.1f})" for e, s in zip(*row, strict=True)), sep=" ")
        i, j = np.unravel_index(np.argmin(errors), errors.shape)
        print(f"chosen: a = {a_values[i]}, b = {B_VALUES[j]}", flush=True)


def measure(data: Simulation, penalty: str) -> list[tuple[float, int, float]]:
    """The error, the size and the seconds of each column of the report."""
    model = ss.SubsetShrinkage(data.y, data.X, penalty=penalty)
    rules = [{"select": select, "n_lambda": N_LAMBDA} for select in ("cv", "bic", "ebic")]
    rules[0]["repeats"] = 1
    rules += [{"select": "theory"}, {"select": "theory", "sigma": data.sigma}]
    results = []
    for options in rules:
        start = process_time()
        fit = model.fit(n_jobs=1, progress=False, **options)
        seconds = process_time() - start
        results.append((error(data, fit.fittedvalues.to_numpy()), len(fit.selected), seconds))
    return results


def report() -> None:
    names = ["example, n × p, ρ, SNR", "penalty", "cv", "bic", "ebic", "theory", "theory, true σ"]
    print("| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")
    seconds = np.zeros(len(names) - 2)
    for setting, penalty in product(SETTINGS, ["l2", "l1", "none"]):
        runs = np.array([measure(setting.draw(seed), penalty) for seed in REPORT_SEEDS])
        errors, sizes, times = runs.mean(axis=0).T
        se = runs[:, :, 0].std(axis=0, ddof=1) / np.sqrt(len(runs))
        cells = map("{:.3f} ± {:.3f} ({:.0f})".format, errors, se, sizes)
        print(f"| {setting} | {penalty} | " + " | ".join(cells) + " |", flush=True)
        seconds += times
    print(
        "| time, as a share of cv's | | "
        + " | ".join(f"{s:.0%}" for s in seconds / seconds[0])
        + " |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["calibrate", "report"])
    part = {"calibrate": calibrate, "report": report}[parser.parse_args().part]
    with threadpool_limits(1):
        part()
    print(f"\n{process_time():.0f} CPU seconds")
