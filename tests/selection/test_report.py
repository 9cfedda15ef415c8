import numpy as np
import pytest

from rfsrc_py.scorer import model_in
from rfsrc_py.selection.output.report import effects_figure
from tests.helpers import keeping, mixed_table


def test_the_reports_panel_shows_each_features_effect_on_the_true_scale(selection):
    data = mixed_table(1500)
    model = selection.fit(data)
    ax, _ = effects_figure(selection, data, model_in(model))
    panel = {each.get_xlabel(): each for each in ax.figure.axes}
    assert list(panel) == list(selection.table["worth"].dropna().sort_values().index[::-1])
    assert ax.get_ylabel() == "Probability of yes"
    grid, curve = panel["a"].lines[0].get_data()
    assert curve[-1] > curve[0] + 0.4
    # The features are independent, so the curve's mean over the rows is the rate.
    assert np.interp(data["a"], grid, curve).mean() == pytest.approx(
        data["y"].eq("yes").mean(), abs=0.03
    )


def test_the_panel_shows_what_a_missing_value_does():
    data = mixed_table(800)
    data["b"] = data["b"].mask((data["y"] == "yes") & (data.index % 3 > 0))
    selection = keeping(["b"], data)
    ax, _ = effects_figure(selection, data, model_in(selection.fit(data)))
    curve, missing = ax.lines
    assert missing.get_label() == f"missing ({data['b'].isna().sum()} rows)"
    assert missing.get_ydata()[0] > 0.8 > 0.3 > np.median(curve.get_ydata())
