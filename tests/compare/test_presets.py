"""The presets are the paper's experiments."""

import pytest

from pysubshrink import compare
from pysubshrink.compare import catalogue
from pysubshrink.compare.presets import SETTINGS, preset

# (example, n, p, ρ, SNR, k*) of each panel, from the headings of the paper's figures.
PANELS = {
    "introduction": "2 40 60 0 .5 5, 2 40 60 0 2 5, 2 40 60 0 7 5,"
    "2 40 60 .8 .5 5, 2 40 60 .8 2 5, 2 40 60 .8 7 5",
    "example1": "1 50 100 .5 1 7, 1 50 100 .2 2 7, 1 50 100 .5 3 7,"
    "1 100 1000 .2 1 7, 1 100 1000 .2 2 7, 1 100 1000 .8 3 7",
    "example2": "2 50 100 .2 1 7, 2 50 100 .2 2 7, 2 50 100 .2 3 7,"
    "2 100 1000 0 1 7, 2 100 1000 .2 1 7, 2 100 1000 .2 3 7",
    "competitors": "1 100 1000 .2 2 7, 2 100 1000 .1 3 7",
    "ultra_high": "1 100 1000 .2 1 15, 1 100 1000 .2 2 15, 1 100 1000 .8 3 15,"
    "1 50 1000 .2 1 10, 1 50 1000 .2 2 10, 1 50 1000 .8 3 10",
    "bayesian": "1 100 1000 .2 2 7, 2 100 1000 .1 3 7, 1 100 100 .2 2 7, 2 100 100 .1 3 7",
}


def names(experiment):
    return [method.name for method in catalogue.resolve(experiment.methods)]


@pytest.mark.parametrize("name", PANELS)
def test_the_full_size_has_the_papers_panels_and_replications(name):
    experiment = preset(name, "full")
    keys = ["example", "n", "p", "rho", "snr", "k"]
    found = [[scenario.settings()[key] for key in keys] for scenario in experiment.scenarios]
    assert found == [list(map(float, panel.split())) for panel in PANELS[name].split(",")]
    assert experiment.replications == 10


@pytest.mark.parametrize("name", SETTINGS)
def test_the_quick_size_has_the_same_methods_on_less_data(name):
    quick, full = preset(name), preset(name, "full")
    assert names(quick) == names(full)
    assert quick.replications < full.replications
    assert max(scenario.settings()["p"] for scenario in quick.scenarios) <= 100
    assert len({scenario.name for scenario in quick.scenarios}) == len(quick.scenarios)


def test_the_bayesian_experiment_has_all_five_competitors():
    assert {"adaptive_enet", "mnet", "sslasso", "horseshoe", "ebreg"} < set(
        names(preset("bayesian"))
    )


def test_the_introduction_takes_the_best_lambda_for_the_true_signal():
    data = preset("introduction").scenarios[0].draw(3)
    assert (data.task.validation[1] == data.task.X @ data.beta).all()


def test_certifying_starts_from_the_cell_that_the_plain_method_chose():
    notes = compare.run("certify", replications=1, n_jobs=1).table.set_index("method")["note"]
    for name in ("l1+l0", "l2+l0", "l0"):
        assert notes[f"{name} certified"].startswith(notes[name] + ", ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("example3",), "example1"),
        (("example1", "huge"), "quick"),
        (("example1", "quick", "folder"), "Leave data out"),
        (("rat",), "folder that holds rat.csv"),
    ],
)
def test_a_wrong_request_names_the_remedy(arguments, message):
    with pytest.raises(ValueError, match=message):
        preset(*arguments)
