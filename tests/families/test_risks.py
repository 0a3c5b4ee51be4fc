"""Start–stop Cox and Fine–Gray, against R's survival, statsmodels and sums written out in full."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import logsumexp

import pysubshrink as ss
from pysubshrink.families import family_of
from risk_cases import COLUMNS, RESPONSES, cohort, model, risk_sets, study

FAMILIES = pytest.mark.parametrize("family", list(RESPONSES))


def near(expected, rel=1e-6):
    return pytest.approx(np.array(expected), rel=rel)


def unshrunk(formula, data, k, **options):
    return ss.subshrink(formula, data, penalty="none", **options).fit(k=k)


def test_heart_equals_coxph(shared):
    formula = "Surv(start, stop, event) ~ age + year + surgery + transplant"
    fit = unshrunk(formula, study(shared, "heart"), 4, family="cox", cluster="id")
    published = [0.0271666, -0.1463463, -0.6372099, -0.0102508]
    assert fit.params.to_numpy() == pytest.approx(published, abs=1e-7)
    assert fit.llf == near(-290.565616, 1e-8)
    assert fit.resid[:4].to_numpy() == near([0.566661571, 0.799670126, -0.019406117, 0.683299155])
    new = pd.DataFrame({"age": [0], "year": 3, "surgery": 0, "transplant": 1})
    assert fit.predict_survival(new, [30, 365]).to_numpy() == near([[0.7502815370, 0.2457375113]])
    assessed = fit.assess(data=study(shared, "heart"))
    assert assessed.measures().estimate["concordance"] == near(0.6357601239)


def test_rows_with_no_subject_warn_and_their_hazards_are_tested_as_by_cox_zph(shared):
    formula = "Surv(start, stop, event) ~ age + year + surgery + transplant"
    with pytest.warns(UserWarning, match="Name the subjects with cluster"):
        fit = unshrunk(formula, study(shared, "heart"), 4, family="cox")
    expected = [0.86687471, 1.71641443, 0.09739506, 0.20293439, 3.47310230]
    assert fit.check_hazards().chisq.to_numpy() == near(expected)


@pytest.mark.parametrize(
    ("ties", "expected"),
    [
        ("efron", [-1.23111086879, -0.05534702389, 1.44819982702, -669.786042563]),
        ("breslow", [-1.23072132050, -0.05527192835, 1.44843028090, -669.886554247]),
    ],
)
def test_repeated_events_with_weights_strata_and_an_offset_equal_coxph(shared, ties, expected):
    data = study(shared, "cgd").assign(w=lambda d: 1 + d.id % 3)
    formula = "Surv(tstart, tstop, status) ~ treat + age + steroids + offset(height / 200)"
    options = {"strata": "hos.cat", "weights": "w", "cluster": "id", "ties": ties}
    fit = unshrunk(formula, data, 3, family="cox", **options)
    assert [*fit.params, fit.llf] == near(expected)


def test_late_entry_equals_statsmodels():
    data = cohort(0)
    fit = model("cox", data, penalty="none").fit(k=5)
    theirs = sm.PHReg(data.time, data[COLUMNS], data.cause == 1, data.start, ties="efron").fit()
    assert fit.params.to_numpy() == near(theirs.params)


@pytest.mark.parametrize(("cause", "event"), [("cause", "pcm"), ("code", 1), ("3 * code", 3.0)])
def test_mgus2_equals_coxph_on_the_rows_of_finegray(shared, cause, event):
    data = study(shared, "mgus2")
    fit = unshrunk(f"Surv(time, {cause}) ~ age + sex", data, 2, family="fine_gray", event=event)
    assert [*fit.params, fit.llf] == near([-0.01730170508, -0.2597567914, -789.935826])
    risks = fit.predict_risk(pd.DataFrame({"age": [60, 80], "sex": ["F", "M"]}), [60, 240])
    assert risks.to_numpy() == near([[0.04533822513, 0.13099395371], [0.02499903653, 0.0737499717]])
    assert fit.assess(data=data).measures().estimate["concordance"] == near(0.548457568)
    # cox.zph, with the cumulative incidence as its transform of time
    assert fit.check_hazards().chisq.to_numpy() == near([23.680070839, 0.068076087, 23.682754467])
    assert "subdistribution hazard ratio" in str(fit.summary())


def test_each_stratum_has_its_own_censoring_as_in_finegray(shared):
    formula, options = "Surv(time, cause) ~ age + dxyr + strata(sex)", {"ties": "breslow"}
    fit = unshrunk(formula, study(shared, "mgus2"), 2, family="fine_gray", event="death", **options)
    assert [*fit.params, fit.llf] == near([5.897298142e-02, -9.698728734e-03, -4954.038431])


def loss_in_full(sets, data, eta):
    with np.errstate(divide="ignore"):
        return np.sum(logsumexp(np.log(sets) + eta, axis=1) - eta[data.cause == 1])


@FAMILIES
def test_a_huge_risk_that_leaves_a_risk_set_takes_no_digits_with_it(family):
    data, fitted = cohort(1), family_of(family, "breslow")
    values = data[["time", "cause"]] if family == "fine_gray" else data[["start", "time"]]
    values = values if family == "fine_gray" else values.assign(event=data.cause == 1)
    order, rows = fitted.observed(fitted.encode(values.to_numpy(float), "y"), None, None)
    eta = 200 * data.a.to_numpy()
    expected = loss_in_full(risk_sets(family, data), data, eta)
    assert fitted.loss_at(rows, eta[order]) == near(expected, 1e-12)


@FAMILIES
@pytest.mark.parametrize(("seed", "lam"), [(2, 0.0), (3, 0.01)])
def test_certificates_and_lists_equal_brute_force(family, seed, lam):
    data = cohort(seed)
    Z, sets = (data[COLUMNS] - data[COLUMNS].mean()), risk_sets(family, data)
    Z /= np.linalg.norm(Z, axis=0)

    def least(names):
        X = Z[list(names)].to_numpy()
        return minimize(
            lambda b: loss_in_full(sets, data, X @ b) + lam * b @ b, [0, 0], tol=1e-6
        ).fun

    truth = sorted(map(least, combinations(COLUMNS, 2)))
    fit = model(family, data, penalty="ridge", ties="breslow").fit(k=2, lam=lam)
    proof = fit.certify()
    assert truth[0] * (1 - 1e-3) <= proof.lower_bound <= truth[0] + 1e-8
    assert fit.alternatives(4).to_frame().objective.to_numpy() == near(truth[:4])


@FAMILIES
def test_separation_warns_and_is_certified(family):
    data = cohort(4).assign(c=lambda d: 1.0 * ((d.cause == 1) & (d.time < 3)), start=0.0)
    data.loc[data.time > 5, "start"] = 0.5
    with pytest.warns(UserWarning, match="separation by 'c'"):
        fit = model(family, data, penalty="none", ties="breslow").fit(k=2)
    proof = fit.certify()
    assert np.isfinite(fit.params).all()
    assert fit.objective * (1 - 1e-3) <= proof.lower_bound <= fit.objective


def test_a_column_that_only_tells_the_time_is_never_selected():
    early, late = cohort(5).assign(start=0.0), cohort(6)
    late = late.assign(start=late.start + 100, time=late.time + 100)
    data = pd.concat([early, late], ignore_index=True).assign(era=lambda d: 1e6 + (d.start > 50))
    assert list(model("cox", data, "a + era", penalty="none").fit(k=2).selected) == ["a"]


@FAMILIES
def test_whole_weights_repeat_rows_and_arrays_equal_the_formula(family):
    data, options = cohort(7), {"ties": "breslow"}
    repeated = model(family, data.loc[data.index.repeat(data.w)], **options).fit(k=3, lam=0.1)
    y = data.start, data.time, data.cause == 1
    if family == "fine_gray":
        y, options["event"] = data[["time", "cause"]], 1
    X = sparse.csr_array(data[COLUMNS])
    fit = ss.SubsetShrinkage(y, X, family=family, weights=data.w, **options).fit(k=3, lam=0.1)
    assert fit.params.to_numpy() == near(repeated.params)


@FAMILIES
def test_imputations_keep_their_risk_sets_apart(family):
    data = cohort(8)
    alone, stacked = (model(family, one, penalty="none").fit(k=2) for one in (data, [data, data]))
    assert [*stacked.params, stacked.llf] == near([*alone.params, alone.llf])


LABELS = np.array(["alive", "relapse", "death"])


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        ("Surv(time, time, cause > 0)", {}, "a stop that is not after its start in 80 of 80 rows"),
        ("Surv(start - 1, time, cause > 0)", {}, "a negative time"),
        ("Surv(time, cause)", {}, "family='fine_gray'"),
        ("Surv(time, text)", {}, "family='fine_gray'"),
        ("Surv(time, cause)", {"family": "fine_gray"}, "needs event, .* causes are 1, 2, and 0 is"),
        ("Surv(time, cause)", {"family": "fine_gray", "event": 3}, "event=3 never occurs"),
        ("Surv(time, cause)", {"family": "fine_gray", "event": 0}, "0 is censoring"),
        ("Surv(cause, time)", {"family": "fine_gray", "event": 1}, "The time comes first"),
        ("Surv(time, text)", {"family": "fine_gray", "event": "death"}, "which rows are censored"),
        ("Surv(time, C(cause, levels=[0, 1]))", {"family": "fine_gray"}, "is not among the levels"),
        ("Surv(time, sorted)", {"family": "fine_gray", "event": "b"}, "Put 'censored' first"),
        ("Surv(start, time, cause)", {"family": "fine_gray", "event": 1}, "Start–stop times are"),
    ],
)
def test_a_bad_response_names_its_cause(response, options, message):
    data = cohort(0).assign(text=lambda d: LABELS[d.cause])
    data["sorted"] = pd.Categorical(np.array(["censored", "a", "b"])[data.cause])
    with pytest.raises(ValueError, match=message):
        ss.subshrink(f"{response} ~ a", data, **{"family": "cox"} | options)


def test_a_subject_may_not_overlap_itself_but_a_clinic_may():
    data = cohort(0)
    twice = pd.concat([data, data[3:4]], ignore_index=True)
    with pytest.raises(ValueError, match=r"the rows 3 and 80 do\. cluster names the subject"):
        model("cox", twice, cluster="id")
    model("cox", twice.assign(site=twice.index // 80), cluster="id", strata="site")
    with pytest.warns(UserWarning, match="a set of subjects, such as a clinic"):
        model("cox", data, cluster=data.id % 8)
