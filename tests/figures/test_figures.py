from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import rfsrc_py as rf
from rfsrc_py.display import style
from rfsrc_py.figures.panels import panels
from tests.helpers import SEED, mixed_table

BAD_MATH = r"$\frac{a$ and $b_$"


@pytest.fixture(scope="module")
def results():
    data = mixed_table(400).rename(columns={"a": BAD_MATH, "b": "long " * 30})
    data["y"] = data["y"].replace("yes", "$^$")
    forest = rf.imbalanced("y ~ .", data, ntree=20, seed=1 + SEED)
    return {"selection": rf.select(data, "y", ntree=20, random_state=SEED), "forest": forest}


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
    assert getattr(rf, plot)(results[source], ax=ax) is ax
    assert ax.has_data()
    assert style.rendered(ax).startswith(b"\x89PNG")
    assert pyplot.get_fignums() == []


def test_the_ranking_shows_the_tables_numbers(results):
    selection = results["selection"]
    ax = selection.plot()
    pyplot.close()
    drawn = {row: x for bars in ax.containers for x, row in bars.lines[0].get_xydata()}
    table = selection.table.sort_values(["worth", "enters_at"], ascending=[False, True])
    assert drawn == dict(enumerate(table["depth"]))
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == list(map(style.short, table.index))
    assert BAD_MATH in labels
    left_out = selection.reasons[table.index[~table["selected"]]]
    assert [text.get_text() for text in ax.texts if "→" not in text.get_text()] == [
        style.short(why, 36) for why in left_out
    ]
    assert not [line for line in ax.lines if not line.get_label().startswith("_")]


def test_the_thresholds_are_drawn_where_one_of_them_chose(data):
    selection = rf.select(data, "y", rule="standard", ntree=20, random_state=SEED)
    ax = rf.plot_ranking(selection, style.off_screen())
    cuts = {line.get_label().split()[0]: line.get_xdata()[0] for line in ax.lines}
    assert {rule: cuts[rule] for rule in selection.thresholds} == selection.thresholds


def test_three_hundred_features_are_cut_down_and_say_so(selection):
    table = pd.concat([selection.table] * 60, ignore_index=True).sort_values("depth")
    reasons = pd.concat([selection.reasons] * 60)
    wide = replace(
        selection, table=table, reasons=reasons, depth_counts=pd.DataFrame(1, table.index, [0])
    )
    ax = rf.plot_ranking(wide, style.off_screen())
    assert len(ax.get_yticks()) == 50
    assert "top 50 of 300" in ax.get_title("left")


def test_the_rfq_cut_is_marked_where_r_puts_it(forest):
    measures = rf.get_imbalanced_performance(forest)
    roc = rf.plot_roc(forest, style.off_screen()).lines[-1].get_xydata()[0]
    precision = rf.plot_precision_recall(forest, style.off_screen()).lines[-1].get_xydata()[0]
    assert roc == pytest.approx([1 - measures["spec"], measures["sens"]])
    assert precision == pytest.approx([measures["sens"], measures["prec"]])


@pytest.mark.parametrize("method", ["mds", "tsne"])
def test_the_example_map_draws_the_sample(method, data):
    ax = rf.diagnose(data, "y").plot(style.off_screen(), method=method, size=40)
    grey, coloured = np.transpose(
        [[len(c.get_offsets()) for c in p.collections] for p in ax.child_axes]
    )
    assert grey.tolist() == [20] * 4
    assert coloured.sum() == 20
    assert len({(panel.get_xlim(), panel.get_ylim()) for panel in ax.child_axes}) == 1
    assert ax.child_axes[0].get_title("left").startswith(f"safe: {coloured[0] / 20:.0%}")


def test_the_depth_distribution_shows_shares_that_give_the_mean_depths(selection):
    ax = rf.plot_depth_distribution(selection, style.off_screen())
    shares = ax.images[0].get_array()
    counts = selection.depth_counts
    assert [label.get_text() for label in ax.get_yticklabels()] == list(selection.table.index)
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * selection.p)
    assert shares[:, :3].data == pytest.approx(counts.iloc[:, :3].to_numpy() / selection.ntree)
    last = shares.shape[1] - 1  # which holds the deeper ones too
    capped = counts.to_numpy() @ np.minimum(counts.columns, last) / selection.ntree
    assert shares.data @ np.arange(last + 1) == pytest.approx(capped)


def test_the_null_laws_start_at_one_in_q_and_have_their_means_marked(selection):
    assert selection.p_star > 1
    lines = rf.plot_null_law(selection, style.off_screen()).lines
    for q, law, mean in zip([selection.p, selection.p_star], lines[::2], lines[1::2], strict=True):
        depths, chances = law.get_xydata().T
        assert chances[0] == pytest.approx(1 / q)
        assert chances.sum() == pytest.approx(1)
        assert mean.get_xdata()[0] == pytest.approx(depths @ chances)


def test_the_gmeans_are_drawn_against_the_size_of_their_sets(selection):
    curve, chosen = rf.plot_gmean(selection, style.off_screen()).lines
    tried = [[size, g] for size, g in enumerate(selection.table["gmean"], 1) if not np.isnan(g)]
    assert curve.get_xydata().tolist() == tried
    assert chosen.get_xdata()[0] == len(selection.selected)


def test_each_feature_stands_at_its_depth_and_its_vimp(forest):
    importance = rf.vimp(forest)
    subtree = rf.max_subtree(forest)
    ax = rf.plot_depth_vs_vimp(forest, style.off_screen(), importance=importance)
    places = {name: (subtree.depth[name], importance["all"][name]) for name in importance.index}
    assert list(map(tuple, ax.collections[0].get_offsets().tolist())) == list(places.values())
    assert {text.get_text(): text.xy for text in ax.texts} == places
    assert ax.lines[1].get_xdata()[0] == subtree.threshold


