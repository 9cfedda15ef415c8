"""An awkward cell gets one score by every route to a model, or else no score at all."""

import datetime as dt
import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from benchmarks import engines
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.scorer import model_in, scorer_from
from rfsrc_py.table.spelling import Spelling
from tests.helpers import need

_DAYS = ["2024-03-01", "2024-03-02 03:05", "2024-03-02 09:05", "2024-03-02 15:05", "2025-01-01"]
TRAINED_ON = {
    "number": [-5, 0, 0.5, 1, 1.2, 15, 18, 25, 1200, 1e20, None],
    "moment": [*map(pd.Timestamp, _DAYS), None],
    "time": [dt.time(0), dt.time(3, 5), dt.time(9, 5), dt.time(15, 5), None],
    "codes": ["other", "1", "007", "1.5", "1000", "1E3", "0", None],
    "labels": ["other", "red", "Red", " blue ", "é", "a b", "NA", "F", None],
    "yes or no": ["no", "yes", None],
    "booleans": pd.Categorical([False, True, None]),
}
GAPS = ["NA", "N/A", "null", "?", "-", "None", "nan", "refused", "-99", "-99.0", "9999-12-31"]
CELLS = {
    "number": "0 1 1.0 -5 +15 1.2 1.200 1,200 1,2 .5 15. 12e2 1e+20 1e999 1e 1e+ 18-25 1.2.0 --5 "
    "5- (5) $15 50% inf -Infinity 0x12 1_200 15d true False ١٥ 1'200".split(),
    "moment": [
        *_DAYS,
        *"2024-03-02T15:05:00Z 2024-03-02T16:05+01:00 2024-03-02T15 2024-02-30 2024-13-01".split(),
        *"0000-00-00 02/03/2024 25/12/2024 2024-3-2 2024-03 20240302 2023-02-29".split(),
        "2024-03-02x",
        *(
            f"2024-03-02 {clock}"
            for clock in "03:05:00 PM,3:05 pm,9:05:00,24:00,15:61,15:05 EST,15:05:00.5,15.05".split(
                ","
            )
        ),
    ],
    "time": "03:05,03:05 PM,9:05,15:05:00,15:05:00.25,25:00,15:05+02,1505,2024-03-02".split(","),
    "codes": '1 01 1.0 1.000 1,0 1,000 7 +7 7.00 \'007 ="007" 1,5 1.50 1000 1e3 1E3 1.0E3 true '
    "FALSE -0 .0 new".split(),
    "labels": ["red", "RED", "blue", " blue ", "e\u0301", "a\xa0b", "na", "f", "false", "'red"],
    "yes or no": "yes YES Y t true True yEs no F false 1 0 maybe".split(),
    "booleans": "True true TRUE tRUE 1 1.0 0 false yes 2".split(),
}


@functools.cache
def echo(kind):
    """A tree with a leaf for each training value."""
    values = TRAINED_ON[kind]
    rows = pd.DataFrame({"x": values, "y": np.arange(len(values)) + 0.5})
    rows = pd.concat([rows, rows[:1]])  # so that an unseen category goes with the first
    options = {"nodesize": 1, "nsplit": 0, "bootstrap": "none", "na_action": "na.separate"}
    scorer = rf.rfsrc("y", rows, ntree=1, seed=1, **options).scorer()
    spelling = Spelling(na_values=["refused", "-99", "9999-12-31"], na_numbers=[-99.0])
    return scorer_from(replace(model_in(scorer), spelling=spelling))


def in_python(scorer, rows):
    with held_warnings():
        try:
            return scorer.predict(rows).predicted.iloc[0]
        except rf.InputError as error:
            assert "'x'" in str(error)
            return np.nan


def scores_by_route(kind, cells, folder):
    """Cells by routes, with NaN for an error or a NULL."""
    scorer = echo(kind)
    table = pd.DataFrame({"x": pd.Series(cells, dtype=object), "id": range(len(cells))})

    def in_a_file(i):
        table[i : i + 1].to_csv(folder / "new.csv", index=False)
        return folder / "new.csv"

    found = {
        "dict": [in_python(scorer, {"x": cell}) for cell in cells],
        "frame": [in_python(scorer, table[i : i + 1]) for i in table.index],
        "file": [in_python(scorer, in_a_file(i)) for i in table.index],
    }
    for name, engine in engines.available().items():
        if name != "onnxruntime":  # which has no NULL, and takes only text that has been tidied
            found[name] = engine(scorer, table, None)["predicted"].to_numpy(float)
    return pd.DataFrame(found, cells)


def disagreements(scores):
    return scores[scores.max(axis=1) - scores.min(axis=1) > 1e-9]


