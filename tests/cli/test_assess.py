"""`subshrink assess` gives what the library gives for the same model and rows."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main


def cohort(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"a": rng.normal(size=80), "b": rng.normal(size=80)})
    return data.assign(
        ill=np.where(rng.logistic(size=80) < data.a, "yes", "no"),
        time=rng.exponential(np.exp(-data.a)),
        state=rng.choice(["dead", "alive"], 80),
        w=rng.integers(1, 4, 80),
        site=rng.choice(list("pqrstu"), 80),
        g=rng.choice(["u", "v"], 80),
    )


@pytest.fixture
def assess(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(model, table, *flags):
        model.save("model.json")
        table.to_csv("new.csv", index=False)
        status = main(["assess", "model.json", "new.csv", *flags])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def logistic(**options):
    return ss.subshrink("ill ~ a + b", cohort(0), family="binomial", **options).fit(k=1, lam=0)


def assert_measures(assessed):
    written = pd.read_csv("measures.csv", index_col="measure").rename_axis(None)
    pd.testing.assert_frame_equal(written, assessed.measures().rename_axis(None))


def test_the_table_brings_its_labels_weights_and_clusters(assess, tmp_path):
    fit, new = logistic(weights="w", cluster="site"), cohort(1)
    new.loc[3, "a"] = np.nan
    files = "--measures", "measures.csv", "--predictions", "rows.csv", "--plot", "plot.png"
    status, text = assess(fit, new, "--threshold", "0.4", *files)
    assert status == 0
    assert_measures(expected := fit.assess(new))
    auc = "auc {:.3f} {:.3f} to {:.3f}".format(*expected.measures().loc["auc"])
    for part in (auc, "1 of the 80 new rows", "over 6 clusters", "sensitivity"):
        assert part in text
    np.testing.assert_allclose(pd.read_csv("rows.csv").prediction, fit.predict(new))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_cox_average_is_assessed_at_a_horizon_on_imputations(assess):
    formula, new = "Surv(time, state == 'dead') ~ a + b + strata(g)", cohort(1)
    average = ss.subshrink(formula, cohort(0), family="cox").fit(k=1, lam=0.1).average()
    frames = [new, new.assign(a=new.a + new.b)]
    long = pd.concat(frame.assign(**{".imp": i}) for i, frame in enumerate(frames, 1))
    flags = "--horizon", "1", "--cluster", "site", "--measures", "measures.csv"
    status, text = assess(average, long, *flags, "--predictions", "rows.csv")
    assert (status, "for the risk by time 1" in text) == (0, True)
    assert_measures(average.assess(frames, horizon=1, cluster="site"))
    np.testing.assert_allclose(pd.read_csv("rows.csv").risk, average.predict_risk(frames, [1])[1])


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (["a"], [], "lack 'ill', of the response"),
        (["a", "ill"], ["--horizon", "2"], "--horizon is a time of follow-up"),
        (["a", "ill"], ["--weights", "w"], "'w'"),
        (["a", "ill"], ["--kind", "roc"], "Give --plot FILE too"),
        (["a", "ill"], ["--measures", "new.csv"], "would overwrite an input"),
    ],
)
def test_bad_input_names_its_cause(assess, columns, flags, message):
    status, text = assess(logistic(), cohort(1)[columns], *flags)
    assert (status, message in text) == (2, True)
