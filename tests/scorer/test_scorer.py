import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from rfsrc_py.scoring.decisions import Cut, class_codes
from rfsrc_py.scoring.link import Baseline
from tests.helpers import assert_close, mixed_table, run_python

FORESTS = {
    "rfq": (rf.imbalanced, "two", {}),
    "brf": (rf.imbalanced, "two", {"method": "brf"}),
    "ratio": (rf.imbalanced, "two", {"ratio": 0.5}),
    "three": (rf.rfsrc, "three", {}),
    "mixed leaves": (rf.rfsrc, "three", {"nodesize": 9, "samptype": "swr"}),
    "recounted": (rf.rfsrc, "two", {"save_memory": True, "samptype": "swr", "nodesize": 4}),
    "stumps": (rf.rfsrc, "two", {"nodedepth": 0}),
    "amount": (rf.rfsrc, "amount", {}),
    "recounted amount": (rf.rfsrc, "amount", {"save_memory": True}),
}


def table(n, levels, seed):
    rng = np.random.default_rng(seed)
    wide = rng.permutation(np.arange(n) % levels)
    frame = pd.DataFrame(
        {
            "x": rng.normal(size=n).round(1),
            "wide": [f"w{code}" for code in wide],
            "few": rng.choice(list("abc"), n),
            "rank": pd.Categorical.from_codes(rng.integers(0, 4, n), list("SMLX"), ordered=True),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 99, n), "D"),
            "flag": rng.random(n) < 0.5,
        }
    )
    score = frame["x"] + wide % 3 + frame["rank"].cat.codes / 2 + rng.normal(size=n)
    gaps = (rng.random(frame.shape) < 0.04) & (frame.columns != "flag")
    return frame.mask(gaps), {"two": score > 3, "three": pd.qcut(score, 3), "amount": score}


@pytest.mark.filterwarnings("ignore::rfsrc_py.RfsrcWarning")
@settings(max_examples=70)
@given(
    kind=st.sampled_from(list(FORESTS)),
    levels=st.sampled_from([2, 31, 32, 33, 63, 64, 65, 100]),
    na_action=st.sampled_from(["na.separate", "na.omit"]),
    ntree=st.sampled_from([1, 2, 6, 25]),
    seed=st.integers(1, 999),
)
def test_it_predicts_as_r_does(kind, levels, na_action, ntree, seed):
    grow, target, options = FORESTS[kind]
    X, targets = table(300, levels, seed)
    forest = grow(
        "y", X.assign(y=targets[target]), ntree=ntree, na_action=na_action, seed=seed, **options
    )
    new = table(150, levels + 1, seed + 1)[0].set_axis(np.arange(150) % 7)  # with an unseen level
    ours = forest.scorer().predict(new)
    theirs = forest.predict(new)
    assert_close(ours.predicted, theirs.predicted)
    assert all(map(pd.Index.equals, ours.predicted.axes, theirs.predicted.axes))
    if target == "amount":
        assert ours.class_ is None
    elif "nodesize" not in options:  # where votes are whole, and so ties are exact in any order
        pd.testing.assert_series_equal(ours.class_, theirs.class_)


def test_many_rows_give_the_same_on_any_threads(forest):
    rows = mixed_table(16_000, 3).drop(columns="y")
    one, two = (forest.scorer().predict(rows, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert one.predicted.equals(two.predicted)
    assert one.class_.equals(forest.predict(rows).class_)
    assert len(forest.scorer().predict(rows[:0]).predicted) == 0


@pytest.mark.parametrize(
    "formula, options, message",
    [
        ("y", {"na_action": "na.impute"}, "cannot impute"),
        ("Surv(count, event) ~ a", {}, "survival"),
        (["a", "b"], {}, "multivariate"),
        ("y", {"forest": False}, "forest=True"),
    ],
)
def test_what_it_cannot_do_is_refused_when_it_is_made(formula, options, message, data):
    forest = rf.rfsrc(formula, data.assign(event=data["b"] > 0), ntree=2, **options)
    with pytest.raises(rf.InputError, match=message):
        forest.scorer()


@pytest.fixture
def saved(forest, tmp_path):
    forest.scorer().save(tmp_path / "model")
    return tmp_path / "model"


def test_it_loads_and_predicts_with_numpy_and_pandas_alone(saved, forest, data):
    data.to_csv(saved.with_name("new.csv"), index=False)
    done = run_python(
        """
        import sys
        for name in "rpy2 scipy sklearn joblib psutil tqdm matplotlib jinja2 openpyxl".split():
            sys.modules[name] = None
        import pandas as pd, rfsrc_py as rf
        rows = pd.read_csv(sys.argv[2])
        print(rf.Scorer.load(sys.argv[1]).predict(rows, n_jobs=2).predicted["yes"].tolist())
        """,
        saved,
        saved.with_name("new.csv"),
    )
    assert_close(json.loads(done.stdout), forest.predict(data).predicted["yes"])
    copy = pickle.loads(pickle.dumps(forest.scorer()))
    assert copy.predict(data).class_.equals(forest.predict(data).class_)


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as archive:
        files = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for each, content in (files | {name: change(files[name])}).items():
            archive.writestr(each, content)
    return path


def of_array(change):
    def changed(content):
        np.save(out := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return out.getvalue()

    return changed


@pytest.mark.parametrize(
    "name, change, message",
    [
        ("values.npy", of_array(lambda values: values.astype(object)), "damaged"),  # a pickle
        ("variables.npy", of_array(lambda variables: variables[::-1]), "damaged"),
        ("variables.npy", of_array(lambda variables: variables * 9), "damaged"),
        ("leaves.npy", of_array(lambda leaves: leaves + 99), "damaged"),
        (
            "manifest.json",
            lambda text: text.replace(b'"no"', b'{"pickle": "gAROLg=="}', 1),
            "damaged",
        ),
        ("manifest.json", lambda text: text.replace(b'_version": ', b'_version": 9'), "newer"),
    ],
)
def test_its_file_runs_no_code_and_is_checked(name, change, message, saved):
    with pytest.raises(rf.InputError, match=message):
        rf.Scorer.load(rewritten(saved, name, change))


def test_a_row_exactly_at_the_threshold_is_flagged():
    probabilities = np.array([[0.75, 0.25], [0.76, 0.24]])
    assert class_codes(probabilities, Cut(positive=1, threshold=0.25), 1).tolist() == [1, 0]


def test_survival_to_a_time_counts_the_events_at_that_very_time():
    baseline = Baseline(times=[1.0, 2.0], hazards=[0.1, 0.3])
    assert baseline.at(np.array([0.5, 1, 1.5, 2, 9])).tolist() == [0, 0.1, 0.1, 0.3, 0.3]


def test_the_lowest_value_in_single_precision_is_not_taken_for_a_missing_one():
    seconds = np.array([np.nan, 1.7e9, 1.8e9], np.float32).repeat(10)
    data = pd.DataFrame({"seconds": seconds, "y": np.repeat([0.5, 1.5, 2.5], 10)})
    forest = rf.rfsrc("y", data, ntree=5, nodesize=1, nsplit=0, na_action="na.separate", seed=1)
    assert_close(forest.scorer().predict(data).predicted, data["y"])


def test_scores_say_what_to_take_and_show_as_a_table(forest, data):
    scores = forest.scorer().predict(data)
    with pytest.raises(TypeError, match=r"Take \.predicted\['yes'\]"):
        data.assign(risk=scores)
    with pytest.raises(TypeError, match=r"Take \.predicted"):
        scores["yes"]
    assert "<th>class_</th>" in scores._repr_html_()
