"""The figures show the table's numbers."""

import io

import numpy as np
import pandas as pd
import pytest

from pysubshrink.compare.figures import box_plots


def table(errors, scenario="data", protocol="cv"):
    rows = [
        {"method": method, "relative_error": error, "size": 100 * error}
        for method, values in errors.items()
        for error in values
    ]
    return pd.DataFrame(rows).assign(scenario=scenario, protocol=protocol)


def labels(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def test_each_box_spans_its_methods_quartiles():
    errors, sizes = box_plots(table({"b": [1, 2, 3, 4, 5], "a": [2, 4, 6, 8, 10]})).axes
    assert labels(errors) == ["b", "a"]
    for axes, expected in [(errors, [(2, 4), (4, 8)]), (sizes, [(200, 400), (400, 800)])]:
        assert [tuple(box.get_path().get_extents().intervalx) for box in axes.patches] == expected


def test_failures_are_counted_beside_the_name():
    errors, _ = box_plots(table({"a": [1, 2, np.nan], "b": [np.nan] * 3})).axes
    assert labels(errors) == ["a (1 failed)", "b (3 failed)"]
    assert len(errors.patches) == 1


def test_tuning_on_the_test_rows_has_its_own_panel_and_a_warning():
    both = pd.concat(table({"a": [1, 2]}, protocol=protocol) for protocol in ("test", "cv"))
    paper, honest = (panel.get_suptitle() for panel in box_plots(both).subfigs)
    assert "optimistic" in paper
    assert "cross-validation" in honest


def test_fixed_budgets_become_a_curve_of_mean_errors():
    budgets = {f"l0 k={k}": [k, k + 2] for k in (10, 1, 2, 3, 4, 5)}
    curve, level = box_plots(table(budgets | {"lasso": [1, 2]})).axes[0].lines
    assert curve.get_xydata().tolist() == [[k, k + 1] for k in (1, 2, 3, 4, 5, 10)]
    assert (level.get_label(), level.get_ydata()[0]) == ("lasso", 1.5)


def test_names_with_dollar_signs_stay_text():
    figure = box_plots(table({r"$\oops$": [1, 2]}, scenario=r"price in $\nope$"))
    figure.savefig(io.BytesIO())
    assert labels(figure.axes[0]) == [r"$\oops$"]


def test_a_table_with_nothing_to_plot_is_refused():
    with pytest.raises(ValueError, match="no rows"):
        box_plots(table({"a": [1]})[:0])
    with pytest.raises(ValueError, match="lacks the columns"):
        box_plots(table({"a": [1]}).drop(columns="size"))
