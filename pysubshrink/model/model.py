"""The model: data and a penalty, ready to be fitted."""

from dataclasses import replace
from typing import Any, Self

from pysubshrink.basics import checks
from pysubshrink.design import ModelOptions, caller_context
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.inputs.preparing import of_arrays, of_formula
from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.plan import DEFAULT_FOLDS, DEFAULT_K_MAX, DEFAULT_N_LAMBDA
from pysubshrink.fitting.result import fit_by_plan
from pysubshrink.fitting.training import Training
from pysubshrink.model.fit import Fit
from pysubshrink.model.holder import Holder, holding
from pysubshrink.model.path import Path


class SubsetShrinkage(Holder[Training]):
    """Minimise ½·deviance(β) + λP(β) subject to ‖β‖₀ ≤ k. By default the deviance is ‖y − Xβ‖².

    Parameters
    ----------
    y : array, Series or DataFrame
        The response. It comes first, as in statsmodels. It has several columns for times and a
        status, for successes and failures, or for several responses.
    X : array, DataFrame, scipy.sparse matrix, or Dask array or DataFrame
        The candidate columns, without a constant. An array's are named x1, x2, ….
    penalty : {"l2", "l1", "ridge", "none"}
        P(β) is ‖β‖₂ (not squared), ‖β‖₁, ‖β‖₂² or 0.
    intercept : bool
        Fit an intercept. It is never shrunk and does not count in k.
    standardize : bool
        Scale the columns to unit ℓ₂ norm. λ and the objective live on that scale;
        coefficients are always reported in the data's own units.
    missing : {"drop", "raise", "impute"}
        Drop the rows with missing values, refuse them, or fill the predictors' gaps, here and in
        new rows. A number then gets its training median and brings the candidate `x[missing]`,
        and text gets the level "missing".
    weights : array, Series or column name, optional
        How many times each row counts. Zero and fractions are allowed.
    offset : array, Series or column name, optional
        A part of the prediction that is known, with its coefficient fixed at 1.
    keep : name or list of names, optional
        Columns, variables or terms that are always in, unshrunk and outside k.
    groups : "terms", sequence or dict, optional
        Columns that enter and leave together and count once in k: those of each factor or
        spline, or those that share a label. A dict maps names to labels.
    family : str
        The kind of response: "gaussian", "binomial", "poisson", "negative_binomial", "gamma",
        "tweedie", "cox", "fine_gray", "ordinal", "multinomial" or "mgaussian". The matching family
        of statsmodels will do too.
    ties : {"efron", "breslow"}, optional
        For "cox": how tied times are treated. The default is "efron".
    strata : array, Series or column name, optional
        For "cox": each label gets a baseline hazard of its own.
    cluster : array, Series or column name, optional
        Rows that share a label, such as a clinic's or a subject's, are not independent. They stay
        together in every fold and split, and standard errors allow for them.
    min_count : int, optional
        The fewest rows that a selectable indicator needs. A column with two values, the rarer of
        which is in fewer rows, is left out unless it is kept. When k is tuned the default is 5,
        or a hundredth of the rows if that is less. For a given k and for paths it is 1.
    bounds : (lower, upper) or dict, optional
        Limits on the coefficients in the data's own units, with None for no limit. A pair holds
        for every column, kept ones too, but not for the intercept. A dict maps names to pairs.
        They must allow 0 unless the column is kept.
    hierarchy : {"strong", "weak"}, dict or ("weak", dict), optional
        An interaction or a power enters only with all of its parents, or with at least one. They
        count in k. A formula's terms say what they are; a dict maps columns to them.
    exclusive : list of lists of names, optional
        At most one from each list is in the model. A term with several columns counts as one.
    weight_type : {"frequency", "sampling"}, optional
        What the weights mean for standard errors, tests and criteria: counts of repeated rows, or
        survey weights, whose scale then does not matter. By default whole weights are taken for
        counts, with a warning where that decides a standard error.
    levels : {"first", "common", "all"}
        A factor's reference, which has no column and so cannot be selected, is its first level or
        its commonest. With "all" every level has a column, unless the factor is kept.
    event : label
        For "fine_gray": the cause that is modelled. The others compete with it.
    power : float, optional
        For "tweedie": the variance is proportional to the mean to this power, which is between 1
        and 2. The default is 1.5.
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        *,
        penalty: str = "l2",
        intercept: bool = True,
        standardize: bool = True,
        missing: str = "drop",
        weights: Any = None,
        offset: Any = None,
        keep: Any = None,
        groups: Any = None,
        family: Any = "gaussian",
        ties: str | None = None,
        strata: Any = None,
        cluster: Any = None,
        min_count: int | None = None,
        bounds: Any = None,
        hierarchy: Any = None,
        exclusive: Any = None,
        weight_type: str | None = None,
        levels: str = "first",
        event: Any = None,
        power: float | None = None,
    ) -> None:
        super().__init__(of_arrays(y, X, ModelOptions.among(locals())))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        penalty: str = "l2",
        intercept: bool = True,
        standardize: bool = True,
        missing: str = "drop",
        weights: Any = None,
        offset: Any = None,
        keep: Any = None,
        groups: Any = None,
        family: Any = "gaussian",
        ties: str | None = None,
        strata: Any = None,
        cluster: Any = None,
        min_count: int | None = None,
        bounds: Any = None,
        hierarchy: Any = None,
        exclusive: Any = None,
        weight_type: str | None = None,
        levels: str = "first",
        event: Any = None,
        power: float | None = None,
    ) -> Self:
        """A model from a formula and a data frame; the same as `subshrink`."""
        training = of_formula(formula, data, caller_context(1), ModelOptions.among(locals()))
        return holding(cls, training)

    def fit(
        self,
        k: int | None = None,
        lam: float | None = None,
        *,
        k_max: int | None = None,
        lams: Any = None,
        n_lambda: int | None = None,
        select: str = "cv",
        cv: Any = DEFAULT_FOLDS,
        repeats: int | None = None,
        rule: str = "min",
        validation: Any = None,
        sigma: float | None = None,
        method: str = "swap",
        effort: float = 1,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """Fit one model. Whichever of `k` and `lam` is not given is tuned.

        Parameters
        ----------
        k : int, optional
            The most columns, or groups, that the model may use besides the kept ones.
        lam : float, optional
            The weight λ of the penalty.
        k_max : int, optional
            The largest k to try. By default it starts at 15 and grows while a larger k does
            clearly better.
        lams, n_lambda
            The values of λ to try, or the length of a geometric grid, as in `fit_path`. The
            default grid goes on down to λ = 0, and for folds is short.
        select : {"cv", "bic", "ebic", "theory"}
            Tune by the prediction error on held-out rows; by BIC or extended BIC; or by the
            paper's rule, which sets λ from σ and puts a price on k.
        cv : int, sequence or splitter
            A number of random folds, a fold label per input row, or a scikit-learn splitter.
        repeats : int, optional
            How often random folds are drawn. By default three times for up to 60 rows, twice for
            up to 400, and else once.
        rule : {"min", "1se"}
            Take the least error, or the smallest k within one standard error of it, at that
            k's best λ.
        validation : DataFrame or (y, X), optional
            Held-out data to tune on in place of folds. It is not used in fitting.
        sigma : float, optional
            For "bic", "ebic" and "theory": the standard deviation of the noise, in the units
            of y. By default it is estimated.
        method : {"swap", "dfo"}
            The search: ours, or the paper's discrete first-order method.
        effort : float
            Scales the search's attempts to leave a local minimum.
        seed : int
            Fixes the folds and the search. The answer does not depend on `n_jobs`.
        n_jobs : int, optional
            Threads for the folds; by default one per core. Under
            ``joblib.parallel_config(backend="dask")`` the folds run on the cluster.
        progress : bool, optional
            Show a progress bar; by default only on long work, in a terminal or notebook.
        """
        training = self._state
        plan = options.search_plan(training.template, n_lambda, method, effort, seed)
        plan = options.with_scoring(plan, select, cv, rule, validation, sigma)
        plan = options.with_repeats(plan, repeats, cv, validation)
        plan = options.with_grid(plan, training.penalty, k, k_max, lam, lams)
        plan = options.with_clusters(plan, training.template, cv)
        training = training.for_tuning_k if plan.k is None else training
        result = fit_by_plan(training, plan, cv, validation, options.workers(n_jobs, progress))
        result.training_for("A fit").warn_of_rare(result.record)
        return Fit(result)

    def fit_path(
        self,
        k_max: int = DEFAULT_K_MAX,
        lams: Any = None,
        n_lambda: int = DEFAULT_N_LAMBDA,
        *,
        method: str = "swap",
        effort: float = 1,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Path:
        """Fit every k from 0 to `k_max` at every λ of a grid.

        Parameters
        ----------
        k_max : int
            The largest budget. docs/reference/limits.md says how large a grid may be.
        lams : sequence of float, optional
            The values of λ, in any order; the path holds the distinct ones, falling.
        n_lambda : int
            The length of the default grid. For "l1" and "l2" it falls geometrically from the
            smallest λ that selects nothing to 1e-4 of it.
        method, effort, seed, n_jobs, progress
            As in `fit`. A path is one search, so it runs on one thread.
        """
        training = self._state
        plan = options.search_plan(training.template, n_lambda, method, effort, seed)
        plan = replace(plan, k_max=checks.whole_number("k_max", k_max))
        grid = None if lams is None else options.lams(lams, training.penalty)
        return Path(PathResult.search(training, plan, grid, options.workers(n_jobs, progress)))

    def __repr__(self) -> str:
        design = self._state.design
        rows = f"{len(design.y)} rows" if self._state.in_memory else "rows on Dask"
        return (
            f"<{type(self).__name__} of {design.response}: penalty={self._state.penalty!r}, "
            f"{rows}, {len(design.names)} columns>"
        )


def subshrink(
    formula: str,
    data: Any,
    *,
    penalty: str = "l2",
    intercept: bool = True,
    standardize: bool = True,
    missing: str = "drop",
    weights: Any = None,
    offset: Any = None,
    keep: Any = None,
    groups: Any = None,
    family: Any = "gaussian",
    ties: str | None = None,
    strata: Any = None,
    cluster: Any = None,
    min_count: int | None = None,
    bounds: Any = None,
    hierarchy: Any = None,
    exclusive: Any = None,
    weight_type: str | None = None,
    levels: str = "first",
    event: Any = None,
    power: float | None = None,
) -> SubsetShrinkage:
    """A model from a formula and a data frame. Call its `fit()` or `fit_path()` next.

    In a formula such as ``"salary ~ . - name + np.log(age)"``, the dot stands for every column
    but the response. `data` may be a list of frames, which are multiple imputations of the same
    rows. The options are those of `SubsetShrinkage`.
    """
    training = of_formula(formula, data, caller_context(1), ModelOptions.among(locals()))
    return holding(SubsetShrinkage, training)
