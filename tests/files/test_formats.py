import gzip
import io
import pickle
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import rfsrc_py as rf
from rfsrc_py.core import progress
from rfsrc_py.files.opening import limits
from tests.files.making import notes, read, workbook, zipped
from tests.helpers import need, run_r

TABLE = pd.DataFrame({"x": [1.5, 0.0, np.nan], "word": ["café", None, "b"], "y": [1.0, 2.0, 1.0]})


def values(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def test_arff_and_keel():
    found = read(
        r"""% A comment, with 'quotes
@RELATION toy
@attribute 'first x' real [0.1, 9]
@attribute kind{x,'y, z','it\'s'}
@attribute day date yyyy-MM-dd
@attribute y {0, 1}
@inputs x, kind
@data
1.200, 'y, z', 2020-01-31, 1
% more
?,'it\'s',<null>,0
{1 'y, z', 2 ?}
"""
    )
    assert values(found) == {
        "first x": [1.2, None, 0],
        "kind": ["y, z", "it's", "y, z"],
        "day": [pd.Timestamp("2020-01-31"), None, None],
        "y": ["1", "0", "0"],
    }
    with pytest.raises(rf.InputError, match="Line 5 has 2 fields.* 1 attribute"):
        read("@relation r\n@attribute y real\n@data\n1\n1,2\n")


def test_json_records():
    lines = ['{"x":1.234,"at":{"zip":"007"},"y":true}', "", '{"y":false,"late":[1],"x":null}']
    expected = {
        "x": [1.234, None],
        "at.zip": ["007", None],
        "y": [True, False],
        "late": [None, "[1]"],
    }
    assert values(read("\n".join(lines))) == expected
    assert values(read(f"[\n {lines[0]},\n{lines[2]}]")) == expected
    with pytest.raises(rf.InputError, match="Line 3 is not a whole JSON record"):
        read("\n".join(lines)[:-3])


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_the_statistics_packages(kind, tmp_path):
    labels = {"variable_value_labels": {"y": {1: "no", 2: "yes"}, "x": {0: "refused"}}}
    options = {"file_format_version": 5} if kind == "xport" else labels
    getattr(pyreadstat, f"write_{kind}")(TABLE.fillna({"word": ""}), str(tmp_path / "t"), **options)
    found = read(gzip.compress((tmp_path / "t").read_bytes()))
    assert values(found) == values(TABLE) | ({} if kind == "xport" else {"y": ["no", "yes", "no"]})
    assert kind == "xport" or "label of its own in 'x'" in notes(found)
    with pytest.raises(rf.InputError, match="truncated or damaged"):
        read((tmp_path / "t").read_bytes()[:200])


def test_an_old_workbook(monkeypatch):
    sheet = (book := xlwt.Workbook()).add_sheet("old")
    for i, row in enumerate(
        [["n", "code", "day", "y"], [1, "007", 43861, True], [2, "7", 43862, False]]
    ):
        for k, cell in enumerate(row):
            sheet.write(i, k, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if k == 2 else "General"))
    book.save(content := io.BytesIO())
    found = read(content.getvalue())
    assert found.iloc[0].tolist() == [1, "007", pd.Timestamp("2020-01-31"), True]
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.raises(rf.InputError, match="pip install xlrd"):
        read(content.getvalue())


@pytest.mark.parametrize("options", [{"version": 1}, {"compression": "lz4"}], ids=str)
def test_feather(options):
    feather = need("pyarrow.feather")
    with warnings.catch_warnings(action="ignore"):  # pyarrow deprecates this writer
        feather.write_feather(TABLE, content := io.BytesIO(), **options)
    assert values(read(content.getvalue())) == values(TABLE)
    with pytest.raises(rf.InputError, match="truncated or damaged Feather file"):
        read(content.getvalue()[:-20])


def test_feather_without_pyarrow_names_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(rf.InputError, match="Feather file is read by pyarrow"):
        read(b"ARROW1\0\0" + bytes(99))


def test_a_folder_of_parquet_parts(tmp_path, monkeypatch):
    run_r("write_tables.R", tmp_path)
    if not (part := tmp_path / "table.parquet").exists():
        rf.read_table(tmp_path / "table.rds").to_parquet(part)
    for name in ("year=2020/zip=007/a", "year=2021/zip=7/a", "_SUCCESS", ".a.crc"):
        (path := tmp_path / "parts" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(part.read_bytes() if "=" in name else b"")
    found = rf.read_table(tmp_path / "parts")
    one = rf.read_table(part)
    assert values(found[3:]) == values(one.assign(year=2021, zip="7"))
    assert len(found) == 6
    (tmp_path / "parts" / "notes.txt").write_text("a,b")
    with pytest.raises(rf.InputError, match="notes.txt in it is not a Parquet file"):
        rf.read_table(tmp_path / "parts")
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(rf.InputError, match="limit of 2 rows"):
        rf.read_table(part)


@pytest.mark.parametrize(
    "content, name",
    [
        (pickle.dumps(TABLE), "pickle"),
        (gzip.compress(b"RDX3\nX\n"), "R workspace"),
        (b"SQLite format 3\0", "SQLite"),
        (b"<!DOCTYPE html><table>", "HTML"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (zipped("", "content.xml"), "OpenDocument"),
        (zipped("", "xl/workbook.bin"), "xlsb"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(content, name):
    with pytest.raises(rf.InputError, match=f"{name}.*not a table format that can be read"):
        read(content)


def test_far_cells_do_not_widen_a_sheet():
    book = openpyxl.load_workbook(io.BytesIO(workbook(s=[["x", "y"], *[[1, "a"], [2, "b"]] * 5])))
    book["s"]["XFD200000"].number_format = "0.0"
    book["s"]["XFC3"] = "stray"
    book.save(content := io.BytesIO())
    found = read(content.getvalue())
    assert found.shape == (10, 3)
    assert found.iloc[1].tolist() == [2, "b", "stray"]


LONG = "x,y\n" + "1,a\n" * 3000


@pytest.mark.parametrize(
    "limit, content, message",
    [
        ("ROWS", LONG, "1,000 rows"),
        ("ROWS", LONG.replace("\n", "\r"), "1,000 rows"),
        ("ROWS", workbook(s=[["x", "y"], *[[]] * 1000, [1, 2]]), "1,000 rows"),
        ("COLUMNS", "y" + ",x" * 1000 + "\n1\n", "1,000 columns"),
        ("COLUMNS", "".join(f'{{"k{i}":1}}\n' for i in range(1001)), "1,000 columns"),
        ("CELLS", LONG, "1,000 cells"),
        ("ROW_BYTES", f"x,y\n1,a\n{'x' * 600_000},b\n", "Line 3 is over the limit"),
        ("ROW_BYTES", f'x,y\n"{LONG * 50}', "line 2 is never closed within"),
        ("BYTES", LONG, "over the limit"),
        ("EXPANSION_FLOOR", gzip.compress(LONG.encode() * 99), "unpacks to over"),
        ("EXPANSION_FLOOR", zipped(LONG * 99), "unpacks to over"),
    ],
    ids=lambda value: "" if len(value) > 40 else value,
)
def test_each_limit_is_named(limit, content, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(rf.InputError, match=message):
        read(content)


@pytest.mark.parametrize("verbose", [True, False])
def test_slow_reading_shows_progress(verbose, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    read(LONG, verbose=verbose)
    assert ("Reading numbers:" in capsys.readouterr().err) == verbose
