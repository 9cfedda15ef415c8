"""Tables as warehouses, lakehouses, banks and SAS write them."""

import datetime as dt
import io
import struct
import sys
import uuid

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.cli.main import main
from rfsrc_py.files import reader
from rfsrc_py.files.opening import limits
from rfsrc_py.table import training
from rfsrc_py.table.frames import as_frame, one_for_each_row
from tests.helpers import need


def read(text, **options):
    return rf.read_table(io.StringIO(text), verbose=False, **options)


@pytest.mark.parametrize(
    "text, moment",
    [
        ("05-MAR-21 10.15.07.250000 PM", "2021-03-05 22:15:07.25"),
        ("05-MAR-2021 12.15.07.000000000 AM +01:00", "2021-03-04 23:15:07"),
        ("2021-03-05-10.15.07.000001", "2021-03-05 10:15:07.000001"),
        ("25.03.2021 10.15", "2021-03-25 10:15"),
        ("2021年3月5日", "2021-03-05"),
        ("2021年03月05日 下午3:04:05", "2021-03-05 15:04:05"),
        ("2021年3月5日10時5分7秒", "2021-03-05 10:05:07"),
        ("2021년 3월 5일 오전 12시 30분", "2021-03-05 00:30"),
        ("2021. 3. 5. 오후 1:02", "2021-03-05 13:02"),
        ("2021年3月", "2021-03-01"),
    ],
)
def test_dates_of_databases_and_of_east_asia(text, moment):
    assert read(f"at,n\n{text},1\n{text},2\n")["at"].tolist() == [pd.Timestamp(moment)] * 2


def test_a_number_with_a_point_is_no_time_of_day():
    assert read("at,n\n10.15,1\n9.30,2\n")["at"].tolist() == [10.15, 9.3]


def test_cells_that_were_wrapped_for_excel_are_what_is_inside():
    lines = ['="code",="mixed",="day",="y"', '="007",="B1",="2021-03-05",a', '="12",="007",="",b']
    found = read("\n".join(lines), target="y")
    assert found[["code", "mixed"]].to_dict("list") == {
        "code": ["007", "12"],
        "mixed": ["B1", "007"],
    }
    assert found["day"][0] == pd.Timestamp("2021-03-05")
    assert pd.isna(found["day"][1])


@pytest.mark.parametrize("mark", ",;")
def test_tabs_beside_the_separator_are_padding(mark):
    lines = ["id\t|item|n", *(f'T{i}\t|\t"a{mark}\tb"\t|{i}\t' for i in range(5))]
    found = read("\n".join(lines).replace("|", mark))
    assert found.iloc[3].to_dict() == {"id": "T3", "item": f"a{mark}\tb", "n": 3}
    assert list(read("a\tb\n1,5\tx\n2,5\ty\n")) == ["a", "b"]


