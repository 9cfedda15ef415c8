import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root
from scipy.special import expit, logit
from sklearn import metrics

import rfsrc_py as rf
from rfsrc_py.forest import batches
from tests.evaluation.models import FEATURES, customers, fitted
from tests.helpers import ROOT, assert_close, keeping, need_r_package, normals, run_python, run_r
from tests.scorer.models import KINDS, model_of, table

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction")


def line_of(observed, margins, weights, mean):
    """The intercept with the slope held at 1, and the slope, at which a canonical regression's
    score equations hold."""
    design = np.column_stack([np.ones(len(margins)), margins])
    line = root(lambda b: weights * (observed - mean(design @ b)) @ design, [0, 1], tol=1e-13).x
    [shift] = root(lambda a: weights @ (observed - mean(a + margins)), [0], tol=1e-13).x
    return shift, line[1]


@pytest.mark.parametrize("weights", [None, "w"])
def test_two_classes_measure_as_in_scikit_learn(model, new, weights):
    found = model.evaluate(new, weights=weights)
    scores = model.predict(new)
    w = new["w"].to_numpy() if weights else np.ones(len(new))
    truth = new["y"] == "yes"
    chance = scores.predicted["yes"]
    flagged = scores.class_ == "yes"
    areas = metrics.roc_auc_score, metrics.average_precision_score
    assert_close(found.performance["value"], [f(truth, chance, sample_weight=w) for f in areas])
    counts = found.cut[["true_negatives", "false_positives", "false_negatives", "true_positives"]]
    expected = metrics.confusion_matrix(truth, flagged, sample_weight=w).ravel()
    np.testing.assert_allclose(counts, expected, rtol=1e-12)
    shares = [
        f(truth, flagged, sample_weight=w) for f in (metrics.recall_score, metrics.precision_score)
    ]
    assert_close(found.cut[["recall", "precision", "flagged"]], [*shares, w @ flagged / w.sum()])
    summary = found.calibration_summary["value"]
    assert_close(summary[["intercept", "slope"]], line_of(truth, logit(chance), w, expit))
    means = [w @ chance / w.sum(), w @ truth / w.sum()]
    assert_close(summary[["predicted", "observed"]], means)
    assert_close(found.calibration["share"] @ found.calibration[["predicted", "observed"]], means)
    assert model.threshold in found.net_benefit.index
    for cut, benefits in found.net_benefit.iterrows():
        gains = w * np.where(truth, 1, -cut / (1 - cut)) / w.sum()
        assert_close(benefits, [gains @ (chance >= cut), gains.sum()])


def test_several_classes_measure_as_in_scikit_learn(new):
    model = fitted("grade")
    found = model.evaluate(new, weights="w")
    chances = model.predict(new).predicted
    member = pd.get_dummies(new["grade"])
    areas = metrics.roc_auc_score, metrics.average_precision_score
    assert_close(
        found.performance["value"], [f(member, chances, sample_weight=new["w"]) for f in areas]
    )
    line = line_of(member["top"], logit(chances["top"]), new["w"], expit)
    assert_close(found.calibration_summary.loc["top", "value"][["intercept", "slope"]], line)
    assert found.cut.empty
    assert found.net_benefit.empty


def test_a_quantity_measures_as_in_scikit_learn(new):
    model = fitted("amount")
    found = model.evaluate(new, weights="w")
    predicted = model.predict(new).predicted
    r2 = metrics.r2_score(new["amount"], predicted, sample_weight=new["w"])
    assert_close(found.performance["value"], [r2])
    line = line_of(new["amount"], predicted, new["w"], lambda margins: margins)
    assert_close(found.calibration_summary["value"][["intercept", "slope"]], line)


def test_a_large_quantity_is_printed_in_full():
    X, score = table(300, 1)
    assert "e+" not in str(model_of("amount").evaluate(X, score * 1e5, by="rank"))


