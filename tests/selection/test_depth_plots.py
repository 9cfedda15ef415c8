import pytest
from sklearn.ensemble import RandomForestClassifier

import rfsrc_py as rf
from tests.helpers import choose, normals


def names_on(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def drawn(ax, label):
    """The depths of that entry of the legend, by name."""
    [bars] = [each for each in ax.containers if each.get_label() == label]
    depths, rows = bars.lines[0].get_data()
    return {names_on(ax)[int(row)]: depth for depth, row in zip(depths, rows)}


def thresholds_on(ax):
    lines = (line for line in ax.lines if not line.get_label().startswith("_"))
    return {line.get_label().split()[0]: line.get_xdata()[0] for line in lines}


@pytest.fixture(scope="module")
def wide():
    X, rng = normals(400, 14)
    return X.assign(y=X["x0"] + X["x1"] + rng.normal(size=400) > 1)


@pytest.fixture(scope="module")
def subtrees(wide):
    return rf.max_subtree(rf.imbalanced("y ~ .", wide, ntree=30, seed=-1))


def test_a_forest_is_drawn_as_its_max_subtree_is(forest):
    m = rf.max_subtree(forest)
    for source in forest, m:
        ax = rf.plot_ranking(source)
        assert drawn(ax, "selected") == m.depth[m.topvars].to_dict()
        assert thresholds_on(ax)["standard"] == m.threshold
        shares = rf.plot_depth_distribution(source).images[0].get_array()
        at_the_root = m.tree_depths.eq(0).mean(axis=1)
        assert list(shares[:, 0]) == pytest.approx(list(at_the_root[names_on(ax)]))


def test_estimators_are_drawn_too(wide):
    X = wide.drop(columns="y")
    for estimator in [
        rf.BRFClassifier(ntree=20, random_state=0),
        rf.MinimalDepthSelector("standard", ntree=20, random_state=0),
        RandomForestClassifier(20, random_state=0),
    ]:
        assert set(names_on(rf.plot_ranking(estimator.fit(X, wide["y"]), top=2))) == {"x0", "x1"}


def test_a_conservative_threshold_is_the_one_that_selects(forest):
    m = rf.max_subtree(forest, conservative=True)
    assert thresholds_on(rf.plot_ranking(m))["conservative"] == m.threshold


def test_the_first_threshold_selects_among_a_forests_features(subtrees):
    ax = rf.plot_ranking(subtrees, thresholds=["legacy", "adjusted"])
    cuts = subtrees.thresholds
    assert thresholds_on(ax) == {"legacy": cuts["legacy"], "adjusted": cuts["adjusted"]}
    assert len(drawn(ax, "selected")) == (subtrees.depth <= cuts["legacy"]).sum()
    assert len(drawn(ax, "selected")) > len(subtrees.topvars)
    assert thresholds_on(rf.plot_ranking(subtrees, thresholds=[])) == {}


def test_labels_are_drawn_whole_and_as_text(subtrees):
    label = r"Peak oxygen consumption, in $\undefined$ for each minute"
    ax = rf.plot_ranking(subtrees, labels={"x0": label, "y": "The target"})
    ax.figure.canvas.draw()
    assert {label, "x1"} < set(names_on(ax))


def test_kept_noise_has_a_mark_of_its_own(wide):
    ax = rf.plot_ranking(choose(wide, "y", rule="legacy", ntree=20), thresholds="legacy")
    assert {"x0", "x1"} <= set(drawn(ax, "selected"))
    assert list(thresholds_on(ax)) == ["legacy"]
    assert len(drawn(ax, "selected, but no better than shuffled")) > 3


def test_the_table_of_resample_is_drawn_with_its_frequencies(data):
    table = choose(data, "y", rule="standard", ntree=16).resample(data, 4)
    ax = rf.plot_ranking(table)
    [beside] = ax.child_axes
    assert [bar.get_width() for bar in beside.patches] == list(table["frequency"])
    [[low, _], [high, _]] = ax.containers[0].lines[2][0].get_segments()[0]
    assert [low, high] == pytest.approx(list(table[["depth_low", "depth_high"]].iloc[0]))
    ax.figure.canvas.draw()
    assert beside.get_tightbbox().x1 <= ax.figure.bbox.x1


def test_what_cannot_be_drawn_is_refused(subtrees, data):
    narrow = rf.imbalanced("y ~ a", data, ntree=5, seed=-1)
    for source, options, message in [
        (subtrees, {"thresholds": "adjust"}, "Did you mean 'adjusted'"),
        (subtrees, {"labels": {"X0": "First"}}, "Did you mean 'x0'"),
        (subtrees, {"labels": ["First"]}, "must be a dict"),
        (narrow, {"thresholds": "adjusted"}, "adjusted threshold is undefined"),
        (data, {}, "must be that of resample"),
    ]:
        with pytest.raises(rf.InputError, match=message):
            rf.plot_ranking(source, **options)
