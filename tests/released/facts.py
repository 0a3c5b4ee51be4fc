"""What a user can read from each kind of object, as JSON values. It uses public names alone."""

import re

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


def outcomes(n, seed):
    """The same rows, with a response for every other family, and clinics."""
    rows, rng = table(n, seed), np.random.default_rng(seed + 1)
    rate = np.exp(1.5 * (rows["a"] - rows["b"]))
    return rows.assign(
        ill=np.where(rng.random(n) < rate / (1 + rate), "yes", "no"),
        hits=(hits := rng.binomial(5, rate / (1 + rate))),
        misses=5 - hits,
        visits=rng.poisson(3 * rate * rng.gamma(2, 0.5, n)),
        cost=rng.gamma(4, rate).round(2),
        time=np.ceil(rng.exponential(8 / rate)),
        status=rng.binomial(1, 0.8, n),
        clinic=np.arange(n) // 2,
    )


def new_rows(name):
    rows = pd.DataFrame({"a": [1.5, 2.0, 2.5], "b": [2.5, 1.5, 2.0], "c": [2.0, 2.5, 1.5]})
    rows["d"] = [1.8, 2.2, 2.0]
    if name == "sparse":
        return sparse.csr_array(rows.to_numpy())
    if name.startswith(("regressor", "classifier")):
        return rows
    return rows.assign(o=[1.0, 2.0, 3.0], f=["p", "q", "r"])


def numbers(values):
    return np.asarray(values, dtype=float).ravel().tolist()


def figures(summary):
    """The numbers and the status in a summary. Its words may change, and it may gain rows."""
    return set(re.findall(r"-?\d+\.\d+|proven optimal|not certified", str(summary)))


def predictions(model, rows):
    """Every kind of prediction that a fit or an average makes."""
    is_fit = type(model).__name__ == "Fit"
    if is_fit and model.family == "gaussian":
        return model.get_prediction(rows).summary_frame(0.1)
    found = pd.DataFrame({which: model.predict(rows, which=which) for which in ("mean", "linear")})
    if is_fit and model.family == "cox":
        found[["survival at 2", "survival at 9"]] = model.predict_survival(rows, [2, 9]).to_numpy()
    return found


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
        case "SubsetShrinkageClassifier" | "SubsetShrinkageClassifierCV":
            rows = new_rows(name)
            own = [*held.coef_[0], *held.intercept_, *held.predict_proba(rows)[:, 1]]
            labels = [*held.classes_, *held.predict(rows)]
            return {"estimator": numbers(own), "labels": labels, **_fit(name, held.result_)}
        case "Stability" | "Inference" | "Prediction":
            frame = held.summary_frame()
            return {"rows": list(map(str, frame.index)), "frame": numbers(frame), **_by_name(frame)}
        case "Effects":
            return _by_name(held.summary_frame()) | _by_name(held.adjustment)
        case "Assessment":
            return _by_name(held.predictions) | _by_name(held.summary_frame()[["error"]])
        case "Alternatives":
            return {"proven": held.proven, **_by_name(held.to_frame()), **_fit(name, held[1])}
        case "Substitutes":
            return _by_name(held.to_frame())
        case "Average":
            predicted = numbers(predictions(held, new_rows(name)))
            found = {"predictions": predicted, "ridge_share": held.ridge_share}
            return found | {"summary": str(held.summary()), **_by_name(held.summary_frame())}
        case "Comparison":
            return {"error": numbers(held.summary()["error"])}
        case "Simulation":
            return {"values": numbers([held.X.sum(), held.y.sum(), held.beta.sum(), held.sigma])}
    raise TypeError(type(held))


def _by_name(frame):
    """Each column on its own, so that a table may gain others."""
    return {
        f"column {name}": numbers(column) if column.dtype.kind in "biuf" else list(map(str, column))
        for name, column in frame.items()
    }


def _fit(name, fit):
    is_gaussian = fit.family == "gaussian"
    quality = [fit.ssr, fit.rsquared] if is_gaussian else [fit.deviance, fit.llf]
    found = {
        "selected": fit.selected,
        "params": numbers(fit.params),
        "statistics": numbers([fit.k, fit.lam, fit.objective, *quality, fit.nobs]),
        "predictions": numbers(fit.predict(new_rows(name))),
        "summary": str(fit.summary()),
    }
    if not is_gaussian:
        found["scales"] = numbers(predictions(fit, new_rows(name)))
    if name == "loaded":
        return found | {"intervals": numbers(fit.get_prediction(new_rows(name)).summary_frame(0.2))}
    found["resid"] = numbers(fit.resid)[:5]
    if fit.tuning is not None:
        found["tuning"] = numbers(fit.tuning[["k", "lam", "error", "se"]].iloc[:3])
    return found
