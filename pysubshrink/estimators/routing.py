"""Carry metadata, such as each row's group, from `fit` to the splitter, as `LassoCV` does."""

from typing import Any

from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)

from pysubshrink.fitting.inputs.folds import is_splitter

TURN_ON = "sklearn.set_config(enable_metadata_routing=True)"


def router(estimator: Any) -> MetadataRouter:
    """The estimator's own requests, and those of its splitter."""
    to_split = MethodMapping().add(caller="fit", callee="split")
    own = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    return own.add(splitter=estimator.cv, method_mapping=to_split)


def routed_cv(
    estimator: Any, X: Any, y: Any, sample_weight: Any, cluster: Any, params: dict[str, Any]
) -> Any:
    """The estimator's `cv`; or its folds, if it is a splitter that takes metadata."""
    cv, is_on = estimator.cv, get_config()["enable_metadata_routing"]
    params = {name: value for name, value in params.items() if value is not None}
    if params and not is_on:
        raise ValueError(
            f"fit got {', '.join(params)}, which can reach cv only by metadata routing. "
            f"Call {TURN_ON} first, or pass a fold label per row as cv."
        )
    if not is_splitter(cv):
        if params:
            raise TypeError(
                f"fit got {', '.join(params)}, which only a splitter can use, and cv is not one. "
                "To keep groups of rows together, use cv=GroupKFold()."
            )
        return cv
    wanted = get_routing_for_object(cv).consumes("split", ["groups", "sample_weight"])
    if is_on and sample_weight is not None and "sample_weight" in wanted:
        params["sample_weight"] = sample_weight
    if params:
        routed = process_routing(estimator, "fit", **params)["splitter"]["split"]
        return check_cv(list(cv.split(X, y, **routed)))
    if "groups" not in wanted or cluster is not None:  # the model gives it the clusters
        return cv
    try:
        return check_cv(list(cv.split(X, y)))
    except ValueError as error:
        raise ValueError(
            f"cv could not split the rows: {error} Give each row's group as "
            f"fit(X, y, groups=...) after {TURN_ON}, or pass a fold label per row as cv."
        ) from error