def test_the_c_index_is_that_of_rs_survival(new, tmp_path):
    need_r_package("survival")
    model = fitted("weeks")
    rows = {"time": new["weeks"], "event": new["left"] * 1, "weight": new["w"]}
    ranks = model.predict(new).predicted.rank()
    pd.DataFrame(rows | {"risk": ranks}).to_csv(tmp_path / "rows.csv")
    expected = float(run_r("concordance.R", tmp_path / "rows.csv"))
    assert_close(model.evaluate(new, weights="w").performance["value"], [expected])


def test_survival_expects_the_events_that_its_curves_imply(new):
    model = fitted("weeks")
    rows = new[new["weeks"] <= 10]
    curves = model.predict(rows, times=np.arange(1.0, 11)).survival.to_numpy()
    expected = -np.log(curves[np.arange(len(rows)), rows["weeks"].astype(int) - 1])
    summary = model.evaluate(rows).calibration_summary["value"]
    assert_close(summary[["predicted", "observed"]], [expected.mean(), rows["left"].mean()])
    assert_close(summary["intercept"], np.log(rows["left"].sum() / expected.sum()))


def width(found):
    return (found.performance["high"] - found.performance["low"]).to_numpy()


def delong_width(truth, chance):
    """Of ROC-AUC's 95% interval, from each row's share of the other class that it outranks."""
    ranks = chance.rank() - chance.groupby(truth).rank()
    shares = ranks / np.where(truth, (~truth).sum(), truth.sum())
    return 2 * 1.96 * (shares.groupby(truth).sem() ** 2).sum() ** 0.5


@pytest.mark.parametrize("rows", [3000, 60_000])
def test_the_interval_is_about_delongs_whether_or_not_the_batch_is_thinned(model, rows):
    batch = customers(rows, 2)
    expected = delong_width(batch["y"] == "yes", model.predict(batch).predicted["yes"])
    assert width(model.evaluate(batch))[0] == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("target", ["amount", "weeks"])
def test_thinning_a_batch_keeps_the_width_of_its_interval(target, new, monkeypatch):
    whole = width(fitted(target).evaluate(new))
    monkeypatch.setattr("rfsrc_py.evaluation.batch._GROUPS_RESAMPLED", 600)
    assert width(fitted(target).evaluate(new)) == pytest.approx(whole, rel=0.3)


def test_repeated_rows_are_no_more_evidence_once_their_groups_are_named(model, new):
    repeated = pd.concat([new] * 9).rename_axis("customer").reset_index()
    once = width(model.evaluate(new))
    assert width(model.evaluate(repeated, groups="customer")) == pytest.approx(once)
    assert width(model.evaluate(repeated)) == pytest.approx(once / 3, rel=0.3)


def test_an_aggregated_table_is_as_its_cases(model):
    cases = customers(20_000, 3).round(0)[[*FEATURES, "y"]]
    whole = model.evaluate(cases)
    found = model.evaluate(cases.value_counts().reset_index(), weights="count")
    assert "the rows stand for 20,000 cases" in found.notes[0]
    assert_close(found.performance["value"], whole.performance["value"])
    assert_close(found.drift["psi"], whole.drift["psi"])
    assert width(found) == pytest.approx(width(whole), rel=0.3)


def test_the_weights_of_training_are_used_again_or_missed(new):
    model = fitted("y", sample_weight="w")
    found = model.evaluate(new)
    assert found.performance.equals(model.evaluate(new, weights=new["w"]).performance)
    assert "its weight in 'w'" in found.notes[0]
    assert "trained with weights" in model.evaluate(new.drop(columns="w")).notes[0]
    without_some = model.evaluate(new.assign(w=new["w"] * (new.index >= 100)))
    assert without_some.n == 2900
    assert without_some.cut.equals(model.evaluate(new[100:]).cut)


def test_rows_like_the_training_ones_keep_the_promise(model, new):
    found = model.evaluate(new)
    assert found.promise_held
    assert not found.drift["moved"].any()
    assert "has moved" not in " ".join(found.verdicts)
    assert found.performance["promised"].between(0.5, 1).all()


