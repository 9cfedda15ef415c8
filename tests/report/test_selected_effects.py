from rfsrc_py.report.selected_effects import effects_figure
from tests.helpers import mixed_table


def test_the_reports_panel_shows_which_way_a_feature_works(selection):
    ax, caption = effects_figure(selection, mixed_table(1500))
    panel = {each.get_xlabel(): each for each in ax.figure.axes}
    assert list(panel) == selection.selected and "yes is" in caption
    curve = panel["a"].lines[0].get_ydata()
    assert curve[-1] > curve[0] + 0.4 and ax.get_ylabel() == "Probability of yes"
