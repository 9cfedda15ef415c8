from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import rfsrc_py as rf
from rfsrc_py.report import style
from tests.helpers import mixed_table

BAD_MATH = r"$\frac{a$ and $b_$"


@pytest.fixture(scope="module")
def results():
    data = mixed_table(400).rename(columns={"a": BAD_MATH, "b": "long " * 30})
    data["y"] = data["y"].replace("yes", "$^$")
    forest = rf.imbalanced("y ~ .", data, ntree=20, seed=1)
    return {"selection": rf.select(data, "y", ntree=20, random_state=0), "forest": forest}


@pytest.mark.parametrize(
    "plot, source",
    [
        *[
            (f"plot_{n}", "selection")
            for n in ("ranking", "depth_distribution", "null_law", "gmean", "scores")
        ],
        *[
            (f"plot_{n}", "forest")
            for n in ("depth_vs_vimp", "interactions", "roc", "precision_recall")
        ],
    ],
)
def test_each_figure_draws_on_the_axes_given_with_names_as_text(plot, source, results):
    ax = style.off_screen()
    assert getattr(rf, plot)(results[source], ax=ax) is ax and ax.has_data()
    assert style.rendered(ax).startswith(b"\x89PNG")
    assert pyplot.get_fignums() == []


def test_the_ranking_shows_the_tables_numbers(results):
    selection = results["selection"]
    ax = selection.plot()
    pyplot.close()
    depths = np.concatenate([bars.lines[0].get_xdata() for bars in ax.containers])
    assert depths.tolist() == selection.table["depth"].tolist()
    assert ax.get_yticklabels()[0].get_text() == BAD_MATH
    cuts = {line.get_label().split()[0]: line.get_xdata()[0] for line in ax.lines}
    assert cuts["validated"] == selection.threshold
    assert cuts["standard"] == selection.thresholds["standard"]


def test_three_hundred_features_are_cut_down_and_say_so(selection):
    table = pd.concat([selection.table] * 60, ignore_index=True).sort_values("depth")
    ax = rf.plot_ranking(replace(selection, table=table), style.off_screen())
    assert len(ax.get_yticks()) == 50 and "top 50 of 300" in ax.get_title("left")


def test_the_rfq_cut_is_marked_where_r_puts_it(forest):
    measures = rf.get_imbalanced_performance(forest)
    roc = rf.plot_roc(forest, style.off_screen()).lines[-1].get_xydata()[0]
    precision = rf.plot_precision_recall(forest, style.off_screen()).lines[-1].get_xydata()[0]
    assert roc == pytest.approx([1 - measures["spec"], measures["sens"]])
    assert precision == pytest.approx([measures["sens"], measures["prec"]])


@pytest.mark.parametrize("method", ["mds", "tsne"])
def test_the_example_map_draws_the_sample(method, data):
    ax = rf.diagnose(data, "y").plot(style.off_screen(), method=method, size=40)
    counts = [len(points.get_offsets()) for points in ax.collections]
    assert counts[0] == sum(counts[1:]) == 20


def test_the_scores_of_the_sets_tried_are_drawn(selection):
    ax = rf.plot_scores(selection, ax=style.off_screen())
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    for score in ("roc_auc", "pr_auc"):
        assert selection.subsets[score].reset_index().to_numpy().tolist() in drawn
