"""Simulated tables, in which the columns that matter are known."""

import numpy as np
import pandas as pd

from pysubshrink.datasets.paper import example1
from pysubshrink.datasets.sizes import check_integers


def simulate_wide(*, n: int = 100, p: int = 1000, seed: int = 0) -> pd.DataFrame:
    """Simulated data with far more columns than rows, of which five matter.

    The columns `x1`, `x2`, … have variance 1, and neighbours have correlation 0.5. The response
    `y` is the sum of five equally spaced columns, plus noise with a quarter of that sum's
    variance. With 1,000 columns the five are `x1`, `x251`, `x501`, `x750` and `x1000`.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of predictors.
    seed : int
        The same seed gives the same data.

    Examples
    --------
    >>> fit = ss.subshrink("y ~ .", ss.datasets.simulate_wide()).fit()
    """
    check_integers(p=(p, 5))
    drawn = example1(n=n, p=p, rho=0.5, snr=4, k=5, seed=seed)
    scale = np.sqrt(n)  # from unit norm to unit variance
    values = scale * np.column_stack([drawn.X, drawn.y])
    return pd.DataFrame(values, columns=[*(f"x{j + 1}" for j in range(p)), "y"])


def simulate_claims(*, n: int = 2000, seed: int = 0) -> pd.DataFrame:
    """Simulated data for the Poisson family: claims on motor insurance policies.

    The response `claims` counts the claims in `exposure` years of cover. The logarithm of the
    yearly rate is −1 − 0.02 (`age` − 45) + 0.04 (`mileage` − 12) + 0.3 `past_claims`, plus 0.3
    where `area` is "town" and 0.6 where it is "city". The columns `car_age`, `power`, `fuel`,
    `garage` and `years_insured` have no effect.

    Parameters
    ----------
    n : int
        The number of policies.
    seed : int
        The same seed gives the same data.

    Examples
    --------
    >>> data = ss.datasets.simulate_claims()
    >>> formula = "claims ~ . - exposure + offset(np.log(exposure))"
    >>> fit = ss.subshrink(formula, data, family="poisson").fit()
    """
    rng = _generator(n, seed)
    age = rng.integers(18, 81, n)
    data = pd.DataFrame(
        {
            "age": age,
            "area": _factor(rng, n, "country", "town", "city"),
            "mileage": rng.gamma(6, 2, n).round(1),
            "past_claims": rng.poisson(0.5, n),
            "car_age": rng.integers(0, 20, n),
            "power": rng.normal(90, 20, n).round(),
            "fuel": _factor(rng, n, "petrol", "diesel", "electric"),
            "garage": rng.integers(0, 2, n),
            "years_insured": rng.binomial(age - 18, 0.3),
            "exposure": rng.uniform(0.25, 3, n).round(2),
        }
    )
    log_rate = -1 - 0.02 * (age - 45) + 0.04 * (data["mileage"] - 12) + 0.3 * data["past_claims"]
    log_rate += 0.3 * (data["area"] == "town") + 0.6 * (data["area"] == "city")
    return data.assign(claims=rng.poisson(data["exposure"] * np.exp(log_rate)))


def simulate_costs(*, n: int = 500, seed: int = 0) -> pd.DataFrame:
    """Simulated data for the gamma family: the cost of a stay in hospital.

    The response `cost` has a gamma distribution of shape 3. The logarithm of its mean is
    8 + 0.015 (`age` − 60) + 0.2 `diagnoses` + 0.4 `emergency`, plus 0.5 where `ward` is "surgical"
    and 1 where it is "intensive". The columns `sex`, `bmi`, `blood_pressure`, `smoker` and
    `distance` have no effect.

    Parameters
    ----------
    n : int
        The number of stays.
    seed : int
        The same seed gives the same data.

    Examples
    --------
    >>> fit = ss.subshrink("cost ~ .", ss.datasets.simulate_costs(), family="gamma").fit()
    """
    rng = _generator(n, seed)
    data = _patients(rng, n).assign(
        ward=_factor(rng, n, "medical", "surgical", "intensive"),
        diagnoses=1 + rng.poisson(1.5, n),
        emergency=rng.integers(0, 2, n),
        distance=rng.gamma(2, 8, n).round(1),
    )
    log_mean = 8 + 0.015 * (data["age"] - 60) + 0.2 * data["diagnoses"] + 0.4 * data["emergency"]
    log_mean += 0.5 * (data["ward"] == "surgical") + 1.0 * (data["ward"] == "intensive")
    return data.assign(cost=rng.gamma(3, np.exp(log_mean) / 3).round(2))


def simulate_survival(*, n: int = 400, seed: int = 0) -> pd.DataFrame:
    """Simulated data for the Cox model: survival in a clinical trial.

    `time` is in days, and `status` is 1 for a death and 0 for a patient who was alive when last
    seen. The logarithm of the relative hazard is 0.03 `age` − 0.6 `treated` + 0.5 `marker1` −
    0.4 `marker2`, plus 0.5 where `stage` is "II" and 1 where it is "III". The columns `sex`,
    `bmi`, `blood_pressure`, `smoker` and `marker3` to `marker8` have no effect.

    Parameters
    ----------
    n : int
        The number of patients.
    seed : int
        The same seed gives the same data.

    Examples
    --------
    >>> data = ss.datasets.simulate_survival()
    >>> fit = ss.subshrink("Surv(time, status) ~ .", data, family="cox").fit()
    """
    rng = _generator(n, seed)
    data = _patients(rng, n).assign(
        stage=_factor(rng, n, "I", "II", "III"),
        treated=rng.integers(0, 2, n),
        **{f"marker{j}": rng.standard_normal(n).round(2) for j in range(1, 9)},
    )
    log_hazard = 0.03 * (data["age"] - 60) - 0.6 * data["treated"]
    log_hazard += 0.5 * data["marker1"] - 0.4 * data["marker2"]
    log_hazard += 0.5 * (data["stage"] == "II") + 1.0 * (data["stage"] == "III")
    death = 1200 * (rng.standard_exponential(n) / np.exp(log_hazard.to_numpy())) ** (1 / 1.5)
    last_seen = rng.uniform(365, 5 * 365, n)
    time = np.ceil(np.minimum(death, last_seen)).astype(int)
    return data.assign(time=time, status=(death <= last_seen).astype(int))


def _generator(n: int, seed: int) -> np.random.Generator:
    check_integers(n=(n, 2), seed=(seed, 0))
    return np.random.default_rng(seed)


def _factor(rng: np.random.Generator, n: int, *levels: str) -> pd.Categorical:
    return pd.Categorical.from_codes(rng.integers(0, len(levels), n), list(levels))


def _patients(rng: np.random.Generator, n: int) -> pd.DataFrame:
    age = rng.integers(35, 86, n)
    return pd.DataFrame(
        {
            "age": age,
            "sex": _factor(rng, n, "female", "male"),
            "bmi": rng.normal(27, 4, n).round(1),
            "blood_pressure": rng.normal(100 + 0.5 * age, 12).round(),
            "smoker": rng.binomial(1, 0.25, n),
        }
    )
