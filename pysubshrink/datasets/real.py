"""Real data, read from the copies that come with scikit-learn and statsmodels."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

_DIABETES_COLUMNS = ["age", "sex", "bmi", "bp", "s1", "s2", "s3", "s4", "s5", "s6"]


def load_diabetes() -> pd.DataFrame:
    """The diabetes data of Efron et al. (2004) that comes with scikit-learn, in original units.

    There are 442 patients. The predictors are `age`, `sex` (coded 1 and 2), `bmi`, `bp` (mean
    blood pressure) and six blood serum measurements, `s1` to `s6`. The response `y` measures
    the progress of the disease one year later.

    Examples
    --------
    >>> fit = ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit()
    """
    try:
        X, y = _read_diabetes_files()
    except (OSError, ValueError):
        from sklearn import datasets

        X, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    return pd.DataFrame(X, columns=_DIABETES_COLUMNS).assign(y=y)


def _read_diabetes_files() -> tuple[np.ndarray, np.ndarray]:
    """Read scikit-learn's files without importing it, which takes longer than a tuned fit.

    Their place is not part of its public interface, so the caller falls back on its loader.
    """
    spec = find_spec("sklearn")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("scikit-learn's folder")
    folder = Path(spec.origin).parent / "datasets" / "data"
    X = np.loadtxt(folder / "diabetes_data_raw.csv.gz")
    return X, np.loadtxt(folder / "diabetes_target.csv.gz")


def load_breast_cancer() -> pd.DataFrame:
    """Real data for the binomial family: is a breast mass benign or malignant?

    There are 569 patients. Ten features of the cell nuclei were measured on an image of each
    biopsy, and each is given by its mean, its standard error and its worst value: `mean_radius`,
    `radius_error`, `worst_radius` and so on. Many of these 30 columns are nearly copies of each
    other. The response `diagnosis` is "benign" or "malignant".

    Notes
    -----
    This is the Breast Cancer Wisconsin (Diagnostic) data set of William H. Wolberg, W. Nick
    Street and Olvi L. Mangasarian (1995), from the UCI Machine Learning Repository. It is read
    from scikit-learn's copy, with underscores for the spaces in its names.

    Examples
    --------
    >>> data = ss.datasets.load_breast_cancer()
    >>> fit = ss.subshrink("diagnosis ~ .", data, family="binomial").fit()
    """
    from sklearn import datasets

    source = datasets.load_breast_cancer()
    names = [name.replace(" ", "_") for name in source.feature_names.tolist()]
    diagnosis = pd.Categorical(source.target_names[source.target], ["benign", "malignant"])
    return pd.DataFrame(source.data, columns=names).assign(diagnosis=diagnosis)


def load_doctor_visits() -> pd.DataFrame:
    """Real data for the negative binomial family: visits to a doctor under health insurance.

    There are 20,190 rows. The response `visits` counts outpatient visits, and varies far more
    than a Poisson count would.

    Four columns describe the insurance plan: `log_coinsurance` (the logarithm of one plus the
    percentage that the patient pays), `deductible` (1 for an individual deductible),
    `log_incentive` (of the payment for taking part) and `log_max_expense` (of the most that the
    patient can pay, over the coinsurance rate). Three describe the person: `limitation` (a
    physical one), `diseases` (chronic ones) and `health` (self-rated: excellent, good, fair or
    poor).

    Notes
    -----
    The data are from the RAND Health Insurance Experiment, as used by Cameron and Trivedi (2005),
    *Microeconometrics: Methods and Applications*, and are in the public domain. They are read
    from statsmodels' `randhie`, with plainer names, and one factor for its indicators of health.

    Examples
    --------
    >>> data = ss.datasets.load_doctor_visits().sample(2000, random_state=0)
    >>> fit = ss.subshrink("visits ~ .", data, family="negative_binomial").fit()
    """
    from statsmodels.datasets import randhie

    source = randhie.load_pandas().data
    names = {
        "lncoins": "log_coinsurance",
        "idp": "deductible",
        "lpi": "log_incentive",
        "fmde": "log_max_expense",
        "physlm": "limitation",
        "disea": "diseases",
    }
    codes = (source["hlthg"] + 2 * source["hlthf"] + 3 * source["hlthp"]).astype(int)
    health = pd.Categorical.from_codes(codes, ["excellent", "good", "fair", "poor"])
    frame = source[list(names)].rename(columns=names)
    return frame.assign(health=health, visits=source["mdvis"].astype(int))
