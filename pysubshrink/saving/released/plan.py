"""Release 0.1.0 stored how tuning came out, but not the plan that it followed."""

from typing import Any

N_LAMBDA, FOLDS, K_MAX = 100, 10, 15  # its defaults


def implied_plan(record: dict[str, Any]) -> dict[str, Any]:
    """The fields of a TuningPlan, as far as the fields of a record show them."""
    how = record["tuning"] or {}
    source, k_max, n_lambda = how.get("source", "cv"), how.get("k_max"), how.get("n_lambda")
    return {
        "k": record["k"] if k_max is None else None,
        "lam": record["lam"] if n_lambda is None else None,
        "k_max": k_max if k_max is not None and k_max < K_MAX else None,  # else it may have grown
        "lams": None,
        "repeats": 1,
        "fold_labels": False,
        "n_lambda": N_LAMBDA if n_lambda is None or source == "theory" else n_lambda,
        "select": "cv" if source == "validation" else source,
        "folds": how.get("count", FOLDS) if source == "cv" else FOLDS,
        "rule": how.get("rule", "min"),
        "sigma": how["sigma"] if how.get("sigma_is_given") else None,
        "method": "swap",
        "effort": 1.0,
        "seed": 0,
    }
