"""Logistic regression, of yes or no, or of successes and failures."""

import numpy as np
from scipy.special import expit, gammaln, logit, xlogy

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, literal, option
from pysubshrink.families.family import CALIBRATION, Words, are_fractional, refuse_values
from pysubshrink.families.likelihood import Likelihood, clipped
from pysubshrink.families.measures import Bins, paired_within, roc_within, wilson
from pysubshrink.families.observed import LOGISTIC, Observed


class Binomial(Likelihood):
    """y has two columns: the share of successes, and the number of trials."""

    name, loss, glm = "binomial", LOGISTIC, ("Binomial", "Logit")
    words = Words(
        "Logistic Regression",
        "½·deviance",
        "deviance",
        "probability",
        "odds ratio",
        linear="log odds",
        total="Events",
        average="share",
        ranking="AUC",
        inverse_link="1 / (1 + exp(-eta))",
    )
    abilities = frozenset({"roc", "calibration", "dask"})
    measures = ("auc", "brier", *CALIBRATION)
    assumption = "independent rows whose log odds are linear in the columns"
    widths = (1, 2)
    takes_labels = True

    def wrong_width(self, name: str, width: int) -> str:
        return (
            f"The response {literal(name)} has {width} columns. "
            f"{option('family', 'binomial')} takes one column with two values, or two columns "
            f"of successes and failures.{by_door(' With arrays, y comes first.', shell='')}"
        )

    def encode(self, values: Floats, name: str) -> Floats:
        if values.shape[1] == 1:
            return np.column_stack([values[:, 0], np.ones(len(values))])
        remedy = "Give the counts of successes and of failures."
        refuse_values(
            values.min(axis=1), (values < 0).any(axis=1), name, "a negative count", remedy
        )
        fractional = are_fractional(values)
        shown = np.where(fractional[:, 0], values[:, 0], values[:, 1])
        refuse_values(shown, fractional.any(axis=1), name, "a fractional count", remedy)
        trials = values.sum(axis=1)
        return np.column_stack([values[:, 0] / np.maximum(trials, 1), trials])

    def decode(self, y: Floats) -> tuple[Floats, None]:
        successes = np.round(y[:, 0] * y[:, 1])
        return np.column_stack([successes, y[:, 1] - successes]), None

    def row_weights(self, y: Floats, weights: Floats | None) -> Floats | None:
        trials = y[:, 1]
        if (trials == 1).all():
            return weights
        return trials.copy() if weights is None else weights * trials

    def lacks(self, y: Floats) -> str | None:
        is_constant = not y[:, 0].any() or (y[:, 0] == 1).all()
        return "only one class" if is_constant else None

    def classes(self, y: Floats) -> Ints:
        return (y[:, 0] > 0).astype(np.intp) + (y[:, 0] == 1)

    def outcome(self, y: Floats) -> Floats:
        return y[:, 0]

    def mean(self, eta: Floats) -> Floats:
        return np.asarray(expit(eta))

    def link(self, mean: float) -> float:
        return float(logit(mean))

    def information(self, eta: Floats) -> Floats:
        return np.asarray(expit(eta) * expit(-eta))

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        share = y[:, 0]
        unexpected = np.where(eta > 0, 1 - share, share)
        loss = np.log1p(np.exp(-np.abs(eta))) + unexpected * np.abs(eta)
        return np.asarray(2 * (loss + _saturated(share)))

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return np.sqrt(y[:, 1]) * super().deviance_residuals(y, eta)

    def pearson_squares(self, y: Floats, eta: Floats) -> Floats | None:
        if (y[:, 1] <= 1).all():  # one trial cannot vary more than its probability says
            return None
        share, root_odds = y[:, 0], np.exp(clipped(eta) / 2)
        return np.asarray((share / root_odds - (1 - share) * root_odds) ** 2)

    def ranking(self, y: Floats, eta: Floats, weights: Floats, folds: Ints) -> float:
        return roc_within(eta, y[:, 0], weights, paired_within(y[:, 0], weights, folds)).area

    def accuracy(self, y: Floats, eta: Floats, weights: Floats) -> dict[str, float]:
        """Brier's score, over single trials."""
        squares = self.residuals(y, eta) ** 2 + y[:, 0] * (1 - y[:, 0])
        return {"brier": float(np.average(squares, weights=weights))}

    def limits_of_means(self, bins: Bins) -> tuple[Floats, Floats]:
        return wilson(bins.observed, bins.size)

    def completed(self, rows: Observed, y: Floats) -> Observed:
        return rows._replace(constant=float(rows.weights @ _saturated(rows.y)))

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        share, trials = y.T
        ways = gammaln(trials + 1) - gammaln(share * trials + 1) - gammaln((1 - share) * trials + 1)
        return float(weights @ (_saturated(share) + ways / np.maximum(trials, 1)))


def _saturated(share: Floats) -> Floats:
    """The log-likelihood of one trial, when the probability is the observed share."""
    return np.asarray(xlogy(share, share) + xlogy(1 - share, 1 - share))
