"""Tables with gaps: the coverage and cost of imputations, and the error of each remedy.

python benchmarks/gaps.py ../shared
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.impute import KNNImputer
from sklearn.metrics import log_loss, root_mean_squared_error
from threadpoolctl import threadpool_limits

import pysubshrink as ss
from measuring import header, row, seconds
from pysubshrink.families import FAMILIES

M = 5
EFFECT = 0.5


def simulated(rng: np.random.Generator, n: int, p: int) -> pd.DataFrame:
    """Correlated columns, of which the exposure x0 and two others matter."""
    X = rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n, 1))
    frame = pd.DataFrame(X).add_prefix("x")
    return frame.assign(y=EFFECT * X[:, 0] + X[:, 1] - 0.5 * X[:, 2] + rng.normal(size=n))


def by_regression(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """x0 drawn from its Bayesian linear regression on the rest, as by mice's method "norm"."""
    x, seen = frame["x0"].to_numpy(), frame["x0"].notna().to_numpy()
    Z = np.column_stack([np.ones(len(x)), frame.drop(columns="x0")])
    slopes, (squares,), rank, _ = np.linalg.lstsq(Z[seen], x[seen], rcond=None)
    variance = squares / rng.chisquare(seen.sum() - rank)
    slopes = rng.multivariate_normal(slopes, variance * np.linalg.inv(Z[seen].T @ Z[seen]))
    return frame.assign(x0=np.where(seen, x, rng.normal(Z @ slopes, np.sqrt(variance))))


def coverage(draws: int) -> None:
    """The exposure is missing more often where y is high, which biases the complete rows."""
    rng, found = np.random.default_rng(0), []
    for _ in range(draws):
        frame = simulated(rng, 300, 8)
        frame["x0"] = frame["x0"].mask(rng.random(len(frame)) < expit(frame["y"] - 1))
        frames = [by_regression(frame, rng) for _ in range(M)]
        fits = [ss.subshrink("y ~ .", data, keep="x0").fit(2, 0.0) for data in (frames, frame)]
        found.append([fit.effects(n_jobs=1).summary_frame().loc["x0"] for fit in fits])
    header(f"95% intervals for an effect of {EFFECT}, {draws} draws", "rows", "cover", "estimate")
    for name, rows in zip([f"{M} imputations", "complete"], zip(*found, strict=True), strict=True):
        table = pd.DataFrame(rows)
        covers = (table["ci_lower"] <= EFFECT) & (table["ci_upper"] >= EFFECT)
        row(name, f"{covers.mean():.1%}", f"{table['coef'].mean():.3f}")


def cost() -> None:
    header(f"CPU seconds of the default fit to {M} imputations", "family", "stacked", "one by one")
    rng = np.random.default_rng(0)
    frame = simulated(rng, 300, 30)
    noises = (rng.normal(size=(M, len(frame))) * (rng.random(len(frame)) < 0.3)).tolist()
    frames = [frame.assign(x0=frame["x0"] + noise) for noise in noises]
    responses = {"gaussian": "y", "binomial": "I(y > 0)", "cox": "Surv(np.exp(-y), y > -1)"}
    for family, response in responses.items():

        def fit(data: Any, formula: str = f"{response} ~ .", family: str = family) -> None:
            ss.subshrink(formula, data, family=family).fit(n_jobs=1)

        fit(frames[0])  # loads the compiled code
        stacked, apart = seconds(lambda: fit(frames)), seconds(lambda: list(map(fit, frames)))
        row(family, f"{stacked:.2f}", f"{apart:.2f}")


def tables(shared: Path) -> Iterator[tuple[str, pd.DataFrame, str, int]]:
    """The name, the rows with their response as `y`, the family and the number of splits."""
    pbc = pd.read_csv(shared / "data/studies/pbc_raw.csv.xz").rename(columns={"time": "y"})
    yield "pbc_raw", pbc.drop(columns="id").assign(status=pbc["status"] == 2), "cox", 4
    credit = pd.read_csv(shared / "data/studies/credit.csv.xz")
    yield "credit", credit.assign(y=credit.pop("Status") == "bad"), "binomial", 1
    ames = pd.read_csv(shared / "data/ames_raw.csv").drop(columns=["Order", "PID"])
    price = np.log(ames.pop("SalePrice"))
    yield "Ames", ames.assign(y=price), "gaussian", 1
    colon = pd.read_csv(shared / "data/binary/colon.csv.xz")
    y, draws = colon.pop("tumour"), np.random.default_rng(0).random(colon.shape)
    for share in (0.01, 0.1):
        yield f"colon, {share:.0%} blank", colon.mask(draws < share).assign(y=y), "binomial", 4


def hot_deck(frame: pd.DataFrame, train: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Numbers come from the nearest row of a bootstrap of the training rows, without seeing y."""
    numbers = frame.drop(columns="y").select_dtypes("number")
    centre, spread = numbers[train].mean(), numbers[train].std()
    scaled = ((numbers - centre) / spread).to_numpy()
    donors = scaled[rng.choice(np.flatnonzero(train), train.sum())]
    filled = KNNImputer(n_neighbors=1).fit(donors).transform(scaled)
    drawn = pd.DataFrame(filled, frame.index, numbers.columns) * spread + centre
    others = frame.drop(columns=numbers.columns)
    text = others.select_dtypes(exclude=["number", "bool"]).columns
    return pd.concat([drawn, others.fillna(dict.fromkeys(text, "missing"))], axis=1)


def error(family: str, train: Any, test: Any, rows: pd.DataFrame, **options: Any) -> float:
    """A row that the fit cannot predict gets the mean fitted value."""
    formula = "Surv(y, status) ~ ." if family == "cox" else "y ~ ."
    fit = ss.subshrink(formula, train, family=family, **options).fit(
        cv=5, repeats=1, k_max=20, n_jobs=1
    )
    predicted = fit.predict(test, unseen="reference").fillna(fit.fittedvalues.mean()).to_numpy()
    if family == "cox":
        y, ones = rows[["y", "status"]].assign(stratum=0).to_numpy(float), np.ones(len(rows))
        return 1 - FAMILIES["cox"].ranking(y, predicted, ones, ones.astype(np.intp))
    return float(
        (log_loss if family == "binomial" else root_mean_squared_error)(rows["y"], predicted)
    )


def held_out(shared: Path, count: int = 3) -> None:
    title = "Error on a held-out third: 1 − concordance, log loss, or RMSE of log price"
    header(title, "table", "splits", "dropping", "filling", f"{count} imputations")
    for name, frame, family, splits in tables(shared):
        errors, rng = np.full((splits, 3), np.nan), np.random.default_rng(0)
        for found in errors:
            train = rng.permutation(len(frame)) % 3 > 0
            own, rest = frame[train], frame[~train]
            if len(own.dropna()):
                with suppress(ValueError):  # too few rows are left
                    found[0] = error(family, own, rest, rest)
            found[1] = error(family, own, rest, rest, missing="impute")
            frames = [hot_deck(frame, train, rng) for _ in range(count)]
            found[2] = error(family, [f[train] for f in frames], [f[~train] for f in frames], rest)
        row(name, splits, *("no fit" if np.isnan(e) else f"{e:.3f}" for e in errors.mean(axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--only", choices=["coverage", "cost", "error"])
    arguments = parser.parse_args()
    parts = {
        "coverage": lambda: coverage(300),
        "cost": cost,
        "error": lambda: held_out(arguments.shared),
    }
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for part in [arguments.only] if arguments.only else parts:
            parts[part]()