def test_the_interactions_are_the_shallowest_features_of_sub_order(forest):
    subtree = rf.max_subtree(forest, sub_order=True)
    ax = rf.plot_interactions(forest, style.off_screen(), top=3)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == list(subtree.depth.nsmallest(3).index)
    expected = subtree.sub_order.loc[names, names].mask(np.eye(3, dtype=bool))
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), expected)


def test_the_scores_of_the_sets_tried_are_drawn(selection):
    ax = rf.plot_scores(selection, ax=style.off_screen())
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    for score in ("roc_auc", "pr_auc"):
        assert selection.subsets[score].reset_index().to_numpy().tolist() in drawn


@pytest.mark.parametrize("partial", [True, False])
def test_a_panel_shows_the_mean_prediction_by_level(partial, results):
    forest = results["forest"]
    axes = panels(2, Figure())
    rf.plot_variable(forest, ["colour", BAD_MATH], axes, partial=partial, target="$^$")
    if partial:
        expected = rf.partial(forest, "colour").xs("$^$", axis=1, level=1).mean()
    else:
        expected = forest.predicted_oob["$^$"].groupby(mixed_table(400)["colour"]).mean()
    assert [label.get_text() for label in axes[0].get_xticklabels()] == list(expected.index)
    assert axes[0].lines[0].get_ydata() == pytest.approx(expected.to_numpy())
    assert axes[1].get_xlabel() == BAD_MATH
    assert style.rendered(axes[0])


@pytest.mark.parametrize("partial", [True, False])
def test_a_panel_shows_missing_values_and_counts_the_rows(partial):
    data = mixed_table()
    is_missing = (data["y"] == "yes") & (data.index % 2 == 0)
    data[["b", "size"]] = data[["b", "size"]].mask(is_missing, axis=0)
    forest = rf.rfsrc("y ~ b + size", data, ntree=30, na_action="na.separate", seed=1)
    number, levels = rf.plot_variable(
        forest, ["b", "size"], panels(2, Figure()), partial=partial, target="yes"
    )
    assert number.get_legend().get_texts()[0].get_text() == f"missing ({is_missing.sum()} rows)"
    for name, ax in {"b": number, "size": levels}.items():
        chances = rf.partial(forest, name, [None]).iloc[:, 1]
        chances = chances if partial else forest.predicted_oob["yes"][is_missing]
        assert ax.lines[-1].get_ydata()[0] == pytest.approx(chances.mean())
    assert sum(int(text.get_text()) for text in number.texts) == (~is_missing).sum()
    assert [label.get_text() for label in levels.get_xticklabels()] == [*"LMS", "missing"]
    counts = [*data["size"].value_counts().sort_index(), is_missing.sum()]
    assert [int(text.get_text()) for text in levels.texts] == counts


def test_a_tree_is_drawn_node_for_node(results):
    table = rf.get_tree(results["forest"], 2).query("depth <= 2")
    ax = rf.plot_tree(results["forest"], 2, style.off_screen(), depth=2, target="$^$")
    assert len(ax.lines) == len(table) - 1
    assert style.rendered(ax)
    for node, text in zip(table.itertuples(), ax.texts, strict=True):
        is_tip = node.depth == 2 or node.feature is None
        assert text.get_text().startswith(f"n = {node.n}" if is_tip else style.short(node.feature))
        assert text.get_position()[1] == node.depth


def test_a_tree_of_an_rfq_forest_is_labelled_by_its_cut(forest):
    ax = rf.plot_tree(forest, 1, style.off_screen(), depth=None, ensemble=True)
    leaves = [text.get_text().split("\n")[1:] for text in ax.texts if text.get_text()[:3] == "n ="]
    prevalence = rf.get_rfq_threshold(forest.yvar)
    clear = [(float(p), label) for p, label in leaves if abs(float(p) - prevalence) > 0.001]
    assert all((p > prevalence) == (label == "yes") for p, label in clear)
    assert any(prevalence < p < 0.5 for p, _ in clear)
    assert f"{prevalence:.3g}" in ax.get_title("left")
    by_majority = rf.get_tree(forest, 1, ensemble=True, target="yes").query("value != 0.5")
    assert by_majority["class_"].eq("yes").equals(by_majority["value"] > 0.5)


def test_the_error_curve_ends_at_the_forests_error(results):
    ax = rf.plot_error_curve(forest := results["forest"], style.off_screen())
    assert ax.lines[0].get_xdata().tolist() == list(range(1, 21))
    assert style.rendered(ax)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(forest.err_rate["all"])


def test_survival_curves_are_the_rows_own(data):
    data = data.assign(time=data["a"].abs(), status=data["count"] % 3)
    risks = rf.rfsrc("Surv(time, status) ~ b", data, ntree=30, seed=1 + SEED)
    ax = rf.plot_survival(risks, style.off_screen())
    assert ax.lines[1].get_ydata() == pytest.approx(risks.cif_oob[2].mean().to_numpy())
    one = rf.rfsrc(
        "Surv(time, status) ~ b", data.assign(status=data["count"] > 1), ntree=30, seed=1 + SEED
    )
    ax = rf.plot_survival(one, style.off_screen(), subset=[7, 9])
    assert [line.get_ydata().tolist() for line in ax.lines] == one.survival_oob.loc[
        [7, 9]
    ].values.tolist()
