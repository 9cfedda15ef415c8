"""These run by pyarrow where it is installed, and otherwise by nanoparquet."""

import datetime as dt
import io
import json
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.cli.main import main
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.writer import write_table
from tests.files.making import notes, read
from tests.helpers import mixed_table, need, run_python, run_r

LONG_ID = 2**53 + 1  # which a float cannot hold
TYPED = pd.DataFrame(
    {
        "id": [LONG_ID, -1, 7],
        "gapped id": pd.array([LONG_ID, None, 7], "Int64"),
        "small": np.array([-128, 0, 127], "int8"),
        "unsigned": pd.array([4_000_000_000, None, 1], "UInt32"),
        "hash": np.array([2**64 - 1, 0, 1], "uint64"),
        "exact": [0.1 + 0.2, np.inf, np.nan],
        "single": np.array([0.1, np.nan, 3], "float32"),
        "flag": pd.array([True, None, False], "boolean"),
        "text": ["007", None, "=café"],
        "size": pd.Categorical(["S", "L", None], ["S", "M", "L"]),
        "when": pd.to_datetime(["2024-02-29 12:30:01.25", None, "1960-01-01 00:00:00.00"]),
        "span": pd.to_timedelta([1.5, None, -86400], unit="s"),
    }
)


def test_what_is_written_reads_back_in_its_types(tmp_path):
    write_table(TYPED, tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(rf.read_table(tmp_path / "t.parquet"), TYPED, check_exact=True)


def test_values_that_parquet_has_no_type_for(tmp_path):
    table = pd.DataFrame({"huge": [10**24, None], "label": pd.Categorical([3, None])})
    write_table(table.assign(at=[dt.time(9, 30), None]), tmp_path / "t.parquet")
    found = rf.read_table(tmp_path / "t.parquet")
    assert found.loc[0, "huge"] == str(10**24)
    assert found["label"].dtype == "Int64"
    assert found.loc[0, "label"] == 3
    assert "09:30:00" in str(found.loc[0, "at"])
    assert found.loc[1].isna().all()


def with_index(tmp_path, index):
    """A file as pandas writes it. Without pyarrow, R writes the same columns and metadata."""
    table = pd.DataFrame({"x": [0.5, 1.5], "y": ["a", "b"]}, index)
    path = tmp_path / "t.parquet"
    if find_spec("pyarrow"):
        table.to_parquet(path)
        return path.read_bytes()
    if isinstance(index, pd.RangeIndex):
        levels = [
            {"name": index.name, "start": index.start, "stop": index.stop, "step": index.step}
        ]
        metadata = {"index_columns": levels}
    else:
        field = "__index_level_0__" if index.name in (None, *table) else index.name
        metadata = {
            "index_columns": [field],
            "columns": [{"field_name": field, "name": index.name}],
        }
        table[field] = index
    write_table(table, path)
    run_r("add_metadata.R", path, json.dumps(metadata))
    return path.read_bytes()


@pytest.mark.parametrize(
    "index, first, note",
    [
        (pd.Index(["k1", "k2"], name="id"), {"id": ["k1", "k2"]}, "read as the column 'id'"),
        (pd.RangeIndex(10, 14, 2, name="id"), {"id": [10, 12]}, "read as the column 'id'"),
        (pd.Index([3.5, 4.5], name="x"), {"x_index": [3.5, 4.5]}, "the column 'x_index'"),
        (pd.Index([0.5, 1.5], name="x"), {}, ""),
        (pd.Index([7, 3]), {}, ""),
        (pd.Index(["k1", "k2"]), {}, "has no name, and is left out"),
    ],
)
def test_a_named_index_becomes_a_column(index, first, note, tmp_path):
    found = read(with_index(tmp_path, index))
    expected = pd.DataFrame(first | {"x": [0.5, 1.5], "y": ["a", "b"]})
    pd.testing.assert_frame_equal(found, expected)
    assert note in notes(found)
    assert bool(note) == bool(notes(found))


def test_each_level_of_an_index_becomes_a_column():
    table = pd.DataFrame({"id": ["a", "b"], "day": pd.to_datetime(["2024-01-01"] * 2), "x": [1, 2]})
    indexed = table.set_index(["id", "day"])
    pd.testing.assert_frame_equal(parquet._with_index_as_columns(indexed, []), table)


@pytest.mark.parametrize("kind", ["parquet", "ipc"])
def test_what_polars_writes_keeps_its_types(kind):
    polars = need("polars")
    table = TYPED.drop(columns="exact")
    getattr(polars.from_pandas(table), f"write_{kind}")(content := io.BytesIO())
    found = read(content.getvalue(), target="id")
    assert found["size"].tolist()[:2] == ["S", "L"]
    assert found["size"].dtype == "category"
    for name in table.columns.drop("size"):
        pd.testing.assert_series_equal(found[name], table[name], check_exact=True)


def test_an_arrow_file_keeps_its_types_and_its_index():
    arrow = need("pyarrow")
    table = arrow.Table.from_pandas(TYPED.set_index(["id", "text"]))
    with arrow.ipc.new_file(content := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    found = read(content.getvalue(), target="id")
    pd.testing.assert_frame_equal(found[list(TYPED)], TYPED, check_exact=True)


def test_the_commands_give_parquet_back_with_its_types(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = mixed_table().astype({"a": "float32", "count": "int16", "colour": "category"})
    data = data.assign(id=LONG_ID + np.arange(300) // 2, y=data["y"] == "yes")
    write_table(data, tmp_path / "in.parquet")
    options = "--target y --groups id --keep a,count,colour --rule standard --ntree 9 --model m"
    outputs = "--write-selected kept.parquet --output ranking.parquet"
    assert main(f"select in.parquet {options} {outputs}".split()) == 0
    kept = rf.read_table("kept.parquet").astype({"y": bool})
    assert {"a", "count", "colour", "y", "id"} <= set(kept)
    pd.testing.assert_frame_equal(kept, data[list(kept)], check_exact=True)
    assert set(rf.read_table("ranking.parquet")["feature"]) == set(data) - {"y", "id"}
    assert main("predict m in.parquet --carry id --output scores.parquet".split()) == 0
    scores = rf.read_table("scores.parquet")
    expected = rf.Scorer.load("m").predict(data)
    assert scores["id"].equals(data["id"])
    assert scores["predicted"].dtype.kind == "b"
    assert scores["p(True)"].tolist() == expected.predicted.iloc[:, 1].tolist()


def test_without_a_library_it_is_refused_before_any_work(tmp_path):
    code = """
        import sys
        sys.modules.update(pyarrow=None, rpy2=None)
        from rfsrc_py.cli.main import main
        sys.exit(main("predict absent.model absent.csv --output s.parquet".split()))
        """
    done = run_python(code, check=False, cwd=tmp_path)
    assert done.stderr == "rfsrc-py: Parquet needs pyarrow. Run: pip install pyarrow\n"


def test_text_that_is_declared_numeric_keeps_every_digit(tmp_path):
    numbers = np.random.default_rng(0).random(50).tolist()
    table = pd.DataFrame({"x": list(map(repr, numbers)), "y": ["007", "-99"] * 25})
    write_table(table, tmp_path / "t.parquet")
    found = rf.read_table(tmp_path / "t.parquet", numeric=["x", "y"])
    assert found["x"].tolist() == numbers
    assert found["y"].dtype == "int64"
    found = rf.read_table(tmp_path / "t.parquet", numeric=["y"], na_values=["-99"])
    assert found["y"][0] == 7
    assert found["y"].isna().sum() == 25
