"""statsmodels' own fit of the selected columns, without shrinkage or bounds."""

import textwrap
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import SpecificationWarning

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import listing, literal, option, warn
from pysubshrink.families import Family
from pysubshrink.fitting.pooling import PooledFits, pool, pooling_note, undetermined
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.matrices import design_matrix
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.weights import guess_notes, weight_type
from pysubshrink.problem import PENALTIES, Data, Estimate
from pysubshrink.report.ordered_logit import OrderedLogit
from pysubshrink.report.tables import WIDTH, EscapedSummary, table
from pysubshrink.search import pose

SELECTION = (
    "The columns were selected on these same rows, so the refit's p-values are too small and its "
    "intervals too narrow."
)
VALID = " For valid ones, use the fit's inference() or effects()."
DEPENDENT = 1e-7  # the share of a column's norm that must be its own, as in R's lm


def refit(fit: Result) -> Any:
    """The results of a statsmodels model, whose summaries carry our warnings."""
    results, cautions = _refit(fit)
    warn(" ".join(cautions))
    return results


def pooled_refit(fit: Result) -> PooledFits:
    """A refit of each imputation, and their estimates by Rubin's rules."""
    training, record = fit.training_for("refit()"), fit.record
    fits, cautions = zip(
        *(_refit(Result.of(record, one)) for one in training.each_imputation()), strict=True
    )
    names = fits[0].model.exog_names
    if odd := [n for one in fits for n in set(one.model.exog_names) ^ set(names)]:
        raise ValueError(undetermined(odd))
    df = fits[0].df_resid
    if record.n_clusters:
        df = record.n_clusters - 1
    elif record.family.compares_rows and record.likelihood:
        df = max(record.likelihood.total - len(names), 1)  # the events, as in R's mice
    if record.family.has_matrix:
        names = [f"{label}: {name}" for label in record.family.columns[1:] for name in names]
    estimates = [[np.ravel(one.params, "F"), np.ravel(one.bse, "F")] for one in fits]
    table = pool(np.array(estimates)[:, 0], np.array(estimates)[:, 1], df)
    notes = [note.replace("inference() or ", "") for note in cautions[0]]
    warn(" ".join(notes))
    return PooledFits(
        fits, table.set_axis(names), record.response, (pooling_note(len(fits)), *notes)
    )


def _refit(fit: Result) -> tuple[Any, list[str]]:
    """The results, and what to warn of."""
    training = fit.training_for("refit()")
    training.require_memory("refit()")
    data, notes = training.data, [SELECTION + VALID * (not training.family.has_matrix)]
    _require_a_model(data)
    X = _independent(design_matrix(fit, None, selected=True)[data.counted], data)
    if X.shape[1] == 0:
        raise ValueError("refit() has nothing to fit: the model has no columns and no intercept.")
    if data.constraints is not None and len(data.constraints.bounded(fit.record.model.support)):
        notes.append("The refit ignores the bounds, so its coefficients may lie outside them.")
    rows = data.rows(data.counted, np.zeros(0, dtype=np.intp))
    is_repeated = data.weight_type == "frequency"
    if "classes" in data.family.abilities:
        results, note = _classes(X, rows, fit.record.response)
        notes.append(note)
    elif data.family.glm is None:
        ties = vars(data.family)["ties"]
        results = _cox(X, rows, ties, fit.record.response)
        if rows.clusters is not None and ties == "efron":
            notes.append("With tied times, PHReg's robust errors are approximate for Efron's rule.")
    elif data.family.has_identity_link and not is_repeated:
        results = _least_squares(X, rows, fit.record.response)
    else:
        results = _glm(X, rows, training)
        notes += guess_notes(data)
        if weight_type(data) == "sampling" and not data.weight_type and rows.clusters is None:
            notes.append(f"GLM takes the weights for counts of rows. See {option('weight_type')}.")
    cautions = list(notes)
    if rows.weights is not None and data.family.has_identity_link and not data.weight_type:
        notes.append("WLS takes the weights for precisions, not for counts of rows.")
    for name in ("summary", "summary2"):
        if hasattr(results, name):
            setattr(results, name, partial(_with_notes, getattr(results, name), notes))
    for name in ("predict", "get_prediction"):
        if hasattr(results, name):
            recipe = Result(fit.record, fit.encoder), list(X.columns)
            setattr(results, name, partial(_from_data, getattr(results, name), *recipe))
    return results, cautions