def test_the_promise_is_the_selections_and_survives_saving(new, tmp_path, few_stages):
    selection = keeping(FEATURES, new[[*FEATURES, "y"]][:400], estimate=True)
    selection.fit(new[:400]).save(tmp_path / "model")
    found = rf.Scorer.load(tmp_path / "model").evaluate(new[400:]).performance
    assert_close(found.filter(like="promised"), selection.performance.filter(like="selected"))
    of_a_forest = selection.fit(new[:400], ntree=5).evaluate(new[400:])
    assert of_a_forest.promise_held is None
    assert "No score was expected" in of_a_forest.verdicts[0]


@pytest.mark.parametrize("target", ["y", "grade", "amount", "weeks"])
def test_the_training_rows_are_recognised(target):
    model = fitted(target)
    rows = customers(1500, 0)
    found = model.evaluate(rows[::-1])
    assert found.promise_held is None
    assert "rows that the model learnt from" in found.verdicts[0]
    assert "learnt from" not in model.evaluate(customers(1500, 1)).verdicts[0]


def test_a_model_that_no_longer_ranks_breaks_its_promise(model, new):
    found = model.evaluate(new.assign(x0=new["x0"].to_numpy()[::-1]))
    assert found.promise_held is False
    assert "did not hold: the ROC-AUC" in found.verdicts[0]
    assert found.verdicts[2].startswith("The calibration is off")
    assert not found.drift["moved"].any()


@pytest.mark.parametrize("target", ["y", "grade", "amount", "weeks"])
def test_outcomes_that_have_moved_are_noticed(target):
    model = fitted(target)
    for shift, expected in {0: 0, 1.5: 1 if target == "weeks" else 2}.items():
        sentences = model.evaluate(customers(3000, 4, shift)).verdicts
        assert sum("has moved" in sentence for sentence in sentences) == expected, sentences


def test_drift_has_the_textbook_index_and_counts_gaps_and_new_categories(model, new):
    shop = np.repeat(list("abc"), [600, 900, 1500])
    found = model.evaluate(new.assign(shop=shop, x0=new["x0"] + 1))
    before = customers(1500, 0)["shop"].value_counts(normalize=True).sort_index().to_numpy()
    now = np.array([0.2, 0.3, 0.5])
    assert_close(found.drift["psi"]["shop"], (now - before) @ np.log(now / before))
    assert found.drift["moved"].to_dict() == {"x0": True, "x1": False, "shop": True, "score": True}
    assert "since training: 'shop', 'x0'. The score" in found.verdicts[-1]
    spoilt = new.assign(
        x1=new["x1"].mask(new.index < 600), shop=new["shop"].mask(new.index < 300, "z")
    )
    drift = model.evaluate(spoilt).drift
    assert_close(drift["missing"][:3], [0, 0.2, 0])
    assert drift["new_categories"]["shop"] == pytest.approx(0.1)
    assert drift["moved"][:3].tolist() == [False, True, True]


@pytest.mark.parametrize("in_batches", [False, True])
@pytest.mark.filterwarnings("ignore:R's forest")
def test_an_estimators_scorer_knows_its_training_rows(new, in_batches, monkeypatch):
    if in_batches:
        monkeypatch.setattr(batches, "free_memory", lambda: 0)
    train = customers(1500, 0)
    model = rf.BRFClassifier(20, random_state=0).fit(train[FEATURES], train["y"]).scorer_
    assert "learnt from" in model.evaluate(train).verdicts[0]
    found = model.evaluate(new.assign(x1=new["x1"] + 1))
    assert found.drift["moved"][:3].tolist() == [False, True, False]
    assert "no clear change" in found.verdicts[1]
    assert "calibration is off" in found.verdicts[2]


def test_rare_categories_and_unanimous_votes_are_no_drift():
    X, rng = normals(3000, 1)
    X["town"] = pd.Categorical(rng.zipf(1.3, 3000))
    data = X.assign(y=X["x0"] + 0.3 * rng.logistic(size=3000) > 1.5)
    drift = keeping(list(X), data[:1500]).fit(data[:1500], ntree=150).evaluate(data[1500:]).drift
    assert drift["new_categories"]["town"] > 0.1
    assert not drift["moved"].any()


