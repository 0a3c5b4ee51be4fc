"""The real tables that have a family, as numbers, and their splits into training and test rows."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.families import FAMILIES

FOLDERS = {"numeric": "gaussian", "binary": "binomial", "counts": "poisson", "survival": "cox"}
TRAINING_SHARE = 0.75

Response = Callable[[pd.DataFrame], object]
# The other files: the family, the response, and the columns that are not predictors.
OTHERS: dict[str, tuple[str, Response, list[str]]] = {
    "hitters.csv": ("gaussian", lambda d: np.log(d.Salary), ["Salary", "Unnamed: 0"]),
    "detroit.csv": ("gaussian", lambda d: d.HOM, ["HOM", "ACC", "ASR"]),
    "prostate.csv": ("gaussian", lambda d: d.lpsa, ["lpsa", "train"]),
    "birthwt.csv": ("gaussian", lambda d: d.bwt, ["bwt", "low"]),
    "ames_raw.csv": ("gaussian", lambda d: np.log(d.SalePrice), ["SalePrice", "Order", "PID"]),
    "triazines.csv": ("gaussian", lambda d: d.activity, ["activity"]),
    "riboflavin.csv.xz": ("gaussian", lambda d: d.y, ["y"]),
    "rat.csv.xz": ("gaussian", lambda d: d.y, ["y"]),
    "leukemia.csv.xz": ("binomial", lambda d: d["class"] == d["class"][0], ["class"]),
    "studies/meats.csv.xz": ("gaussian", lambda d: d.protein, ["water", "fat", "protein"]),
    "studies/hotels.csv.xz": (
        "gaussian",
        lambda d: d.avg_price_per_room,
        ["avg_price_per_room", "arrival_date"],
    ),
    "studies/adult.csv.xz": ("binomial", lambda d: d.Over50K, ["Over50K"]),
    "studies/churn.csv.xz": ("binomial", lambda d: d.churn == "yes", ["churn"]),
    "studies/credit.csv.xz": ("binomial", lambda d: d.Status == "bad", ["Status"]),
    "studies/glass.csv.xz": ("binomial", lambda d: d.type == "WinF", ["type"]),
    "studies/hepatic.csv.xz": ("binomial", lambda d: d["class"] == "none", ["class"]),
    "studies/housing.csv.xz": ("poisson", lambda d: d.Freq, ["Freq"]),
    "studies/hpc.csv.xz": ("binomial", lambda d: d["class"] == "VF", ["class"]),
    "studies/mammo.csv.xz": ("binomial", lambda d: d.Malignant, ["Malignant"]),
    "studies/gbsg.csv.xz": (
        "cox",
        lambda d: d[["rfstime", "status"]],
        ["pid", "rfstime", "status"],
    ),
    "studies/mgus2.csv.xz": (
        "cox",
        lambda d: d[["futime", "death"]],
        ["id", "ptime", "pstat", "futime", "death"],
    ),
    "studies/pbc_raw.csv.xz": (
        "cox",
        lambda d: np.c_[d.time, d.status == 2],
        ["id", "time", "status"],
    ),
    "studies/rotterdam.csv.xz": (
        "cox",
        lambda d: d[["dtime", "death"]],
        ["pid", "rtime", "recur", "dtime", "death"],
    ),
}


class Table(NamedTuple):
    """`y` has a time and a status for Cox, and otherwise one column."""

    name: str
    family: str
    y: np.ndarray
    X: np.ndarray
    offset: np.ndarray

    def rows(self, rows: np.ndarray) -> "Table":
        return self._replace(y=self.y[rows], X=self.X[rows], offset=self.offset[rows])

    def error(self, params: Sequence[float]) -> float:
        """The mean deviance of these rows. The intercept, if there is one, comes first."""
        family, p = FAMILIES[self.family], self.X.shape[1]
        eta = self.offset + sum(params[:-p]) + self.X @ params[-p:]
        return float(family.deviances(family.encode(self.y, self.name), eta).mean())

    def split(self, seed: int, most: int | None = None) -> tuple["Table", "Table"]:
        """Training rows, at `most`, and test rows. Each has its share of the classes or events."""
        n = len(self.y)
        order = np.random.default_rng(seed).permutation(n)
        if self.family != "gaussian":
            order = order[np.argsort(self.y[order, -1] > 0, kind="stable")]
        is_train = np.diff(np.arange(n + 1) * min(round(TRAINING_SHARE * n), most or n) // n) > 0
        return self.rows(order[is_train]), self.rows(order[~is_train])


def tables(data: Path, names: Sequence[str] | None = None) -> Iterator[Table]:
    """Text becomes indicators, and a gap in a predictor gets its column's median."""
    files = [file for folder in FOLDERS for file in sorted((data / folder).glob("*.csv.xz"))]
    for file in [*files, *(data / name for name in OTHERS)]:
        name = "bwt" if file.name == "birthwt.csv" else file.name.split(".")[0]
        if name not in (names or [name]):
            continue
        frame = pd.read_csv(file)
        exposure = frame.pop("exposure") if "exposure" in frame else np.ones(len(frame))
        if family := FOLDERS.get(file.parent.name):
            outside = list(frame.columns[: 2 if family == "cox" else 1])
            y = frame[outside]
        else:
            family, response, outside = OTHERS[file.relative_to(data).as_posix()]
            y = response(frame)
        y = np.asarray(y, dtype=float).reshape(len(frame), -1)
        X = pd.get_dummies(frame.drop(columns=outside), drop_first=True).to_numpy(float)
        X = np.where(np.isnan(X), np.nanmedian(X, axis=0), X)
        table = Table(name, family, y, X, np.log(np.asarray(exposure)))
        yield table.rows(np.isfinite(y).all(axis=1))
