"""SQL and ONNX give the scorer's numbers. scripts/with-postgres adds that engine."""

import datetime as dt
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from benchmarks import engines
from rfsrc_py.export import sql
from rfsrc_py.export.dialects import Dialect
from rfsrc_py.scorer import model_in, scorer_from
from rfsrc_py.table.spelling import Spelling
from tests.helpers import assert_close, need
from tests.scorer.models import KINDS, model_of, new_rows

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction|Nearly every|.* are flagged")


# Spark takes minutes, and is tested only where it has been installed on purpose.
ENGINES = [name for name in engines.ENGINES if name != "spark" or not engines.lacking(name)]
SQL_ENGINES = [name for name in ENGINES if name != "onnxruntime"]


def _engine(name):
    if lacking := engines.lacking(name):
        pytest.skip(f"needs {lacking}")
    return engines.ENGINES[name]


@pytest.fixture(params=ENGINES)
def engine(request):
    return _engine(request.param)


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("kind", KINDS)
def test_an_engine_gives_the_scorers_numbers(kind, engine):
    model = model_of(kind)
    rows = new_rows()
    times = [0.01, 0.5] if "survival" in kind else None
    expected = model.predict(rows, times=times)
    found = engine(model, rows, times)
    numbers = pd.concat([expected.predicted, expected.survival], axis=1)
    if expected.class_ is not None:
        assert list(found) == ["predicted", *(f"p({label})" for label in numbers)]
        labels = found.pop("predicted").fillna("")
        assert labels.tolist() == expected.class_.astype(object).fillna("").tolist()
    elif times:
        assert list(found) == ["risk", "survival(0.01)", "survival(0.5)"]
    np.testing.assert_allclose(found.astype(float), numbers, rtol=1e-11, atol=1e-12)


def test_a_code_that_lost_its_zeros_is_found(engine):
    model = model_of("two")
    rows = new_rows().dropna()
    as_numbers = rows.assign(code=rows["code"].astype(int))
    assert engine(model, as_numbers, None).equals(engine(model, rows, None))


@pytest.fixture(params=SQL_ENGINES)
def in_sql(request):
    return partial(_engine(request.param), times=None)


def echo(values):
    """A tree with a leaf for nearly each of these values of x, and the rows that it learnt from."""
    rows = pd.DataFrame({"x": values})
    options = {"nodesize": 1, "nsplit": 0, "bootstrap": "none", "na_action": "na.separate"}
    forest = rf.rfsrc("y", rows.assign(y=np.arange(len(rows)) + 0.5), ntree=1, seed=1, **options)
    return forest.scorer(), rows


_MOMENTS = pd.Series(
    """1899-12-31T23:59:59 1900-03-01 1969-12-31T23:59:59.999999 2000-02-29 2000-03-01
    2024-03-10T02:30 2024-03-10T02:30:00.000001 2024-11-03T05:30 2024-11-03T06:30
    2100-02-28T23:59:59.5 2100-03-01 NaT""".split()
).map(pd.Timestamp)


@pytest.mark.parametrize(
    "values",
    [_MOMENTS, _MOMENTS.dt.tz_localize("UTC").dt.tz_convert("Asia/Kathmandu")],
    ids=["naive", "zoned"],
)
def test_a_moment_at_a_split_goes_the_scorers_way(values, in_sql):
    model, rows = echo(values)
    expected = model.predict(rows).predicted
    assert expected.nunique() == len(rows)
    assert_close(in_sql(model, rows)["predicted"], expected)
    as_text = (
        values.map(lambda moment: moment.isoformat(), na_action="ignore")
        .astype(object)
        .fillna("NA")
    )
    assert_close(in_sql(model, rows.assign(x=as_text))["predicted"], expected)


def test_dates_and_times_may_be_short_text(in_sql):
    model, rows = echo(pd.to_datetime(["2024-01-01 00:00", "2024-01-01 09:30", "2024-01-02 00:00"]))
    texts = ["2024-01-01", "2024-01-01 04:30-05", "2024-01-02 00:00:00 UTC", "02/01/2024"]
    assert_close(in_sql(model, pd.DataFrame({"x": texts}))["predicted"], [0.5, 1.5, 2.5, np.nan])
    model, rows = echo([dt.time(0), dt.time(9, 30), dt.time(9, 30, 0, 1), None])
    texts = ["00:00:00", "09:30", "09:30:00.000001", ""]
    assert_close(in_sql(model, rows.assign(x=texts))["predicted"], model.predict(rows).predicted)


