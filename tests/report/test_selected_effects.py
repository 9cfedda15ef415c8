import numpy as np
import pytest

from rfsrc_py.report.selected_effects import effects_figure
from tests.helpers import mixed_table


def test_the_reports_panel_shows_each_features_effect_on_the_true_scale(selection):
    data = mixed_table(1500)
    model = selection.fit(data)
    ax, _ = effects_figure(selection, data, model)
    panel = {each.get_xlabel(): each for each in ax.figure.axes}
    assert list(panel) == selection.selected and ax.get_ylabel() == "Probability of yes"
    grid, curve = panel["a"].lines[0].get_data()
    assert curve[-1] > curve[0] + 0.4
    # The features are independent, so the curve's mean over the rows is the rate.
    assert np.interp(data["a"], grid, curve).mean() == pytest.approx(
        data["y"].eq("yes").mean(), abs=0.03
    )