def test_rows_without_an_outcome_count_only_for_drift(model, new):
    whole = model.evaluate(new)
    waiting = model.evaluate(new.assign(y=new["y"].mask(new.index >= 1000)), by="shop")
    assert (waiting.n, waiting.n_with_outcome) == (3000, 1000)
    assert "2,000" in waiting.notes[0]
    assert waiting.performance.equals(model.evaluate(new[:1000]).performance)
    assert waiting.drift.equals(whole.drift)
    assert waiting.subgroups["rows"].sum() == 1000
    for rows in (new[FEATURES], new.assign(y=None)):
        found = model.evaluate(rows, by="shop")
        assert found.performance.empty
        assert found.drift.equals(whole.drift)
        assert "only drift was checked" in str(found)
        assert found.subgroups["flagged"] @ found.subgroups["share"] == pytest.approx(
            whole.cut["flagged"]
        )


def test_each_subgroup_is_measured_as_it_would_be_alone(model, new):
    new["region"] = np.repeat(["north", "south", "isles", None], [1500, 1200, 30, 270])
    found = model.evaluate(new, by="region", weights="w").subgroups
    assert found["rows"].to_dict() == {"isles": 30, "north": 1500, "south": 1200, "(missing)": 270}
    assert found["too_small"].tolist()[:3] == [True, False, False]
    alone = model.evaluate(new[1500:2700], weights="w")
    south = found.loc["south"]
    assert_close(south[["roc_auc", "roc_auc_low", "roc_auc_high"]], alone.performance.iloc[0, :3])
    assert_close(south[["flagged", "recall"]], alone.cut[["flagged", "recall"]])
    both = model.evaluate(new, by=["region", "shop"], weights="w")
    assert both.subgroups.loc["region"].to_numpy().tolist()[1:] == found.to_numpy().tolist()[1:]
    assert "isles" in str(both)
    assert "too small to judge" in str(both)


@pytest.mark.parametrize(
    "values, labels",
    [
        (np.arange(3000) % 3, [0, 1, 2]),
        (np.arange(3000), ["0 to 599", "600 to 1199"]),
        (pd.date_range("2025-01-15", periods=3000, freq="h"), ["2025-01", "2025-02"]),
        (pd.date_range("2025-01-01", periods=3000, freq="min", tz="Asia/Tokyo"), ["2025-01-01"]),
        (pd.date_range("2020-01-01", periods=3000).date, ["2020", "2021"]),
        (pd.Categorical(["late", "early"] * 1500, ["early", "late"], True), ["early", "late"]),
    ],
)
def test_periods_follow_the_kind_of_time(model, new, values, labels):
    found = model.evaluate(new.assign(when=values), time="when")
    assert found.periods.index[: len(labels)].tolist() == labels
    assert found.periods["rows"].sum() == 3000
    assert json.loads(found.to_json())["periods"][0]["period"] == labels[0]


def test_the_target_is_found_in_any_spelling_or_under_another_name(model, new):
    expected = model.evaluate(new).performance
    respelt = new.assign(y=new["y"].str.upper() + ".").rename(columns={"y": "Y"})
    assert model.evaluate(respelt).performance.equals(expected)
    assert model.evaluate(new.rename(columns={"y": "z"}), "z").performance.equals(expected)
    assert model.evaluate(new[FEATURES], new["y"].to_numpy()).performance.equals(expected)
    assert model.evaluate(new.to_dict("records")).performance.equals(expected)