@pytest.mark.parametrize("kind", TRAINED_ON)
def test_each_awkward_cell_has_one_score(kind, tmp_path):
    scores = scores_by_route(kind, [*CELLS[kind], *GAPS, "", " "], tmp_path)
    assert disagreements(scores).empty, disagreements(scores).to_string()
    # SQL may refuse what Python reads, but must not score what no route in Python does.
    is_refused = scores[["dict", "frame", "file"]].isna().all(axis=1)
    assert scores[is_refused].isna().all(axis=None), scores[is_refused].to_string()
    assert scores.loc[["", "refused", "null"]].eq(len(TRAINED_ON[kind]) - 0.5).all(axis=None)


@settings(max_examples=20, phases=[Phase.generate])  # the table of scores names the cell
@given(st.sampled_from(list(TRAINED_ON)), st.data())
def test_so_has_any_cell_that_is_padded_or_mistyped(tmp_path_factory, kind, data):
    def mistyped(cell, place, character):
        return cell[:place] + character + cell[place + 1 :]

    usual = st.sampled_from(CELLS[kind])
    padding = st.sampled_from(["", " ", "\t", "\xa0"])
    cell = st.one_of(
        st.builds("{}{}{}".format, padding, usual, padding),
        st.builds(mistyped, usual, st.integers(0, 20), st.sampled_from([*"019.,-+eE: T", ""])),
    )
    cells = data.draw(st.lists(cell, min_size=8, max_size=8, unique=True))
    scores = scores_by_route(kind, cells, tmp_path_factory.getbasetemp())
    assert disagreements(scores).empty, disagreements(scores).to_string()


@pytest.mark.parametrize(
    "kind, cell, meant",
    [
        ("codes", "1,000", "other"),
        ("codes", "1e3", "other"),
        ("codes", "7.00", "007"),
        ("codes", "1,5", "1.5"),
        ("labels", "red\t", "red"),
        ("labels", "blue", " blue "),
        ("labels", "e\u0301", "é"),
        ("labels", "RED", "other"),
        ("labels", "NA", "NA"),
        ("yes or no", "TRUE", "yes"),
        ("yes or no", "Y", "yes"),
        ("booleans", "1", True),
        ("number", "12e2", 1200),
        ("moment", "2024-03-02T16:05+01:00", pd.Timestamp("2024-03-02 15:05")),
        ("moment", "9999-12-31", None),
    ],
)
def test_every_route_reads_these(kind, cell, meant, tmp_path):
    right = echo(kind).predict({"x": meant}).predicted.iloc[0]
    assert scores_by_route(kind, [cell], tmp_path).eq(right).all(axis=None)


def test_a_date_that_was_declared_missing_is_so_in_any_type():
    scorer = echo("moment")
    assert in_python(scorer, {"x": dt.date(9999, 12, 31)}) == in_python(scorer, {"x": None})


@pytest.mark.parametrize("kind", ["codes", "labels", "yes or no"])
def test_onnx_has_the_usual_spellings(kind):
    need("onnxruntime")
    cells = ["", "N/A", "null", "refused", "-99.0", "7", "1.0", "1,000", "blue", "True", "YES"]
    found = engines.in_onnxruntime(echo(kind), pd.DataFrame({"x": cells}), None)["predicted"]
    assert list(found) == [in_python(echo(kind), {"x": cell}) for cell in cells]


def test_a_column_that_duckdb_loads_as_booleans(tmp_path):
    duckdb = need("duckdb")
    (tmp_path / "new.csv").write_text("x,id\nyes,1\nno,2\n,3\nYES,4\n")
    with duckdb.connect() as link:
        link.read_csv(tmp_path / "new.csv").to_table("new_rows")
        loaded = link.table("new_rows").df()
        found = link.execute(echo("yes or no").to_sql(dialect="duckdb")).df()["predicted"]
    assert list(loaded["x"][:2]) == [True, False]
    assert list(found) == [1.5, 0.5, 2.5, 1.5] == list(echo("yes or no").predict(loaded).predicted)


def test_a_boolean_that_two_levels_could_have_become_is_refused():
    rows = pd.DataFrame({"x": ["yes", "Yes", "no"] * 3, "y": [0.5, 1.5, 2.5] * 3})
    scorer = rf.rfsrc("y", rows, ntree=1, nodesize=1, seed=1).scorer()
    with pytest.raises(rf.InputError, match="'x' has True, which could be more than one"):
        scorer.predict({"x": True})
    found = engines.in_sqlite(scorer, pd.DataFrame({"x": ["true", "false"]}), None)["predicted"]
    assert list(found.isna()) == [True, False]


def test_an_empty_label_is_not_null():
    rows = pd.DataFrame({"x": ["", "a", None], "y": [0.5, 1.5, 2.5]})
    options = {"nodesize": 1, "nsplit": 0, "bootstrap": "none", "na_action": "na.separate"}
    scorer = rf.rfsrc("y", rows, ntree=1, seed=1, **options).scorer()
    assert list(engines.in_sqlite(scorer, rows, None)["predicted"]) == [0.5, 1.5, 2.5]
