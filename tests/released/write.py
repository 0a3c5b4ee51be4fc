"""Pin a release: write the folder of whichever checkout of pysubshrink is imported.

    PYTHONPATH=<a checkout of the release>:<this tests folder> python -m released.write

Run it from outside both. Add whatever is new in that release to `objects` first.
"""

import contextlib
import json
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
from scipy import sparse

import pysubshrink as ss
from pysubshrink import cli
from released import FOLDER
from released.facts import facts, new_rows, outcomes, predictions, table
from released.surface import python_surface, shell_surface

FORMULA = "y ~ np.log(b) + bs(c, df=4) + f + a + d"
QUICK = {"cv": 3, "k_max": 3, "n_lambda": 3}


def objects():
    rows = table(30, seed=0)
    X, y = rows[["a", "b", "c", "d"]], rows["y"]
    roles = {"groups": "terms", "keep": "a", "weights": "w", "offset": "o"}
    yield "formula", (formula := ss.subshrink(FORMULA, rows, **roles).fit(rule="1se", **QUICK))
    with TemporaryDirectory() as folder:
        formula.save(Path(folder, "model.json"))
        yield "loaded", ss.load(Path(folder, "model.json"))

    rng = np.random.default_rng(1)
    noise = pd.DataFrame(rng.normal(size=(60, 4)), columns=X.columns)
    lams = ss.SubsetShrinkage(3 * noise["a"] + rng.normal(size=60), noise).fit(k=1, lams=[10, 15])
    lams.get_prediction()  # its intervals forgot `lams`, and were too narrow
    yield "lams", lams

    yield "sparse", ss.SubsetShrinkage(y.to_numpy(), sparse.csc_array(X), penalty="l1").fit(2, 0.1)
    yield "bic", ss.SubsetShrinkage(y, X, penalty="none").fit(select="bic", sigma=1.0)
    yield "model", ss.subshrink("y ~ a + b + C(f, Sum)", rows, penalty="ridge")
    yield "path", ss.SubsetShrinkage(y, X).fit_path(3, n_lambda=3, effort=2, seed=5)
    yield "certificate", ss.SubsetShrinkage(y, X).fit(**QUICK).certify()
    yield "regressor", ss.SubsetShrinkageRegressor(k=2, keep=[3]).fit(X, y)
    yield "regressor_cv", ss.SubsetShrinkageCV(**QUICK).fit(X, y)

    plain = ss.SubsetShrinkage(y, X).fit(k=2, lam=0.1)
    yield "stability", plain.stability(n_subsamples=6)
    yield "inference", plain.inference(n_splits=3)
    yield "prediction", plain.get_prediction(X.head(3))

    moments = next(m for name, m in sys.modules.items() if name.endswith(".moments"))
    with mock.patch.object(moments, "TALL_ENTRIES", 1):  # so that the file is small
        tall = ss.subshrink("y ~ a + b", table(60, seed=2)).fit(**QUICK)
    yield "tall", tall
    lazy = dd.from_pandas(rows[["y", "a", "b", "c"]], npartitions=2)
    yield "dask", ss.subshrink("y ~ .", lazy).fit(**QUICK)

    yield "simulation", ss.datasets.example1(n=5, p=8)
    scenario = ss.compare.Simulated(1, n=20, p=8)
    yield "comparison", ss.compare.run(scenario, methods=["lasso"], replications=2, n_jobs=1)
    yield from families()


