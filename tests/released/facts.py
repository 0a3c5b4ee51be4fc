"""What a user can read from each kind of object, as JSON values. It uses public names alone."""

import numpy as np
import pandas as pd
from scipy import sparse


def table(n, seed):
    """Simulated rows, with a response that depends on `a`, `b` and the factor `f`."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.uniform(1, 3, (n, 5)).round(2), columns=["a", "b", "c", "d", "o"])
    rows["f"] = np.resize(["p", "q", "r"], n)
    rows["w"] = np.resize([1, 2], n)
    signal = 3 * rows["a"] - 4 * np.log(rows["b"]) + 2 * (rows["f"] == "q")
    return rows.assign(y=(signal + rng.normal(0, 0.3, n)).round(2))


def new_rows(name):
    rows = pd.DataFrame({"a": [1.5, 2.0, 2.5], "b": [2.5, 1.5, 2.0], "c": [2.0, 2.5, 1.5]})
    rows["d"] = [1.8, 2.2, 2.0]
    if name == "sparse":
        return sparse.csr_array(rows.to_numpy())
    if name in ("regressor", "regressor_cv"):
        return rows
    return rows.assign(o=[1.0, 2.0, 3.0], f=["p", "q", "r"])


def numbers(values):
    return np.asarray(values, dtype=float).ravel().tolist()


def facts(name, held):
    """`name` is that of the file, which decides the rows to predict."""
    match type(held).__name__:
        case "Fit":
            return _fit(name, held)
        case "Path":
            cell = held.at(2, held.lams[-1])
            return {"frame": numbers(held.to_frame()), **_fit(name, cell)}
        case "Certificate":
            bounds = [held.lower_bound, held.upper_bound, held.gap, held.optimal]
            return {"bounds": numbers(bounds), **_fit(name, held.fit)}
        case "SubsetShrinkage":
            return _fit(name, held.fit(k=2, lam=0.1))
        case "SubsetShrinkageRegressor" | "SubsetShrinkageCV":
            own = [*held.coef_, held.intercept_, held.k_, held.lam_, *held.predict(new_rows(name))]
            return {"estimator": numbers(own), **_fit(name, held.result_)}
        case "Stability" | "Inference" | "Prediction":
            frame = held.summary_frame()
            return {"rows": list(map(str, frame.index)), "frame": numbers(frame)}
        case "Comparison":
            return {"error": numbers(held.summary()["error"])}
        case "Simulation":
            return {"values": numbers([held.X.sum(), held.y.sum(), held.beta.sum(), held.sigma])}
    raise TypeError(type(held))


def _fit(name, fit):
    found = {
        "selected": fit.selected,
        "params": numbers(fit.params),
        "statistics": numbers([fit.k, fit.lam, fit.objective, fit.ssr, fit.rsquared, fit.nobs]),
        "predictions": numbers(fit.predict(new_rows(name))),
    }
    if name == "loaded":
        return found | {"intervals": numbers(fit.get_prediction(new_rows(name)).summary_frame(0.2))}
    found["resid"] = numbers(fit.resid)[:5]
    if fit.tuning is not None:
        found["tuning"] = numbers(fit.tuning[["k", "lam", "error", "se"]].iloc[:3])
    return found