@pytest.mark.parametrize("title", ["Line {} of the title", "Field {};value"])
@pytest.mark.parametrize("target", ["y", None])
def test_titles_may_outnumber_the_rows(title, target):
    rows = [f"2021-03-1{i};Shop;{i}.5;{'ab'[i % 2]}" for i in range(3)]
    lines = [
        *map(title.format, range(12)),
        "",
        "date;payee;amount;y",
        *rows,
        "",
        "End of statement",
    ]
    found = read("\n".join(lines) + "\n", target=target)
    assert list(found) == ["date", "payee", "amount", "y"]
    assert found["amount"].tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize(
    "log, given, message",
    [
        ("_delta_log/0.json", "t", "Delta Lake table, which is read by deltalake. Run: pip"),
        ("_delta_log/0.json", "t/data/day=1", "Delta Lake table .* Name .*t itself"),
        ("_delta_log/0.json", "", "Delta Lake table .* Name .*t itself"),
        ("metadata/v1.metadata.json", "t", "Apache Iceberg .* Export its rows"),
        ("metadata/00001-a.metadata.json", "t/data", "Apache Iceberg"),
        (".hoodie/hoodie.properties", "t", "Apache Hudi"),
    ],
)
def test_a_lakehouse_table_is_never_read_as_its_parts(log, given, message, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    for name in (log, "data/day=1/part-0.parquet"):
        (tmp_path / "t" / name).parent.mkdir(parents=True)
        (tmp_path / "t" / name).touch()
    with pytest.raises(rf.InputError, match=message):
        rf.read_table(tmp_path / given)


def test_partitions_get_the_type_that_all_their_values_have(tmp_path):
    need("pyarrow")
    folders = [
        "day=2021-03-05/n=7/rate=0.5/ok=true/zip=02134/at=2021-03-05 10%3A15%3A00",
        "day=2021-03-06/n=__HIVE_DEFAULT_PARTITION__/rate=2.0/ok=false/zip=90210/at=2021-03-06",
    ]
    for folder in folders:
        (tmp_path / folder).mkdir(parents=True)
        part = pd.DataFrame({"x": [1.5]}, pd.Index([0], name="__null_dask_index__"))
        part.to_parquet(tmp_path / folder / "part.parquet")
    found = rf.read_table(tmp_path, verbose=False)
    assert list(found) == ["x", "day", "n", "rate", "ok", "zip", "at"]
    first = [pd.Timestamp("2021-03-05"), 7, 0.5, True, "02134", pd.Timestamp("2021-03-05 10:15")]
    assert found.iloc[0, 1:].tolist() == first
    assert found["n"].dtype == "Int64"


def test_parts_share_their_levels_and_their_order(tmp_path):
    need("pyarrow")
    for k, levels in enumerate([["low", "high"], ["low", "medium", "high"]]):
        risk = pd.Categorical(levels, levels, ordered=True)
        store = pd.Categorical([30 - 10 * k] * len(levels))
        pd.DataFrame({"risk": risk, "store": store}).to_parquet(tmp_path / f"{k}.parquet")
    found = rf.read_table(tmp_path, verbose=False)
    assert found["risk"].dtype == pd.CategoricalDtype(["low", "medium", "high"], ordered=True)
    assert found["store"].cat.categories.tolist() == [20, 30]
    reversed_order = pd.Categorical(["low"], ["high", "low"], ordered=True)
    pd.DataFrame({"risk": reversed_order, "store": 1}).to_parquet(tmp_path / "2.parquet")
    with pytest.raises(rf.InputError, match="order the levels of 'risk' differently"):
        rf.read_table(tmp_path)


@pytest.mark.parametrize("route", ["table", "parquet", "feather", "polars", "pandas"])
def test_arrows_types_are_kept_by_every_route(route, tmp_path):
    pa = need("pyarrow")
    identifier = uuid.UUID(int=7)
    columns = {
        "serial": pa.array([2**60 + 1, None]),
        "city": pa.array(["Léeds".encode(), None]),
        "view": pa.array(["red", None], pa.string_view()),
        "at": pa.array([3600 * 10**9 + 1123, None], pa.time64("ns")),
    }
    expected = [2**60 + 1, "Léeds", "red", dt.time(1, 0, 0, 1)]
    if route != "polars":
        columns["id"] = pa.array([identifier.bytes, None], pa.uuid())
        expected.append(str(identifier))
    table = pa.table(columns)
    path = tmp_path / "t"
    if route == "parquet":
        need("pyarrow.parquet").write_table(table, path)
    elif route == "feather":
        with pa.ipc.new_file(path, table.schema) as file:
            file.write_table(table)
    elif route == "polars":
        table = need("polars").from_arrow(table)
    elif route == "pandas":
        table = table.to_pandas(types_mapper=pd.ArrowDtype)
    found = rf.read_table(path, verbose=False) if path.exists() else as_frame(table)
    assert [found[name][0] for name in found] == expected
    assert found.iloc[1].isna().all()


def test_bytes_that_are_no_text_stay_bytes_and_an_arrow_array_gives_values():
    pa = need("pyarrow")
    frame = as_frame(pa.table({"raw": [b"\xff", b"a"]}))
    assert frame["raw"].tolist() == [b"\xff", b"a"]
    assert one_for_each_row(frame, pa.chunked_array([["x"], ["y"]]), "target").tolist() == [
        "x",
        "y",
    ]


def test_sparks_far_dates_a_long_index_and_numbers_as_names(tmp_path):
    pa = need("pyarrow")
    path = tmp_path / "t"
    until = [dt.datetime(9999, 12, 31), dt.datetime(1, 1, 1)]
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    need("pyarrow.parquet").write_table(pa.table({"until": until}), path, **options)
    assert rf.read_table(path, verbose=False)["until"].tolist() == until
    index = pd.Index([2**53 + 1, None], dtype="Int64", name="id")
    pd.DataFrame([[1, 2], [3, 4]], index).to_parquet(path)
    assert rf.read_table(path, verbose=False).iloc[0].to_dict() == {"id": 2**53 + 1, 0: 1, 1: 2}
    assert list(rf.read_table(path, target="1", verbose=False)) == ["id", "0", "1"]


@pytest.mark.parametrize("kind", ["parquet", "feather", "folder"])
def test_a_limit_is_checked_before_any_row_is_read(kind, tmp_path, monkeypatch):
    need("pyarrow")
    monkeypatch.setattr(limits, "ROWS", 9)
    monkeypatch.setattr("rfsrc_py.files.formats.parquet.from_arrow", None)
    table = pd.DataFrame({"x": range(5 if kind == "folder" else 10)})
    for name in ("a", "b"):
        (table.to_feather if kind == "feather" else table.to_parquet)(tmp_path / name)
    with pytest.raises(rf.InputError, match="limit of 9 rows"):
        rf.read_table(tmp_path if kind == "folder" else tmp_path / "a")


def test_a_sas_transport_files_formats_make_dates_and_times(tmp_path):
    table = pd.DataFrame({"DAY": [22344.0, np.nan], "AT": [0.0, 61.5], "CLOCK": [3660.0, np.nan]})
    forms = {"DAY": "YYMMDD10.", "AT": "DATETIME20.", "CLOCK": "TIME8.", "DOSE": "BEST12."}
    options = {"file_format_version": 5, "variable_format": forms}
    need("pyreadstat").write_xport(
        table.assign(DOSE=2.5, NOTE=["a" * 60, ""]), tmp_path / "t", **options
    )
    found = rf.read_table(tmp_path / "t", verbose=False)
    first = [pd.Timestamp("2021-03-05"), pd.Timestamp("1960-01-01"), dt.time(1, 1), 2.5]
    assert found.iloc[0, :4].tolist() == first
    assert found.iloc[1].isna().tolist() == [True, False, True, False, True]


def test_a_sas_file_that_names_no_encoding_is_tried_as_utf_8(tmp_path, monkeypatch):
    """No free library writes this format, so pandas' reader is stood in for."""

    def read_sas(stream, format, encoding):
        return pd.DataFrame({"town": ["Köln".encode().decode(encoding), np.nan]})  # 'infer' fails

    monkeypatch.setattr(pd, "read_sas", read_sas)
    (tmp_path / "t").write_bytes(bytes(12) + struct.pack(">I", 0xC2EA8160))
    assert rf.read_table(tmp_path / "t", verbose=False)["town"][0] == "Köln"


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_too_many_predictors_are_refused_before_they_are_typed(
    ending, tmp_path, monkeypatch, capsys
):
    need("pyarrow")
    monkeypatch.setattr(training, "MAX_COLUMNS", 2)
    monkeypatch.setattr(reader, "_typed", lambda *_: sys.exit("typed"))
    table = pd.DataFrame(np.eye(5), columns=list("abcwy"), index=[3, 1, 4, 5, 9])
    getattr(table, f"to_{ending}")(path := tmp_path / "t")
    command = ["select", str(path), "--target", "y", "--weights", "w"]
    assert main(command) == 2
    assert "3 predictors; the limit is 2" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="typed"):
        main([*command, "--drop", "a"])


def test_names_of_several_levels_come_back_from_parquet(tmp_path):
    need("pyarrow")
    table = pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_tuples([("a", "x"), ("a", "z")]))
    table.to_parquet(tmp_path / "t")
    assert list(rf.read_table(tmp_path / "t", verbose=False)) == [("a", "x"), ("a", "z")]
