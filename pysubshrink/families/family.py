"""What the rest of the package may ask of a family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, literal, option
from pysubshrink.families.history import History
from pysubshrink.families.losses import losses_and_residuals, slopes_at
from pysubshrink.families.measures import Z_95, Bins
from pysubshrink.families.observed import Observed, Slopes

CALIBRATION = ("calibration_intercept", "calibration_slope", "observed_expected")


def _refusal(ability: str) -> tuple[str, str]:
    """What only some families can do: how users ask for it, and what to do instead."""
    native = f"Use {option('solver', 'native')}, the default."
    return {
        "dfo": (option("method", "dfo"), f"Use {option('method', 'swap')}, the default."),
        "theory": (
            option("select", "theory"),
            f"Use {option('select', 'cv')}, {literal('bic')} or {literal('ebic')}.",
        ),
        "sigma": (option("sigma"), "Leave it out."),
        "gurobi": (option("solver", "gurobi"), native),
        "scip": (option("solver", "scip"), native),
        "dask": ("Data on Dask", "Call compute() on the data, or on a sample of it."),
        "ssr": ("ssr", "Use deviance."),
        "intervals": (
            by_door("A prediction interval", shell="--interval"),
            by_door("Use predict().", shell="Leave it out."),
        ),
        "survival": (
            by_door("A survival curve or a risk by some time", shell="--times"),
            f"It needs {option('family', 'cox')}.",
        ),
        "classes": (
            option("which", "class"),
            f"It needs {option('family', 'multinomial')} or {literal('ordinal')}.",
        ),
        "roc": ("An ROC curve", f"It needs {option('family', 'binomial')}."),
        "calibration": (
            "A calibration plot",
            f"Plot the residuals, or for {option('family', 'cox')} the survival.",
        ),
        "strata": (
            by_door("strata", shell="Stratification"),
            (
                f"Use {option('family', 'cox')}, or put the variable in the model with "
                f"{option('keep')}."
            ),
        ),
        "event": (option("event"), f"Leave it out, or use {option('family', 'fine_gray')}."),
        "power": (option("power"), f"Leave it out, or use {option('family', 'tweedie')}."),
        "ties": (option("ties"), f"Leave it out, or use {option('family', 'cox')}."),
    }[ability]


class Responses(Protocol):
    """Rows that can be scored."""

    @property
    def y(self) -> Floats: ...

    @property
    def weights(self) -> Floats | None: ...


Rows = TypeVar("Rows", bound=Responses)


class Words(NamedTuple):
    """How a family's results are named."""

    title: str
    loss: str  # the first term of the objective
    error: str  # what held-out rows are scored by
    mean: str
    ratio: str | None = None  # exp(coefficient)
    linear: str = "mean"  # what the linear predictor stands for
    total: str | None = None  # the sum of the outcomes, where that is of interest
    average: str = "mean"  # their mean
    ranking: str | None = None  # what `Family.ranking` measures
    deviance: str = "deviance"  # as the heading of a table
    inverse_link: str = "exp(eta)"  # the mean in an equation, if there is one linear predictor


