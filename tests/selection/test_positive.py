"""The class, or the cause, that a selection and its model are about."""

import pickle

import numpy as np
import pytest

import rfsrc_py as rf
from tests.helpers import choose, dataset_of, keeping, mixed_table, normals, of_kind

pytestmark = pytest.mark.usefixtures("few_stages")


def positive_of(y, **options):
    return dataset_of(normals(len(y), 1)[0], y, **options).target.positive_label


def test_by_default_it_has_fewer_rows_whatever_the_weights():
    y = np.repeat(["a", "b"], [10, 90])
    assert positive_of(y) == positive_of(y, sample_weight=np.where(y == "a", 50, 1)) == "a"
    assert positive_of(np.repeat([0, 1], 50)) == 1
    assert positive_of(np.repeat(list("abc"), 30)) is None


@pytest.mark.parametrize(
    "labels, text", [([0, 1], "0"), ([False, True], "false"), ([2.5, 3], "2.5")]
)
def test_the_command_lines_text_finds_a_label_of_any_type(labels, text):
    found = positive_of(np.repeat(labels, [70, 30]), positive=text)
    assert found == labels[0]
    assert type(found) is type(labels[0])


def test_what_cannot_be_positive(data):
    for target, positive, message in [
        ("y", "Yess", "'Yess', which is not a value of 'y'. Did you mean 'yes'"),
        ("y", ["yes"], "must be one value"),
        ("a", 1, "'a' is taken as a quantity"),
    ]:
        with pytest.raises(rf.InputError, match=message):
            choose(data, target, positive=positive)


def test_everything_follows_the_class_that_was_named():
    data = mixed_table(600)
    found = pickle.loads(pickle.dumps(choose(data, "y", positive="no", estimate=True)))
    rate = data["y"].eq("no").mean()
    assert found.positive == found.settings["positive"] == "no"
    assert "The positive class is no." in str(found)
    assert "probability of no" in str(found)
    assert found.performance.loc["pr_auc", "selected"] > rate > 0.7
    assert found.cuts.loc["default", "threshold"] == pytest.approx(rate)
    for ntree in (None, 30):
        model = found.fit(data, flag=0.9, ntree=ntree)
        new = mixed_table(2000, seed=1)
        assert model.positive == model.explain(new[:1]).attrs["label"] == "no"
        assert model.predict(new).class_.eq("no").mean() == pytest.approx(0.9, abs=0.05)


def test_a_model_keeps_the_selections_class_and_loss_where_they_can_apply(data):
    found = keeping(["a"], data)
    X = data.drop(columns="y")
    mostly_yes = data.drop(data.index[data["y"] == "no"][20:])
    assert found.fit(mostly_yes).positive == "yes"
    assert found.fit(X, (data["y"] == "yes") * 7).positive == 7
    counts = keeping(["a"], data, "count", family="regr")
    assert counts.loss == "poisson"
    assert counts.fit(data.assign(count=data["count"] - 9)).predict(data).predicted.max() < 0


def test_heavy_rare_rows_stay_the_flagged_ones_and_count_as_single_rows():
    data = mixed_table(1000)
    new = mixed_table(3000, seed=1)
    weights = np.where(data["y"] == "yes", 20, 1)
    found = keeping(["a", "b", "colour"], data, sample_weight=weights)
    model = found.fit(data, flag=0.05)
    plain = keeping(["a", "b", "colour"], data).fit(data)
    assert model.positive == "yes"
    assert model.predict(new[:99]).class_.eq("yes").mean() < 0.1
    assert "counts for its weight" in str(found)
    assert model.ntree >= plain.ntree / 4


def test_of_several_classes_it_stands_against_the_rest(tmp_path):
    data = of_kind("class", 600)
    data["y"] = data["y"].cat.codes
    found = choose(data, "y", positive=3)
    assert found.class_counts == {"not 3": 450, 3: 150}
    found.fit(data, recall=0.8).save(tmp_path / "model")
    scores = rf.Scorer.load(tmp_path / "model").predict(data)
    assert list(scores.predicted) == ["not 3", 3]
    assert (scores.class_[data["y"] == 3] == 3).mean() > 0.75


def test_a_cause_of_interest_leaves_the_others_as_censored():
    X, rng = normals(1200, 3)
    times = rng.exponential(np.exp(-1.5 * X[["x0", "x1"]].assign(censoring=0)))
    data = X.assign(y=times.min(axis=1), status=np.array([1, 2, 0])[times.argmin(axis=1)])
    with pytest.warns(rf.RfsrcWarning, match="all count as the event.* positive="):
        assert {"x0", "x1"} <= set(choose(data, "y", event="status").selected)
    found = choose(data, "y", event="status", positive=2)
    assert "x1" in found.selected
    assert "x0" not in found.selected
    assert "The event is 2; any other counts as censored." in str(found)
    in_words = data.assign(status=data["status"].map({0: "alive", 1: "heart", 2: "cancer"}))
    named = choose(in_words, "y", event="status", positive="cancer")
    plain = data.assign(status=data["status"] == 2)
    expected = choose(plain, "y", event="status").fit(plain).predict(X).predicted
    assert named.fit(in_words).predict(X).predicted.equals(expected)
