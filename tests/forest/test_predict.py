import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from tests.helpers import assert_close, normals, run_r


def test_columns_are_found_by_name_and_rows_keep_their_index(forest, data):
    new = data.iloc[[5, 2, 5], ::-1].set_axis(["p", "q", "p"]).assign(extra=1)
    found = forest.predict(new)
    assert list(found.predicted.index) == ["p", "q", "p"]
    assert_close(found.predicted, forest.predicted.iloc[[5, 2, 5]])


def test_incomplete_rows_keep_their_place(forest, data):
    data.loc[1, "a"] = data.loc[2, "y"] = None
    with pytest.warns(rf.RfsrcWarning, match=r"No prediction for 1 row .* 'a' \(1\)"):
        found = forest.predict(data)
    assert found.class_[:4].isna().tolist() == [False, True, False, False]
    assert_close(found.err_rate, forest.predict(data.dropna()).err_rate)
    assert forest.predict(data, na_action="na.impute").class_.notna().all()


def test_no_rows_in_gives_no_rows_out(forest, data):
    found = forest.predict(data[:0])
    assert found.predicted.shape == (0, 2)
    assert found.err_rate is None


@pytest.mark.parametrize("levels", [5, 32, 64])
def test_an_unseen_category_counts_as_the_commonest(levels, data):
    data["colour"] = [f"c{i % levels}" for i in range(250)] + ["c3"] * 50
    forest = rf.rfsrc("y ~ .", data, ntree=20, seed=1)
    with pytest.warns(rf.RfsrcWarning, match="'colour' has categories unseen .*'new'.* 'c3'"):
        found = forest.predict(data.assign(colour="new"))
    assert_close(found.predicted, forest.predict(data.assign(colour="c3")).predicted)


def test_an_ordered_level_with_no_training_rows_takes_its_place_as_in_r(data, tmp_path):
    grade = pd.cut(data["a"], [-9, -2, -1, 0, 0.5, 1, 2, 9], labels=list("gfedcba"))
    table = pd.DataFrame({"grade": grade, "b": data["b"], "y": data["a"] * 5 + data["b"]})
    training = table[~grade.isin(["g", "d", "a"])]
    rf.rfsrc("y ~ .", training, ntree=20, seed=1).save(tmp_path / "forest")
    forest = rf.Forest.load(tmp_path / "forest")
    table.assign(used=table.index.isin(training.index)).to_csv(tmp_path / "t.csv", index=False)
    in_r = np.array(run_r("unused_levels.R", tmp_path / "t.csv").split(), dtype=float)
    assert_close(forest.predict(table).predicted, in_r)
    assert_close(forest.predict(table.astype({"grade": str})).predicted, in_r)


@pytest.mark.parametrize("names", [[4, 2, 0, 1, 3], [10, 20, 30, 40, 50], [0, 1, 2, 3, 4]])
def test_an_array_is_read_by_position_whatever_the_integer_names(names):
    X, rng = normals(100, 5)
    table = X.set_axis(names, axis=1).assign(y=X["x0"] + rng.normal(size=100))
    forest = rf.rfsrc("y", table, ntree=5, seed=1)
    assert_close(forest.predict(X.to_numpy()).predicted, forest.predicted)
    if names != [0, 1, 2, 3, 4]:
        with pytest.raises(rf.InputError, match="array has 6 columns"):
            forest.predict(table.to_numpy())


def test_an_array_may_have_the_layout_of_the_one_at_fit():
    array = normals(100, 4)[0].to_numpy()
    forest = rf.rfsrc(1, array, ntree=5, seed=1)
    assert_close(forest.predict(array).predicted, forest.predicted)
    assert_close(forest.predict(array[:, [0, 2, 3]]).predicted, forest.predicted)


def test_compatible_types_are_coerced(forest, data):
    new = data.astype({"count": "category", "a": "Float64", "size": "string"})
    new["colour"] = pd.Categorical(new["colour"], sorted(set(new["colour"]), reverse=True))
    assert_close(forest.predict(new).predicted, forest.predicted)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"a": "1.5"}, "'a' held number values"),
        ({"a": pd.Timestamp(0)}, "'a' held number values"),
        ({"colour": 1}, "'colour' had the categories"),
        ({"b": -np.inf}, "'b' has infinite"),
    ],
)
def test_a_changed_kind_is_an_error(change, message, forest, data):
    with pytest.raises(rf.InputError, match=message):
        forest.predict(data.assign(**change))


def test_an_absent_column_is_named(forest, data):
    with pytest.raises(rf.InputError, match="'colour' is not in the table. Did you mean 'color'"):
        forest.predict(data.rename(columns={"colour": "color"}))


def test_rfq_labels_follow_the_prevalence(forest, data):
    found = forest.predict(data)
    cut = rf.get_rfq_threshold(data["y"])
    assert (found.class_ == "yes").tolist() == (found.predicted["yes"] >= cut).tolist()


def test_a_notebook_shows_a_prediction_and_keeps_a_label_as_text(data):
    data = data.replace("yes", "<b>")
    page = rf.rfsrc("y ~ .", data, ntree=5, seed=1).predict(data[:30])._repr_html_()
    assert "<th>&lt;b&gt;</th>" in page
    assert "<b>" not in page
    assert "<pre>" in page