@dataclass(frozen=True)
class Family(ABC):
    """A loss, which is half the deviance, as a function of the linear predictor η.

    A family's fields are its options and what it has learnt from the training rows. `y` is the
    response as `encode` leaves it, with a row for each observation.
    """

    name: ClassVar[str]
    loss: ClassVar[int]  # its code in losses.py
    words: ClassVar[Words]
    glm: ClassVar[tuple[str, str] | None] = None  # statsmodels' classes for the family and its link
    abilities: ClassVar[frozenset[str]]
    # What validation/measures.py can tell of its means. The ability "survival" brings its own.
    measures: ClassVar[tuple[str, ...]] = ()
    assumption: ClassVar[str]  # what tests of the coefficients take for granted
    widths: ClassVar[Container[int]] = (1,)  # how many columns the user's response may have
    takes_labels: ClassVar[bool] = False  # whether a response of one column is labels
    most_classes: ClassVar[int] = 2  # if so, how many there may be
    is_ordered: ClassVar[bool] = False  # and whether their order matters
    has_intercept: ClassVar[bool] = True
    has_matrix: ClassVar[bool] = False  # whether each of the `outputs` has its own coefficients
    has_identity_link: ClassVar[bool] = False  # so an offset can be taken off y
    has_noise_level: ClassVar[bool] = (
        False  # whether the likelihood has a scale that the loss lacks
    )
    needs_one_sigma: ClassVar[bool] = False  # whether models compare only at one value of that
    compares_rows: ClassVar[bool] = False  # whether a row's loss depends on the other rows
    variance_is_mean: ClassVar[bool] = False  # so a deviance should be near its degrees of freedom

    def require(self, ability: str) -> None:
        """Refuse, by name, what this family cannot do."""
        if ability not in self.abilities:
            what, remedy = _refusal(ability)
            raise ValueError(f"{what} is not available for {option('family', self.name)}. {remedy}")

    def require_vector(self, what: str) -> None:
        """Refuse `what`, an option or a call, if a column has several coefficients."""
        if self.has_matrix:
            raise ValueError(
                f"{what} is not available for {option('family', self.name)}, in which a column "
                "has several coefficients. Leave it out, or model one outcome at a time."
            )

    def with_option(self, name: str, value: Any) -> Family:
        """The family with one of its own options, such as `ties`, checked and set."""
        raise NotImplementedError

    # From the user's response to y.

    def wrong_width(self, name: str, width: int) -> str:
        """Why a response of this many columns is refused."""
        return (
            f"The response {literal(name)} must be one column for "
            f"{option('family', self.name)}, but has {width}. For survival times use "
            f"{option('family', 'cox')}, for successes and failures "
            f"{option('family', 'binomial')}, and for several responses "
            f"{option('family', 'mgaussian')}.{by_door(' The order is y first, then X.', shell='')}"
        )

    @property
    def columns(self) -> tuple[Any, ...]:
        """If the mean has several columns, their names: the classes, or the responses."""
        return ()

    def with_rates(self) -> Family:
        """The family that takes fractional counts too, as scikit-learn's regressors do."""
        return self

    def named(self, labels: tuple[Any, ...]) -> Family:
        """The family that knows its classes, or the names of its responses."""
        return self

    def learn(self, values: Floats) -> Family:
        """The family with what it must remember of the training response, to read others alike."""
        return self

    def encode(self, values: Floats, name: str) -> Floats:
        """y, from the response as [row, column]. A value that cannot occur is refused."""
        return values[:, 0]

    def decode(self, y: Floats) -> tuple[Floats, Floats | None]:
        """A response that `encode` would read as y, and the rows' strata if they differ."""
        return y, None

    def with_strata(self, y: Floats, numbers: Floats) -> Floats:
        """y for rows in these strata."""
        self.require("strata")
        raise NotImplementedError

    def follow_up(self, y: Floats) -> History:
        self.require("survival")
        raise NotImplementedError

    def row_weights(self, y: Floats, weights: Floats | None) -> Floats | None:
        """How many observations each row stands for, given the user's weights."""
        return weights

    def lacks(self, y: Floats) -> str | None:
        """What these rows lack for any model to be fitted, such as "no events"; or None."""
        return None

    def lacks_to_score(self, y: Floats) -> str | None:
        """What they lack to tell one model from another."""
        return self.lacks(y)

    def classes(self, y: Floats) -> Ints | None:
        """Kinds of row that every fold should have its share of; None for plain random folds."""
        return None

    def outcome(self, y: Floats) -> Floats:
        """The response, the share of successes, the event indicator or the class's number."""
        return y

    # The model.

    @property
    def outputs(self) -> tuple[Any, ...]:
        """If there are several linear predictors, their names. η then has a last axis for them."""
        return ()

    @property
    def width(self) -> int:
        """How many free coefficients a column has."""
        return 1

    @property
    def n_intercepts(self) -> int:
        """How many are free, in a model that has any."""
        return self.width

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The expected response."""

    @abstractmethod
    def link(self, mean: float) -> float:
        """The η that has this mean."""

    def information(self, eta: Floats) -> Floats:
        """How much a row tells of its η, up to a factor: the weight of iterated least squares."""
        return np.ones(len(eta))

    @abstractmethod
    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """Each row's deviance, before it is weighted. `eta` may have a row for each of many models.

        The weights matter only where rows are compared with each other.
        """

    def deviance_of(self, rows: Responses) -> Callable[[Floats], Floats]:
        """The function from η, as [model, row], to each model's deviance on these rows."""
        weights = np.ones(len(rows.y)) if rows.weights is None else rows.weights
        return lambda etas: self.deviances(rows.y, etas) @ weights

    def stacking_shift(self, rows: Responses) -> float:
        """What to add to the deviance of stacked imputations, to make it the mean of theirs."""
        return 0.0

    def held_out_deviance(
        self, new: Rows, seen: Rows, predict: Callable[[Rows], Iterable[Floats]]
    ) -> Floats:
        """The deviance on `new` rows of models that were fitted to the `seen` ones.

        `predict(rows)` gives η in batches, each as [model, row]. The models lie end to end.
        """
        return np.concatenate(list(map(self.deviance_of(new), predict(new))))

    def residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """The response minus its mean."""
        return self.outcome(y) - self.mean(eta)

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        sizes = np.sqrt(np.maximum(self.deviances(y, eta, weights), 0.0))
        return np.asarray(np.copysign(sizes, self.residuals(y, eta, weights)))

    def surprise(self, y: Floats, eta: Floats) -> Floats:
        """How far each response is from its prediction, on a scale that suits every mean."""
        return np.abs(self.residuals(y, eta))

    def within(self, mean: Floats, radius: float) -> tuple[Floats, Floats]:
        """The least and the largest response whose `surprise` is at most `radius`."""
        return mean - radius, mean + radius

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        """What `log_likelihood` needs of the rows besides their deviance."""
        return 0.0

    def log_likelihood(self, deviance: Any, nobs: float, constant: float) -> Any:
        """Of one model, or of an array of them."""
        return constant - deviance / 2

    def sample_size(self, y: Floats, weights: Floats) -> float:
        """The n of BIC."""
        return float(weights.sum())

    @property
    def n_extra_parameters(self) -> int:
        """The parameters besides the coefficients that AIC and BIC count."""
        return 0

    def facts(self) -> list[tuple[str, str]]:
        """The family's own fields, labelled for a summary."""
        return []

    def ranking(self, y: Floats, eta: Floats, weights: Floats, folds: Ints) -> float:
        """The share of pairs of rows that η puts in the right order, or NaN.

        Each of `folds` has its η from a different model.
        """
        return np.nan

    def accuracy(self, y: Floats, eta: Floats, weights: Floats) -> dict[str, float]:
        """The usual measures, by name, of how near the predicted means are to the responses."""
        return {"rmse": float(np.sqrt(np.average(self.residuals(y, eta) ** 2, weights=weights)))}

    def limits_of_means(self, bins: Bins) -> tuple[Floats, Floats]:
        """95% limits for each bin's mean response."""
        return bins.observed - Z_95 * bins.se, bins.observed + Z_95 * bins.se

    def baseline(self, y: Floats, eta: Floats, weights: Floats | None) -> tuple[Any, ...] | None:
        """What the model leaves free of any formula, for a family that has such a part."""
        return None

    def trends(self, y: Floats, eta: Floats, weights: Floats, Z: Floats) -> tuple[Floats, Floats]:
        """For survival: the rows' scores and the information, if coefficients could drift."""
        raise NotImplementedError

    def overdispersion_remedy(self) -> str:
        return "Look for outliers, or for variables that are missing."

    # The rows as compiled code reads them.

    def observed(
        self, y: Floats, weights: Floats | None, offset: Floats | None
    ) -> tuple[Ints, Observed]:
        """The positions of the rows that count, and those rows as compiled code reads them."""
        order = self.ordered(y, np.arange(len(y)) if weights is None else np.flatnonzero(weights))
        outcome = np.array(self.outcome(y)[order], dtype=np.float64)
        none = np.zeros(0, dtype=np.int64)
        rows = Observed(
            loss=self.loss,
            y=outcome,
            log_y=np.log(np.where(outcome > 0, outcome, 1.0)),
            weights=np.ones(len(order)) if weights is None else weights[order].astype(np.float64),
            offset=np.zeros(len(order)) if offset is None else offset[order].astype(np.float64),
            size=0.0,
            constant=0.0,
            starts=none,
            continues=none,
        )
        return order, self.completed(rows, y[order])

    def ordered(self, y: Floats, positions: Ints) -> Ints:
        """These rows in the order that the loss needs."""
        return positions

    def completed(self, rows: Observed, y: Floats) -> Observed:
        """`rows` with the fields that only this family uses."""
        return rows

    def loss_at(self, rows: Observed, eta: Floats) -> float:
        """The loss of these rows, whose offset is in `eta`."""
        return float(losses_and_residuals(rows, eta[None])[0][0])

    def slopes_at(self, rows: Observed, eta: Floats) -> Slopes:
        return slopes_at(rows, eta)

    def least_loss(self, rows: Observed) -> float:
        """No η has a lower loss."""
        return 0.0

    # What is estimated besides the coefficients.

    @property
    def dispersion(self) -> float | None:
        return None

    def with_dispersion(self, dispersion: float) -> Family:
        """The family with this dispersion taken as given, if its loss has one."""
        return self

    @property
    def needs_pilot(self) -> bool:
        """Whether the loss itself has a parameter that must be estimated before any search."""
        return False

    def at_noise_level(self, sigma: float | None) -> Family:
        """The family for a criterion: at this coefficient of variation, or each model's own."""
        return self

    def held(self) -> Family:
        """The family with all that it has estimated taken as given, as a proof needs."""
        return self


def refuse_values(values: Floats, wrong: Any, name: str, what: str, remedy: str) -> None:
    """Raise if any of the response's `values` is flagged as `wrong`."""
    if count := int(np.count_nonzero(wrong)):
        raise ValueError(
            f"The response {literal(name)} has {what} in {count} of {len(values)} rows, such as "
            f"{values[wrong][0]:g}. {remedy}"
        )


def are_fractional(values: Floats) -> Any:
    """Whether each value is further from a whole number than rounding explains."""
    return np.abs(values - np.round(values)) > 1e-9 * np.maximum(np.abs(values), 1)
