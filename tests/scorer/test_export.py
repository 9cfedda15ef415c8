"""SQL and ONNX give the scorer's numbers. scripts/with-postgres adds that engine."""

import sqlite3

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from benchmarks import engines
from rfsrc_py.scorer.export import sql
from tests.scorer.models import KINDS, model_of, new_rows

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction")


@pytest.fixture(params=engines.ENGINES)
def engine(request):
    if lacking := engines.lacking(request.param):
        pytest.skip(f"needs {lacking}")
    return engines.ENGINES[request.param]


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("kind", KINDS)
def test_an_engine_gives_the_scorers_numbers(kind, engine):
    model, rows = model_of(kind), new_rows()
    times = [0.01, 0.5] if "survival" in kind else None
    expected, found = model.predict(rows, times=times), engine(model, rows, times)
    numbers = pd.concat([expected.predicted, expected.survival], axis=1)
    if expected.class_ is not None:
        assert list(found) == ["predicted", *(f"p({label})" for label in numbers)]
        labels = found.pop("predicted").fillna("")
        assert labels.tolist() == expected.class_.astype(object).fillna("").tolist()
    elif times:
        assert list(found) == ["risk", "survival(0.01)", "survival(0.5)"]
    np.testing.assert_allclose(found.astype(float), numbers, rtol=1e-11, atol=1e-12)


def test_a_code_that_lost_its_zeros_is_found(engine):
    model, rows = model_of("two"), new_rows().dropna()
    as_numbers = rows.assign(code=rows["code"].astype(int))
    assert engine(model, as_numbers, None).equals(engine(model, rows, None))


@pytest.mark.parametrize("value", [0.1, -1 / 3, 5e-324, 1.7e308, 2.0**60, -7.0, 1e-30])
def test_a_split_point_reaches_sql_to_the_last_bit(value):
    assert sqlite3.connect(":memory:").execute(f"SELECT {sql._exactly(value)}").fetchone() == (
        value,
    )


def test_columns_are_carried_from_a_table_in_a_schema():
    new_rows().assign(**{"an id": range(120)}).to_sql(
        "my rows", link := sqlite3.connect(":memory:")
    )
    found = pd.read_sql(model_of("amount").to_sql(["main", "my rows"], carry="an id"), link)
    assert list(found) == ["an id", "predicted"] and found["an id"].tolist() == list(range(120))


def test_a_model_too_large_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(sql, "_MOST_NODES", 100)
    with pytest.raises(rf.InputError, match="limit for SQL is 100. Use the boosted model"):
        model_of("rfq").to_sql()