def families():
    rows = outcomes(48, seed=4)
    rules = {"bounds": {"a": (0, 1)}, "hierarchy": "strong", "exclusive": [["c", "d"]]}
    models = {
        "constrained": ("y ~ a * b + c + d", rules),
        "clustered": ("y ~ a + b + c + f", {"cluster": "clinic", "keep": "b"}),
        "binomial": ("ill ~ a + b + f", {"family": "binomial", "groups": "terms", "keep": "a"}),
        "trials": ("cbind(hits, misses) ~ a * b + c + d", {"family": "binomial", **rules}),
        "poisson": (
            "visits ~ a + b + c + offset(np.log(o))",
            {"family": "poisson", "weights": "w"},
        ),
        "negative_binomial": ("visits ~ a + b + c", {"family": "negative_binomial"}),
        "gamma": ("cost ~ a + np.log(b) + c", {"family": "gamma", "penalty": "ridge"}),
        "cox": (
            "Surv(time, status) ~ a + b + c + strata(f)",
            {"family": "cox", "cluster": "clinic"},
        ),
        "breslow": ("Surv(time, status) ~ a + b + c", {"family": "cox", "ties": "breslow"}),
    }
    fits = {}
    for name, (formula, options) in models.items():
        fits[name] = ss.subshrink(formula, rows, **options).fit(**QUICK)
        yield f"fit_{name}", fits[name]

    yield "average", fits["constrained"].average()
    yield "average_binomial", fits["binomial"].average()
    yield "assessment", fits["clustered"].assess(cv=3, average=True)
    yield "assessment_cox", fits["cox"].assess(cv=3)
    yield "assessed", fits["clustered"]  # which now holds its held-out predictions
    yield "effects", fits["clustered"].effects()
    yield "effects_binomial", fits["binomial"].effects()
    yield "alternatives", fits["constrained"].alternatives(3)
    yield "substitutes", fits["poisson"].substitutes()
    yield "stability_cox", fits["cox"].stability(n_subsamples=4)
    yield "inference_gamma", fits["gamma"].inference(n_splits=3)
    yield "certificate_poisson", fits["poisson"].certify()
    yield (
        "path_gamma",
        ss.subshrink("cost ~ a + b + c", rows, family="gamma").fit_path(2, n_lambda=3),
    )

    X = rows[["a", "b", "c", "d"]]
    yield "classifier", ss.SubsetShrinkageClassifier(k=2, bounds={"a": (0, 1)}).fit(X, rows["ill"])
    yield "classifier_cv", ss.SubsetShrinkageClassifierCV(**QUICK).fit(X, rows["ill"])
    yield (
        "regressor_poisson",
        ss.SubsetShrinkageRegressor(k=2, family="poisson").fit(X, rows["visits"]),
    )


def from_the_shell():
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = table(30, seed=0)
        rows.assign(a=rows["a"].mask(rows.index == 3)).to_csv(
            "rows.csv", index=False, na_rep="gone"
        )
        cli.main(["fit", "rows.csv", "y ~ a + b + f", "--na", "gone", "--save", "model.json"])
        return ss.load("model.json")


def write_model(path, model):
    model.save(path)
    predictions(model, new_rows("")).to_csv(path.with_suffix(".csv"), index=False)
    path.with_suffix(".txt").write_text(f"{model.summary()}\n", encoding="utf-8")


def write_lines(path, content):
    lines = [f" {json.dumps(key)}: {json.dumps(content[key])}" for key in sorted(content)]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def pin(folder):
    (folder / "pickles").mkdir(parents=True)  # refuses a release that is pinned already
    (folder / "json").mkdir()
    versions = {module.__name__: module.__version__ for module in (dask, pd)}
    expected = {"versions": versions, "params at k = 1": {}}
    for name, held in objects():
        expected[name] = facts(name, held)
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(held))
        if name == "regressor_cv":
            joblib.dump(held, folder / "pickles" / f"{name}.joblib")
        if name.startswith("fit_"):
            expected["params at k = 1"][name] = held.at(k=1).params.tolist()
        if name.startswith(("fit_", "average", "formula", "certificate_")):
            model = held.fit if isinstance(held, ss.Certificate) else held
            write_model(folder / "json" / f"{name}.json", model)
    write_model(folder / "json" / "shell.json", from_the_shell())
    new_rows("").to_csv(folder / "json" / "rows.csv", index=False)
    write_lines(folder / "expected.json", expected)
    write_lines(folder / "surface.json", python_surface() | shell_surface())


if __name__ == "__main__":
    commit = ["git", "-C", Path(ss.__file__).parent, "rev-parse", "--short=7", "HEAD"]
    pin(FOLDER / subprocess.check_output(commit, text=True).strip())