def test_gaps_are_what_a_file_calls_gaps_and_other_text_gets_no_score(in_sql):
    model, _ = echo([1.5, 2.5, np.nan])
    spelling = Spelling(na_values=["-99", "refused"], na_numbers=[-99.0])
    model = scorer_from(replace(model_in(model), spelling=spelling))
    texts = [" 2.5", "15e-1", "", "NA", "NaN", "#N/A", "-", "refused", "-99.0", "2,5", "$2"]
    expected = [1.5, 0.5, *[2.5] * 7, np.nan, np.nan]
    assert_close(in_sql(model, pd.DataFrame({"x": texts}))["predicted"], expected)
    model, _ = echo(["n/a", "a", "A", None])
    texts = ["n/a", "a ", "A", "", "null", "?"]
    assert_close(
        in_sql(model, pd.DataFrame({"x": texts}))["predicted"], [0.5, 1.5, 2.5, 3.5, 3.5, 3.5]
    )


def test_a_code_is_found_whatever_numeric_type_holds_it(in_sql):
    model, rows = echo(pd.Categorical([1.5, 2.0, 2e7, 1e-5]))
    expected = model.predict(rows).predicted
    for values in (["1.50", "02", "20000000.00", "0.00001"], rows["x"].astype(float)):
        assert_close(in_sql(model, rows.assign(x=values))["predicted"], expected)


def test_a_category_of_many_levels_and_awkward_labels(in_sql):
    model, rows = echo([f"{i} \\'${{x}}%" for i in range(70)])
    assert_close(in_sql(model, rows)["predicted"], model.predict(rows).predicted)


def test_postgresqls_nan_is_a_gap():
    model, rows = echo([1.5, 2.5, np.nan])
    nan = "UPDATE new_rows SET x = 'NaN' WHERE x IS NULL;"
    found = _engine("postgresql")(model, rows, None, settings=nan)
    assert_close(found["predicted"], [0.5, 1.5, 2.5])


def test_duckdbs_settings_do_not_matter():
    need("duckdb")
    settings = "SET TimeZone = 'America/St_Johns'; SET default_collation = 'nocase';"
    for values in (_MOMENTS.dt.tz_localize("UTC"), ["a", "A", "b"]):
        model, rows = echo(values)
        found = engines.in_duckdb(model, rows, None, settings)
        assert_close(found["predicted"], model.predict(rows).predicted)


def test_names_that_an_engine_cannot_hold_are_named(data):
    model = rf.rfsrc(
        "y", data.replace("yes", "y" * 70).rename(columns={"a": "${a}"}), ntree=1, seed=1
    ).scorer()
    with pytest.warns(rf.RfsrcWarning, match="63 bytes"):
        model.to_sql(dialect="postgresql")
    assert "y" * 70 in model.to_sql(dialect="sqlite")
    with pytest.raises(rf.InputError, match=r"The name '\${a}' has"):
        model.to_sql(dialect="spark")
    with pytest.raises(rf.InputError, match="Did you mean 'postgresql'"):
        model.to_sql(dialect="postgres")


@pytest.mark.parametrize("value", [0.1, -1 / 3, 5e-324, 1.7e308, 2.0**60, -7.0, 1e-30])
def test_a_split_point_reaches_sql_to_the_last_bit(value):
    with closing(sqlite3.connect(":memory:")) as link:
        assert link.execute(f"SELECT {Dialect().exactly(value)}").fetchone() == (value,)


def test_columns_are_carried_from_a_table_in_a_schema():
    with closing(sqlite3.connect(":memory:")) as link:
        new_rows().assign(**{"an id": range(120)}).to_sql("my rows", link)
        found = pd.read_sql(model_of("amount").to_sql(["main", "my rows"], carry="an id"), link)
    assert list(found) == ["an id", "predicted"]
    assert found["an id"].tolist() == list(range(120))


def test_a_model_too_large_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(sql, "_MOST_NODES", 100)
    with pytest.raises(rf.InputError, match="limit for SQL is 100. Use the boosted model"):
        model_of("rfq").to_sql()
