"""The model of the selected features, on tables whose true probabilities are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from tests.helpers import choose, keeping, mixed_table, normals, of_kind

KINDS = pytest.mark.parametrize(
    "kind", [{}, {"kind": "forest", "ntree": 150}], ids=["boosted", "forest"]
)


@pytest.fixture(scope="module")
def rare():
    """Rows to learn from, new rows with their true chance, and the selection of the causes."""
    X, rng = normals(30_000, 3)
    chance = expit(1.2 * X["x0"] + X["x1"] - 2.5)
    data = X.assign(y=np.where(rng.random(30_000) < chance, "fraud", "honest"))
    return data[:6000], data[6000:].assign(chance=chance), keeping(["x0", "x1"], data[:6000])


@KINDS
def test_probabilities_are_true_and_the_cut_is_the_prevalence(kind, rare):
    train, new, selection = rare
    model = selection.fit(train, **kind)
    scores = model.predict(new)
    ours = scores.predicted["fraud"]
    assert model.xvar_names == ["x0", "x1"]
    assert model.threshold == pytest.approx(train["y"].eq("fraud").mean())
    assert scores.class_.eq("fraud").equals(ours >= model.threshold)
    fifths = pd.DataFrame({"ours": ours, "true": new["chance"]}).groupby(
        ours.rank(method="first") * 5 // (len(ours) + 1), observed=True
    )
    assert fifths.mean()["ours"].tolist() == pytest.approx(
        fifths.mean()["true"].tolist(), abs=0.035
    )
    assert np.corrcoef(ours, new["chance"])[0, 1] > (0.75 if kind else 0.96)


def test_a_budget_holds_on_new_rows(rare):
    train, new, selection = rare
    by_share, by_recall = (
        selection.fit(train, **cut_rule).predict(new).class_.eq("fraud")
        for cut_rule in ({"flag": 0.05}, {"recall": 0.8})
    )
    assert 0.04 < by_share.mean() < 0.06
    assert 0.75 < by_recall[new["y"] == "fraud"].mean() < 0.85


def test_predict_warns_of_a_batch_that_has_moved(rare):
    train, new, selection = rare
    model = selection.fit(train)
    moved = new.assign(x1=new["x1"] + 2)
    model.predict(moved[:50])  # too few to tell
    with pytest.warns(rf.RfsrcWarning, match=r"24,000 rows are flagged.* moved most: 'x1'\."):
        model.predict(moved)


@KINDS
@pytest.mark.parametrize("unit", [1, 1e200])
def test_a_quantity_is_predicted_in_its_own_units(kind, unit):
    data = of_kind("regr", 2000)
    data["y"] = (data["y"] + 50) * unit
    predicted = keeping(["x0", "x1"], data[:1000]).fit(data[:1000], **kind).predict(data[1000:])
    errors = predicted.predicted / unit - (50 + 1.2 * data["x0"] + data["x1"])[1000:]
    assert abs(errors.mean()) < 0.1
    assert errors.std() < 0.5
    assert predicted.class_ is None


@KINDS
def test_several_classes(kind):
    data = of_kind("class", 2000)
    model = keeping(["x0", "x1"], data[:1000]).fit(data[:1000], **kind)
    scores = model.predict(data[1000:])
    assert scores.predicted.sum(axis=1).to_numpy() == pytest.approx(1)
    assert scores.predicted.mean().tolist() == pytest.approx([0.25] * 4, abs=0.04)
    assert (scores.class_ == data["y"][1000:]).mean() > 0.48
    assert model.threshold is None


@KINDS
def test_survival(kind):
    data = of_kind("surv", 2500)
    train = data[:1500]
    new = data[1500:]
    model = keeping(["x0", "x1"], train, event="died").fit(train, **kind)
    scores = model.predict(new, times=[0, 0.2, 1])
    hazard = np.exp(1.2 * new["x0"] + new["x1"])
    assert np.corrcoef(np.log(scores.predicted), np.log(hazard))[0, 1] > 0.9
    for time in (0, 0.2, 1):
        assert (scores.survival[time] - np.exp(-hazard * time)).abs().mean() < 0.08
    with pytest.warns(rf.RfsrcWarning, match="followed as far as 1000"):
        model.predict(new, times=1000)
    with pytest.raises(rf.InputError, match="negative"):
        model.predict(new, times=-1)


def test_every_type_of_column_is_split_as_it_was_in_training():
    rng = np.random.default_rng(0)
    n = 1500
    size = pd.Categorical(rng.choice(list("SML"), n), list("SML"), ordered=True)
    data = pd.DataFrame({"size": size, "paid": rng.choice(["no", "yes"], n)})
    data["flag"] = rng.random(n) < 0.5
    data["code"] = [f"c{k}" for k in rng.integers(40, size=n)]
    data["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(99, size=n), unit="D")
    data["gappy"] = np.where(rng.random(n) < 0.3, np.nan, rng.random(n))
    parts = [size.codes == 1, data["paid"] == "yes", data["flag"], data["code"].str.endswith("7")]
    parts += [data["day"] > "2020-02-15", data["gappy"].isna()]
    y = np.sum(parts, axis=0) + 0.5
    predicted = keeping(list(data), data, y, family="regr").fit(data, y).predict(data).predicted
    assert (predicted - y).abs().mean() < 0.05


@KINDS
def test_weights_set_the_rate_that_probabilities_are_true_to(kind):
    data = mixed_table(1000).assign(w=lambda d: np.where(d["y"] == "no", 10, 1))
    model = keeping(["a"], data, sample_weight="w").fit(data, **kind)
    rate = np.average(data["y"] == "yes", weights=data["w"])
    new = mixed_table(5000, seed=1)
    with held_warnings():  # these rows are not weighted, so more of them are flagged
        chance = model.predict(new).predicted["yes"]
    assert model.threshold == pytest.approx(rate)
    assert np.average(chance, weights=np.where(new["y"] == "no", 10, 1)) == pytest.approx(
        rate, rel=0.25
    )


@KINDS
@pytest.mark.filterwarnings("ignore:Many rows are nearly identical")
def test_a_patients_rows_do_not_make_the_model_sure_of_itself(kind):
    traits, rng = normals(150, 3)
    data = traits.assign(y=rng.random(150) < 0.3, id=range(150)).loc[np.arange(150).repeat(8)]
    data[list(traits)] += rng.normal(0, 0.01, (1200, 3))
    new, _ = normals(90, 3, seed=1)
    spreads = [
        keeping(list(traits), data, groups=groups).fit(data, **kind).predict(new).predicted[True]
        for groups in (None, "id")
    ]
    assert spreads[1].std() < 0.12 < 0.2 < spreads[0].std()


@pytest.mark.usefixtures("few_stages")
def test_values_given_to_select_are_remembered_for_the_same_rows_only():
    data = mixed_table().assign(w=lambda d: d["count"] + 1.0)
    X = data[["a", "b"]].to_numpy()
    y = data["y"].to_numpy()
    weights = data["w"].to_numpy()
    named = keeping(["a"], data, sample_weight="w").fit(data).predict(data).predicted
    selection = keeping([0], X, y, sample_weight=weights)
    loaded = pickle.loads(pickle.dumps(selection))
    for model in (selection.fit(X, y), loaded.fit(X, y, sample_weight=weights)):
        assert model.predict(X[:, :1]).predicted.equals(named)
    for attempt in (lambda: selection.fit(X[::-1], y[::-1]), lambda: loaded.fit(X, y)):
        with pytest.raises(rf.InputError, match="'sample_weight' as values"):
            attempt()
    with pytest.raises(rf.InputError, match=r"fit\(X, y=y\)"):
        selection.fit(X)


def test_what_cannot_be_fitted(data):
    selection = keeping(["a", "b"], data)
    for rows, options, message in [
        (data.drop(columns="b"), {}, "selected feature 'b' is not in the table"),
        (data, {"kind": "boost"}, "Did you mean 'boosted'"),
        (data, {"kind": "boosted", "ntree": 9}, "is for a forest"),
        (data.drop_duplicates("y"), {}, "at least 6 rows"),
    ]:
        with pytest.raises(rf.InputError, match=message):
            selection.fit(rows, **options)
    with pytest.raises(rf.InputError, match="flag is for a target of two classes"):
        keeping(["a"], data, "size").fit(data, flag=0.1)
    with pytest.raises(rf.InputError, match="times is for a model of survival"):
        selection.fit(data).predict(data, times=1)


@pytest.mark.parametrize("kind", [{}, {"ntree": 1}])
def test_six_rows_with_one_rare_still_give_probabilities(kind):
    data = pd.DataFrame({"x": range(6), "y": [0] * 5 + [1]})
    selection = choose(data, "y", rule="standard", ntree=30, keep="x")  # one tree may not split
    chance = selection.fit(data, **kind).predict(data).predicted[1]
    assert chance.between(0, 1, inclusive="neither").all()


@KINDS
@pytest.mark.parametrize("loss", ["poisson", "tweedie"])
def test_counts_and_claims_get_a_log_link_that_is_true_to_their_mean(kind, loss):
    X, rng = normals(6000, 2)
    mean = np.exp(0.8 * X["x0"] + 0.5 * X["x1"] - 1)
    claims = rng.poisson(mean)
    y = claims if loss == "poisson" else rng.gamma(2 * claims, 500)
    selection = keeping(list(X), X[:2000], y[:2000], family="regr")
    predicted = selection.fit(X[:2000], y[:2000], **kind).predict(X[2000:]).predicted
    assert selection.loss == loss
    assert predicted.min() > 0
    assert predicted.mean() == pytest.approx(y[:2000].mean(), rel=0.08)
    assert np.corrcoef(np.log(predicted), np.log(mean[2000:]))[0, 1] > 0.8


def test_a_loss_that_does_not_suit_the_target(data):
    with pytest.raises(rf.InputError, match=r"'a' is negative in \d+ rows. Use loss='squared'"):
        keeping(["b"], data, "a", loss="poisson")
    with pytest.raises(rf.InputError, match="loss is for a quantity, and the target 'y' is not"):
        keeping(["b"], data).fit(data, loss="tweedie")
    with pytest.raises(rf.InputError, match="Did you mean 'poisson'"):
        keeping(["b"], data, "count", loss="poison")


@pytest.mark.usefixtures("few_stages")
def test_columns_named_true_and_false(data, tmp_path):
    X = pd.get_dummies(data["a"] > 0).astype(float)
    found = choose(X, data["y"], rule="standard", ntree=8, min_features=2, groups=data.index // 2)
    assert set(found.fit(X, data["y"]).explain(X)) == {True, False}
    assert set(found.resample(X, 2, y=data["y"]).index) == {True, False}
    found.report(X, tmp_path / "r.html", y=data["y"])


def test_the_direction_of_a_dropped_feature_does_not_rule_out_a_forest(data):
    found = keeping(["a"], data, increasing="count")
    assert found.fit(data, ntree=5).xvar_names == ["a"]
