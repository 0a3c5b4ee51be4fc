"""How release 0.1.0 wrote pickles/, expected.json and surface.json. No later code may do so.

PYTHONPATH=<the release's src>:tests python -m released.write
"""

import json
import pickle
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
from released.facts import facts, table
from released.surface import python_surface, shell_surface

FOLDER = Path(__file__).parent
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

    with mock.patch("pysubshrink.problem.moments.TALL_ENTRIES", 1):  # so that the file is small
        tall = ss.subshrink("y ~ a + b", table(60, seed=2)).fit(**QUICK)
    assert tall._training.whole is not None
    yield "tall", tall
    lazy = dd.from_pandas(rows[["y", "a", "b", "c"]], npartitions=2)
    yield "dask", ss.subshrink("y ~ .", lazy).fit(**QUICK)

    yield "simulation", ss.datasets.example1(n=5, p=8)
    scenario = ss.compare.Simulated(1, n=20, p=8)
    yield "comparison", ss.compare.run(scenario, methods=["lasso"], replications=2, n_jobs=1)


def write(name, content):
    lines = [f" {json.dumps(key)}: {json.dumps(content[key])}" for key in sorted(content)]
    (FOLDER / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    assert "_record" in ss.Fit.__slots__, "Only the release may write these files."
    expected = {"versions": {module.__name__: module.__version__ for module in (dask, pd)}}
    for name, held in objects():
        expected[name] = facts(name, held)
        (FOLDER / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(held))
        if name == "regressor_cv":
            joblib.dump(held, FOLDER / "pickles" / f"{name}.joblib")
    write("expected.json", expected)
    write("surface.json", python_surface() | shell_surface())