def test_one_class_against_the_rest_and_one_cause_are_remembered(new, few_stages):
    model = pickle.loads(pickle.dumps(fitted("grade", positive="middle")))
    rate = model.evaluate(new).calibration_summary["value"]["observed"]
    assert rate == pytest.approx((new["grade"] == "middle").mean())
    rows = new[[*FEATURES, "weeks"]].assign(cause=new["left"] * (1 + new.index % 2))
    model = keeping(FEATURES, rows[:500], "weeks", event="cause", positive=2).fit(rows[:500])
    found = pickle.loads(pickle.dumps(model)).evaluate(rows)
    assert found.performance.equals(model.evaluate(rows.replace({"cause": {1: 0}})).performance)
    assert found.positive == 2


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({"y": "maybe"}, {}, "'y' has 'maybe' in 3,000 rows"),
        ({}, {"target": "yy"}, "target column 'yy' is not in the table. Did you mean 'y'"),
        ({}, {"by": "shops"}, "Did you mean 'shop'"),
        ({}, {"event": "left"}, "for a model of survival"),
        ({}, {"time": "shop"}, "no order"),
        ({"w": -1}, {"weights": "w"}, "negative"),
        ({"w": None}, {"groups": "w"}, "is missing in 3,000 rows"),
        ({}, {"weights": [1, 2]}, "one value for each row"),
    ],
)
def test_bad_input_is_named(model, new, change, options, message):
    with pytest.raises(rf.InputError, match=message):
        model.evaluate(new.assign(**change), **options)


def test_survival_needs_both_its_columns(new):
    with pytest.raises(rf.InputError, match="'left' is not in the table. .* event="):
        fitted("weeks").evaluate(new.drop(columns="left"))


@pytest.mark.parametrize("target", ["y", "grade", "amount", "weeks"])
def test_a_few_rows_or_one_outcome_get_no_verdict(target, new):
    model = fitted(target)
    for rows in (new[:1], new[:12], new.assign(y="no", grade="low", amount=0.0, left=False)):
        found = model.evaluate(rows, by="shop")
        assert found.promise_held is None
        assert found.performance["low"].isna().all()
        assert "nan" not in str(found)
        assert json.loads(found.to_json())["performance"][0]["low"] is None


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_is_evaluated_with_every_option(kind):
    model = model_of(kind)
    X, score = table(500, 1)
    targets = {"three": pd.qcut(score, 3, list("abc")), "amount": score * 1e5}
    targets |= {"claims": (score - 4).clip(0) * 1e3, "survival": np.exp(-score)}
    y = targets.get(kind.split()[0], np.where(score > 5, "y'es", "no"))
    found = model.evaluate(
        X,
        y,
        event=X["flag"] | (score > 2) if "survival" in kind else None,
        weights=1 + np.arange(500) % 3,
        groups=np.arange(500) // 2,
        by=["it's", "rank"],
        time="day",
    )
    value, low, high = found.performance.iloc[0, :3]
    assert low < value < high
    assert value > (0.2 if model.family == "regr" else 0.6)
    assert list(found.drift.index) == [*X, "score"]
    assert not found.drift["moved"][:-1].any()
    assert found.drift["psi"].notna().all()
    assert "w&#x27;" in found._repr_html_()
    assert "nan" not in str(found)
    assert json.loads(found.to_json())["subgroups"][0]["column"] == "it's"


@pytest.mark.parametrize(
    "name", ["format-2/scorer", "format-3/boosted", "format-3/calibrated_forest"]
)
def test_models_of_earlier_formats_are_evaluated(name):
    path = ROOT / "tests" / "saved" / name
    model = rf.Scorer.load(path)
    rows = pd.read_csv(path.with_name("table.csv"))
    found = model.evaluate(path.with_name("table.csv"))
    area = metrics.roc_auc_score(rows["y"] == "yes", model.predict(rows).predicted["yes"])
    assert found.performance["value"]["roc_auc"] == pytest.approx(area)
    if "format-3" in name:
        assert_close(found.drift["psi"][:-1], np.zeros(len(model.xvar_names)))
        assert model.evaluate(rows.assign(a=rows["a"] + 2)).drift["moved"]["a"]


def test_evaluating_needs_only_numpy_and_pandas(model, new, tmp_path):
    (tmp_path / "both").write_bytes(pickle.dumps((model, new.to_dict("list"))))
    code = """
        import pickle, sys
        for name in "rpy2 scipy sklearn joblib psutil tqdm matplotlib jinja2".split():
            sys.modules[name] = None
        model, rows = pickle.loads(open(sys.argv[1], "rb").read())
        print(model.evaluate(rows, by="shop").to_json())
        """
    printed = run_python(code, tmp_path / "both").stdout
    assert printed == model.evaluate(new, by="shop").to_json() + "\n"
