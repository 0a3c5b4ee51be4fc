"""Start–stop Cox and Fine–Gray: the default fit beside cv.glmnet, and how its cost grows with rows.

    python benchmarks/risks.py [--rows 5000 50000]

Times are CPU seconds on one thread, the least of three beside glmnet. It gets our columns, Efron's
rule and ten folds of whole subjects. The simulated rows have 20 columns, of which 3 matter, and no
tied times. Their fit has k = 5 and λ = 1. Memory is the peak that Python allocates in it.
"""

import argparse
import subprocess
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds

STUDIES = Path(__file__).resolve().parents[2] / "shared/data/studies"
FORMULAS = {
    "heart": "Surv(start, stop, event) ~ age + year + surgery + transplant",
    "cgd": "Surv(tstart, tstop, status) ~ treat + sex + age + height + weight + inherit"
    " + steroids + propylac + hos.cat",
}
GLMNET = """
suppressMessages({library(glmnet); library(survival)})
given <- commandArgs(TRUE); data <- read.csv(given[1])
frame <- model.frame(as.formula(given[2]), data)
set.seed(0); folds <- sample(rep_len(1:10, max(data$id)))[data$id]
x <- model.matrix(terms(frame), frame)[, -1]
run <- function() cv.glmnet(x, frame[[1]], family = "cox", foldid = folds, cox.ties = "efron")
cat(min(replicate(3, sum(system.time(run())[1:2]))), sum(coef(run(), s = "lambda.min") != 0))
"""
KINDS = {
    "right-censored": ("Surv(stop, cause == 1)", {"family": "cox"}),
    "start–stop": ("Surv(start, stop, cause == 1)", {"family": "cox"}),
    "Fine–Gray": ("Surv(stop, cause)", {"family": "fine_gray", "event": 1}),
}


def beside_glmnet(name: str, folder: Path) -> None:
    file, formula = folder / f"{name}.csv.xz", FORMULAS[name]
    data = pd.read_csv(file)

    def fit() -> ss.Fit:
        return ss.subshrink(formula, data, family="cox", cluster="id").fit(n_jobs=1)

    size, ours = len(fit().selected), seconds(fit, 3)
    command = ["Rscript", "-e", GLMNET, str(file), formula]
    theirs, their_size = subprocess.check_output(command, text=True).split()
    row(name, f"{ours:.2f}", f"{float(theirs):.2f}", size, their_size)


def simulated(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 20))).add_prefix("x")
    waits = rng.exponential(size=(n, 3))
    waits[:, 1] *= np.exp((data.x0 - data.x1 + data.x2) / 2)
    start = rng.uniform(0, 2, n)
    return data.assign(start=start, stop=start + waits.min(axis=1) + 1e-3, cause=waits.argmin(1))


def fit_of(kind: str, data: pd.DataFrame) -> None:
    response, options = KINDS[kind]
    terms = " + ".join(data.filter(like="x"))
    ss.subshrink(f"{response} ~ {terms}", data, **options).fit(k=5, lam=1, n_jobs=1)


def growth(kind: str, n: int) -> None:
    run = partial(fit_of, kind, simulated(n))
    time = seconds(run, 2)
    tracemalloc.start()
    run()
    row(kind, f"{n:,}", f"{time:.3f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f}")
    tracemalloc.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[5000, 50000])
    parser.add_argument("--studies", type=Path, default=STUDIES)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        header(
            "Beside cv.glmnet", "table", "our seconds", "cv.glmnet's", "our columns", "its columns"
        )
        for name in FORMULAS:
            beside_glmnet(name, arguments.studies)
        header("Ten times the rows", "times", "rows", "seconds", "MB")
        for kind in KINDS:
            for n in arguments.rows:
                growth(kind, n)
