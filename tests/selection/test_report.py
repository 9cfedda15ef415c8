import html

import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.scorer import model_in
from rfsrc_py.selection.output.report import effects_figure
from tests.helpers import choose, keeping, mixed_table, of_kind


def test_the_reports_panel_shows_each_features_effect_on_the_true_scale(selection):
    data = mixed_table(1500)
    model = selection.fit(data)
    ax, _ = effects_figure(selection, data, np.ones(len(data)), model_in(model))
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
    ax, _ = effects_figure(selection, data, np.ones(len(data)), model_in(selection.fit(data)))
    curve, missing = ax.lines
    assert missing.get_label() == f"missing ({data['b'].isna().sum()} rows)"
    assert missing.get_ydata()[0] > 0.8 > 0.3 > np.median(curve.get_ydata())


def test_the_report_is_written_from_python(selection, tmp_path):
    selection.report(mixed_table(1500), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "What the top features do" in page
    assert "The minority class" in page
    assert "read_table" not in page
    assert "result = rf.select(" in page


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("kind", ["class", "regr", "surv"])
def test_a_report_takes_an_array_with_values_given_apart(kind, tmp_path):
    data = of_kind(kind, 300)
    X = data.filter(like="x").to_numpy()
    roles = {"sample_weight": data.index % 3, "event": data.get("died")}
    found = choose(X, data["y"], rule="standard", ntree=16, **roles)
    found.report(X, tmp_path / "r.html", y=data["y"])
    page = (tmp_path / "r.html").read_text()
    assert "What the top features do" in page
    assert "What the threshold costs" in page
    assert "sample_weight=sample_weight" in page


def test_a_report_that_cannot_be_written_is_refused_before_any_work(selection, tmp_path):
    with pytest.raises(rf.InputError, match="does not exist"):
        selection.report(mixed_table(1500), tmp_path / "nowhere" / "r.html")
    with pytest.raises(rf.InputError, match="feature 'size' is not in the table"):
        selection.report(mixed_table(1500).drop(columns="size"), tmp_path / "r.html")


def test_an_evaluation_writes_its_report(forest, tmp_path):
    check = forest.scorer().evaluate(mixed_table(seed=1))
    check.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert html.escape(check.verdicts[0]) in page
    assert "data:image/png" in page
