"""A user's own model, as a method of a comparison."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pysubshrink.basics.messages import listing
from pysubshrink.compare.experiment import Scenario
from pysubshrink.compare.method import Estimate, Task, training_rows, validation_rows
from pysubshrink.compare.ours import Subset, model_of, tuning_data
from pysubshrink.compare.rows import require_comparable
from pysubshrink.constraints import Constraints
from pysubshrink.design.tables.names import Numbered
from pysubshrink.fitting.plan import DEFAULT_FOLDS, TuningPlan
from pysubshrink.fitting.result import fit_by_plan
from pysubshrink.fitting.training import Training
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.problem import PENALTIES
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds

Model = SubsetShrinkage | Fit


def training_of(model: Model) -> Training:
    """The model's data and options, if a comparison can respect them all."""
    training = (
        state_of(model).training_for("compare.run()") if isinstance(model, Fit) else state_of(model)
    )
    training.require_memory("compare.run()")
    require_comparable(training.family, training.design.y)
    if training.imputations > 1:
        raise ValueError("compare.run() is not available with imputations. Fit to one of them.")
    if training.template.clusters is not None:
        raise ValueError(
            "compare.run() cannot take a model with cluster=: its splits would part the clusters, "
            "and flatter every method. fit.assess() keeps them whole."
        )
    if training.design.weights is not None:
        raise ValueError(
            "compare.run() cannot take a model with weights=, because the other methods and the "
            "test error have none. Use fit.assess(), or a model without weights."
        )
    return training


def _is_numbered(names: Sequence[str]) -> bool:
    """Whether these are the names that an array's columns get."""
    return all(name == f"x{at}" for at, name in enumerate(names, 1))


def _as_options(constraints: Constraints, names: Sequence[str]) -> dict[str, Any]:
    """The constraints as a user would state them for columns with these names."""
    bounded = constraints.bounded(np.arange(len(names)))
    limits = zip(bounded, *constraints.limits(bounded), strict=True)
    parents = {names[j]: [names[i] for i in own] for j, own in constraints.parents.items()}
    return {
        "bounds": {names[j]: (float(lower), float(upper)) for j, lower, upper in limits},
        "hierarchy": (constraints.hierarchy, parents) if parents else None,
        "exclusive": [
            [[names[j] for j in rival] for rival in rivals] for rivals in constraints.exclusive
        ],
    }


class Yours(Subset):
    """The recipe of a model or a fit, run afresh on each task. It holds nothing learnt from y."""

    def __init__(self, model: Model, name: str = "yours") -> None:
        training = training_of(model)
        design = training.design
        super().__init__(training.penalty, name=name)
        self.families = (training.family.name,)
        self._plan = TuningPlan()
        if isinstance(model, Fit):
            self._plan = state_of(model).record.plan
            warn_of_ignored_folds(state_of(model).record, "compare.run()")
        if training.penalty == "none":
            self._plan = replace(self._plan, lam=0.0)
        self._columns, self._width = tuple(design.names), design.X.shape[1]
        self._nobs, self._has_offset = training.data.nobs, design.offset is not None
        self._has_strata = training.family.decode(design.y)[1] is not None
        self._options: dict[str, Any] = {
            "keep": [f"x{column + 1}" for column in design.keep] or None,
            "groups": None if design.groups is None else design.groups.numbers.tolist(),
            "intercept": design.intercept or not training.family.has_intercept,
            "standardize": training.standardize,
            "min_count": training.min_count,
        }
        if design.constraints is not None:
            self._options |= _as_options(design.constraints, Numbered(self._width))

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario that lacks something of this model's."""
        for option, is_lacking in (
            ("an offset", self._has_offset and not scenario.has_offset),
            ("strata", self._has_strata and "strata" not in scenario.features),
        ):
            if is_lacking:
                raise ValueError(
                    f"The model {self.name!r} has {option}, and the scenario {scenario.name!r} has "
                    "not. Give both the same, or use the model's own data: compare.run(model)."
                )
        task = scenario.draw(0).task
        self._places(task.columns, task.X.shape[1])

    def fit(self, task: Task) -> Estimate:
        places = self._places(task.columns, task.X.shape[1])
        rows, held_out = training_rows(task), validation_rows(task)
        model = model_of(replace(rows, X=rows.X[:, places]), self.penalty, **self._options)
        training = state_of(model)
        plan = self._plan_for(training, task.seed)
        tuning: dict[str, Any] = {"cv": DEFAULT_FOLDS, "validation": None}
        if plan.holds_rows_out:
            held_out = held_out and replace(held_out, X=held_out.X[:, places])
            tuning |= tuning_data(task.folds, held_out)
        training = training.for_tuning_k if plan.k is None else training
        fit = Fit(
            fit_by_plan(training, plan, tuning["cv"], tuning["validation"], Workers(1, False))
        )
        params, coef = np.array(fit.params), np.zeros(task.X.shape[1])
        coef[places] = params[-self._width :]
        intercept = float(params[: -self._width].sum())
        return Estimate(intercept, coef, note=f"k={fit.k}, lam={fit.lam:.4g}")

    def settings(self) -> dict[str, Any]:
        recipe = {"penalty": self.penalty, "columns": self._columns, "rows": self._nobs}
        return recipe | self._options | asdict(replace(self._plan, seed=0))

    def _plan_for(self, training: Training, seed: int) -> TuningPlan:
        """A λ that the user gave is put on the scale of these rows, as it is in a fold."""
        plan, share = self._plan, training.data.nobs / self._nobs
        factor = PENALTIES[self.penalty].fold_factor(share, training.standardize)
        return replace(
            plan,
            lam=None if plan.lam is None else plan.lam * factor,
            lams=None if plan.lams is None else tuple(lam * factor for lam in plan.lams),
            repeats=1,
            seed=seed,
        )

    def _places(self, columns: Sequence[str] | None, width: int) -> np.ndarray:
        """Where the model's columns are among a task's: by name if both have names."""
        if columns is None or (_is_numbered(self._columns) and self._columns[0] not in columns):
            if width != self._width:
                raise ValueError(
                    f"The model {self.name!r} has {self._width} columns and the scenario {width}. "
                    "Without names they are matched by position, so the numbers must agree."
                )
            return np.arange(width)
        place = {name: at for at, name in enumerate(columns)}
        if absent := [repr(name) for name in self._columns if name not in place]:
            raise ValueError(
                f"The model {self.name!r} has columns that the scenario lacks: "
                f"{listing(absent, 5)}. Add them to its formula, or use compare.run(model)."
            )
        return np.array([place[name] for name in self._columns])
