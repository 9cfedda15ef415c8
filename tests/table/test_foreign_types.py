"""A type that we do not know is refused by its column's name, and only if that column is used."""

import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.table.frames import as_frame
from tests.helpers import mixed_table, need


@pytest.fixture(scope="module")
def scorer():
    return rf.imbalanced("y ~ count + size", mixed_table(), ntree=5, seed=1).scorer()


def test_polars_wide_integers_are_numbers_and_its_other_types_do_no_harm(scorer, data):
    pl = need("polars")
    rows = pl.from_pandas(data[["count", "size"]]).with_columns(
        pl.col("count").cast(pl.Int128),
        lists=pl.lit([7], pl.List(pl.Int128)),
        objects=pl.Series([object()] * len(data), dtype=pl.Object),
    )
    assert scorer.predict(rows).predicted.equals(scorer.predict(data).predicted)
    for name in "count", "size":
        with pytest.raises(rf.InputError, match=f"Column '{name}'"):
            scorer.predict(rows.with_columns(pl.col("lists").alias(name)))


def test_arrows_unions(scorer):
    pa = need("pyarrow")
    union = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["a"])])
    row = {"count": [1], "size": ["L"]}
    assert len(scorer.predict(pa.table(row | {"other": union})).predicted) == 1
    with pytest.raises(rf.InputError, match="Column 'count' has the type sparse_union"):
        scorer.predict(pa.table(row | {"count": union}))


def test_a_null_among_a_dictionarys_values_is_missing():
    pa = need("pyarrow")
    sizes = pa.DictionaryArray.from_arrays([2, 1, None, 0], ["S", None, "L"], ordered=True)
    expected = pd.Categorical.from_codes([1, -1, -1, 0], ["S", "L"], ordered=True)
    assert as_frame(pa.table({"size": sizes}))["size"].array.equals(expected)


def test_duckdbs_intervals_are_durations_unless_they_have_months(tmp_path):
    duckdb = need("duckdb")
    need("pyarrow")
    columns = "to_days(2) + to_hours(x) AS waited, to_months(x::INT) AS term, x AS y"
    with duckdb.connect() as link:
        rows = link.sql(f"SELECT {columns} FROM (VALUES (1), (NULL), (5)) AS t(x)")
        rows.to_parquet(str(tmp_path / "t.parquet"))
    table = rf.read_table(tmp_path / "t.parquet", verbose=False)
    assert list(table["waited"].dt.total_seconds().fillna(0) / 3600) == [49, 0, 53]
    with pytest.raises(rf.InputError, match="Column 'term' has the type interval of months"):
        rf.rfsrc("y ~ term", table.dropna(), ntree=1)


def test_a_dict_of_single_values_is_one_row(data):
    imputer = rf.impute_learn(data=data[["a", "b"]], target_mode="all", ntree=5, seed=1)
    filled = imputer.predict({"a": 0.5, "b": None})
    assert filled.shape == (1, 2)
    assert filled.notna().all(axis=None)
    with pytest.raises(rf.InputError, match="do not make a table"):
        imputer.predict({"a": [0.5], "b": [1, 2]})