def _require_a_model(data: Data) -> None:
    """Refuse what none of statsmodels' models can take."""
    family = data.family
    is_weighted = data.weights is not None and (data.weights[data.counted] != 1).any()
    if "event" in family.abilities or (family.has_matrix and "classes" not in family.abilities):
        what = f"{option('family', family.name)}, since statsmodels has no such model"
    elif is_weighted and family.glm is None:
        kind = "a Cox fit" if family.compares_rows else option("family", family.name)
        what = f"{kind} with weights, which statsmodels' model does not take"
    else:
        return
    raise ValueError(
        f"refit() is not available for {what}. For the unshrunk coefficients, fit the selected "
        "columns with penalty='none'."
    )


def _from_data(
    predict: Callable[..., Any], fit: Result, names: list[str], *args: Any, **options: Any
) -> Any:
    """statsmodels' prediction, which also takes new rows as the fit does: in the user's columns."""
    if len(args) == 1 and isinstance(args[0], pd.DataFrame):  # PHReg would take it for the times
        options, args = {"exog": args[0]} | options, args[1:]
    given = dict(zip(signature(predict).parameters, args, strict=False)) | options
    new = given.get("exog")
    if not isinstance(new, pd.DataFrame) or list(new.columns) == names:
        return predict(*args, **options)
    if fit.encoder.offsets and not fit.record.family.has_identity_link and "offset" not in given:
        given["offset"] = fit.encoder.offset(new, None, new.index)
    return predict(**given | {"exog": design_matrix(fit, new, selected=True)[names]})


def _solved(X: pd.DataFrame, rows: Data) -> tuple[Floats, Estimate]:
    """Our own unshrunk fit. statsmodels starts there, as it does not shorten a step too long."""
    first = int(rows.intercept and not rows.family.is_ordered)
    columns = X.to_numpy()[:, first:]
    every = np.arange(columns.shape[1])
    columns = columns if len(every) else np.zeros((len(X), 1))  # a problem needs a candidate
    alone = replace(rows, X=columns, keep=every[:0], groups=None, standardize=True)
    found = pose(alone).estimate(PENALTIES["none"], 0.0, every)
    support, values, intercept = found.coefficients
    start = np.zeros((X.shape[1], *values.shape[1:]))
    start[first + support] = values
    if first:
        start[0] = intercept
    return start, found


def _independent(X: pd.DataFrame, data: Data) -> pd.DataFrame:
    """Without the columns that earlier ones determine, which only a shrunk fit can tell apart."""
    basis, redundant = np.zeros((len(X), 0)), []
    values = X.to_numpy()
    if not data.family.has_intercept or data.family.is_ordered:  # baselines or thresholds are one
        values = data.rows(data.counted, data.keep[:0]).about_mean(values)
    for name, column in zip(X.columns, values.T, strict=True):
        own = column - basis @ (column @ basis)
        own -= basis @ (own @ basis)
        if (size := np.linalg.norm(own)) > DEPENDENT * np.linalg.norm(column):
            basis = np.column_stack([basis, own / size])
        else:
            redundant.append(name)
    if redundant:
        names = listing(map(repr, redundant), 10)
        warn(f"The refit leaves out {names}, which the other selected columns determine.")
    return X.drop(columns=redundant)


def _covariance(rows: Data) -> dict[str, Any]:
    if rows.clusters is None:
        return {"cov_type": "HC1"} if rows.weight_type == "sampling" else {}
    return {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(rows.clusters)[0]}}


def _least_squares(X: pd.DataFrame, rows: Data, response: str) -> Any:
    y = pd.Series(rows.y, index=X.index, name=response)
    if rows.offset is not None:
        y = (y - rows.offset).rename(f"{response} - offset")
    model = sm.OLS(y, X) if rows.weights is None else sm.WLS(y, X, weights=rows.weights)
    return model.fit(**_covariance(rows))


def _glm(X: pd.DataFrame, rows: Data, training: Training) -> Any:
    design, family = training.design, rows.family
    y = pd.Series(family.outcome(rows.y), index=X.index, name=design.response)
    if family.row_weights(rows.y, None) is not None:  # rows of several trials
        y = pd.DataFrame(family.decode(rows.y)[0], index=X.index, columns=["successes", "failures"])
    weights = None if design.weights is None else design.weights[training.data.counted]
    start, found = _solved(X, rows)
    role = "var_weights" if rows.weight_type == "sampling" else "freq_weights"
    model = sm.GLM(y, X, _glm_family(found.family), offset=rows.offset, **{role: weights})
    with warnings.catch_warnings():
        # Its doubt is of weights in a sandwich. A cluster's score is their weighted sum either way.
        warnings.filterwarnings("ignore", "cov_type not fully supported", SpecificationWarning)
        return model.fit(start, **_covariance(rows))


