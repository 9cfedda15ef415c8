import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from benchmarks import engines
from rfsrc_py.table.codes import spelling_of, with_gaps
from tests.helpers import keeping, normals

pytestmark = pytest.mark.usefixtures("few_stages")


@pytest.fixture
def survey():
    """Those who were not asked, with 999, are at low risk, though the risk rises with x0."""
    table, rng = normals(600, 2)
    is_asked = rng.random(600) < 0.7
    table["y"] = np.where(is_asked, 2 * table["x0"], -3) + rng.logistic(size=600) > 0
    return table.assign(x0=table["x0"].where(is_asked, 999))


def chances(model, values):
    return model.predict([{"x0": value} for value in values]).predicted[True].tolist()


def test_the_model_keeps_them_through_saving_and_export(survey, tmp_path):
    keeping(["x0"], survey, na_values=999).save(tmp_path / "selection.json")
    rf.Selection.load(tmp_path / "selection.json").fit(survey).save(tmp_path / "model")
    model = rf.Scorer.load(tmp_path / "model")
    gap, code, text, high = chances(model, [None, 999, "999.0", 3])
    assert gap == code == text < 0.2 < 0.8 < high
    in_sql = engines.in_sqlite(model, pd.DataFrame({"x0": [999]}), None)
    assert in_sql["p(True)"][0] == pytest.approx(gap)


def test_they_select_as_gaps_do(survey):
    declared = keeping(["x0"], survey, na_values=[999])
    assert declared.table.equals(keeping(["x0"], survey.replace(999, np.nan)).table)


def test_those_of_a_file_outlast_a_merge_before_fit(survey):
    data = rf.read_table(io.StringIO(survey.to_csv(index=False)), na_values="999", verbose=False)
    merged = data.merge(pd.DataFrame({"y": [True, False], "other": [1, 2]}))
    gap, code = chances(keeping(["x0"], data).fit(merged), [None, 999])
    assert gap == code


def test_a_target_of_whole_numbers_keeps_its_classes(survey):
    y = np.where(survey.index < 10, -9, survey["y"])
    with pytest.warns(rf.RfsrcWarning, match="Left out 10 of 600"):
        result = keeping(["x1"], survey[["x1"]], y, na_values=-9)
    assert list(map(repr, result.class_counts)) == ["0", "1"]


@pytest.mark.parametrize(
    "values",
    [
        [1, 999],
        pd.array([1.5, -99.9], "float32"),
        ["a", " 999"],
        [1.5, "refused"],
        pd.Categorical([1, 999], ordered=True),
        [dt.date(2020, 1, 1), dt.date(9999, 12, 31)],
        np.array(["2020-01-01", "9999-12-31"], "M8[s]"),
    ],
)
def test_they_are_found_in_a_column_of_any_type(values):
    frame = pd.DataFrame({"x": values})
    spelling = spelling_of([999, -99.9, "refused", "9999-12-31"])
    assert with_gaps(frame, ["x"], spelling)["x"].isna().tolist() == [False, True]
    assert frame["x"].notna().all()


def test_a_dict_of_them_is_refused(survey):
    with pytest.raises(rf.InputError, match="na_values takes numbers, texts or dates"):
        keeping(["x0"], survey, na_values={"x0": 999})
