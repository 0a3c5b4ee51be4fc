"""Cohorts with start–stop times or competing risks, and their risk sets written out in full."""

import numpy as np
import pandas as pd

import pysubshrink as ss

COLUMNS = list("abcde")
RESPONSES = {"cox": "Surv(start, time, cause == 1)", "fine_gray": "Surv(time, cause)"}


def cohort(seed, n=80):
    """Times are tied, half the rows enter late, and `a` and `b` matter."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 5)) + 0.6 * rng.normal(size=(n, 1))
    data = pd.DataFrame(X, columns=COLUMNS)
    data["start"] = rng.integers(1, 9, n) * rng.integers(0, 2, n) / 2
    waits = rng.exponential(size=(n, 3)) * np.c_[[14] * n, 8 * np.exp(X[:, 1] - X[:, 0]), [14] * n]
    data["time"], data["cause"] = data.start + np.ceil(waits.min(axis=1)) + 0.25, waits.argmin(1)
    return data.assign(id=np.arange(n), w=rng.integers(1, 4, n), site=rng.integers(0, 2, n))


def model(family, data, terms="a + b + c + d + e", **options):
    options |= {"event": 1} if family == "fine_gray" else {}
    return ss.subshrink(f"{RESPONSES[family]} ~ {terms}", data, family=family, **options)


def risk_sets(family, data):
    """As [event, row]: the factor on a row's risk in each event's denominator."""
    time, cause = data.time.to_numpy(), data.cause.to_numpy()
    now = time[cause == 1, None]
    if family == "cox":
        return 1.0 * (time >= now) * (data.start.to_numpy() < now)
    followed = np.ones(len(time))
    for lost in np.unique(time[cause == 0]):
        later = np.sum(time > lost)
        followed[time > lost] *= later / (later + np.sum((time == lost) & (cause == 0)))
    return (time >= now) + (time < now) * (cause > 1) * followed[cause == 1, None] / followed


def study(shared, name):
    data = pd.read_csv(shared / f"data/studies/{name}.csv.xz")
    if name == "mgus2":
        data["time"] = data.ptime.where(data.pstat == 1, data.futime)
        data["code"] = np.where(data.pstat == 1, 1, 2 * data.death)
        data["cause"] = pd.Categorical.from_codes(data.code, ["alive", "pcm", "death"])
    return data