def _glm_family(family: Family) -> Any:
    """GLM cannot estimate a dispersion that is in the loss, so it gets that of our own refit."""
    assert family.glm is not None
    kind, link = getattr(sm.families, family.glm[0]), getattr(sm.families.links, family.glm[1])()
    if "power" in family.abilities:
        return kind(link, var_power=vars(family)["power"])
    is_in_loss = family.dispersion is not None and not family.has_noise_level
    return kind(link, alpha=family.dispersion) if is_in_loss else kind(link)


def _classes(X: pd.DataFrame, rows: Data, response: str) -> tuple[Any, str]:
    """The results, and how their parameters differ from ours."""
    family, (start, found) = rows.family, _solved(X, rows)
    labels = pd.Categorical.from_codes(rows.y.astype(int), family.columns, family.is_ordered)
    y = pd.Series(labels, index=X.index, name=response)
    if lack := family.lacks(rows.y):
        raise ValueError(f"refit() needs every class, but the rows have {lack}.")
    if len(found.diverging):
        slopes = X.columns[int(rows.intercept and not family.is_ordered) :]
        raise ValueError(
            f"refit() has no finite answer: there is separation by "
            f"{listing(map(literal, slopes[found.diverging]), 10)}. Keep to the shrunk fit, or "
            "merge rare classes."
        )
    if family.is_ordered:
        model = OrderedLogit(y, X, rows.offset, "logit", hasconst=False)
        thresholds = -found.coefficients.intercept
        start = np.r_[start, thresholds[0], np.log(np.diff(thresholds))]
        note = "After the first threshold, statsmodels gives the log of each gap between two."
    else:
        model, start = sm.MNLogit(y, X), np.ravel(start[:, 1:] - start[:, :1], "F")
        note = f"MNLogit sets each class against the first, {literal(family.columns[0])}."
    # It takes no step from our optimum: with a column far from 0, its steps never seem small.
    return model.fit(start, "newton", disp=False, tol=np.inf, **_covariance(rows)), note


def _cox(X: pd.DataFrame, rows: Data, ties: str, response: str) -> Any:
    history = rows.family.follow_up(rows.y)
    time, status, strata = history.time, history.event, history.stratum
    # For PHReg, a row is at risk at the very time of its entry.
    entry = np.zeros(len(X)) if history.start is None else np.nextafter(history.start, np.inf)
    used = np.ones(len(X), dtype=bool)
    # Rows in no risk set add nothing, but spoil PHReg's sandwich.
    for own in (strata == one for one in np.unique(strata) if rows.clusters is not None):
        events = np.sort(time[own & (status > 0)])
        used[own] = np.searchsorted(events, time[own], "right") > events.searchsorted(entry[own])
    model = sm.PHReg(
        pd.Series(time, index=X.index, name=response)[used],
        X[used],
        status=status[used],
        entry=entry[used],
        strata=strata[used] if np.ptp(strata) else None,
        offset=None if rows.offset is None else rows.offset[used],
        ties=ties,
    )
    start, found = _solved(X, rows)
    groups = None if rows.clusters is None else rows.clusters[used]
    if len(found.diverging):  # PHReg would go on until it overflows
        return model.fit(groups, start_params=start, method="bfgs", maxiter=0)
    return model.fit(groups, start_params=start)


def _with_notes(summarize: Callable[..., Any], notes: list[str], *args: Any, **kwargs: Any) -> Any:
    """statsmodels' summary with our warnings. Left alone, it would write names into HTML raw."""
    summary = summarize(*args, **kwargs)
    texts = [f"Warning: {note}" for note in notes]
    if hasattr(summary, "add_text"):  # statsmodels has two kinds of summary
        for text in texts:
            summary.add_text(text)
        parts = zip(summary.tables, summary.settings, strict=True)
        grids, lines = [_grid(*part) for part in parts], summary.extra_txt
    else:
        lines = (summary.extra_txt or "").splitlines()
        summary.add_extra_txt([*lines, *(one for t in texts for one in textwrap.wrap(t, WIDTH))])
        grids, lines = [part.data for part in summary.tables], [*lines, *texts]
    escaped = EscapedSummary(list(map(_table, grids)), lines)
    for name in ("as_html", "as_latex", "as_csv"):
        if hasattr(summary, name):
            setattr(summary, name, getattr(escaped, name))
    return summary


def _grid(frame: pd.DataFrame, settings: dict[str, Any]) -> list[list[Any]]:
    rows = [list(row) for row in frame.itertuples(index=settings["index"])]
    header = [""] * settings["index"] + list(frame.columns)
    return [header, *rows] if settings["header"] else rows


def _table(grid: list[list[Any]]) -> Any:
    rows = [[f"{v:.4g}" if isinstance(v, float) else str(v).strip() for v in row] for row in grid]
    return table(rows, ["stub", *[0] * (len(rows[0]) - 1)], [0] * len(rows[0]))
