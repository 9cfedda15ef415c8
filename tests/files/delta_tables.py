"""Delta Lake tables, by the real library. scripts/check-delta runs these tests."""

import datetime as dt
import json
import uuid

import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.formats.folders import read_folder


@pytest.fixture
def table(tmp_path):
    """Partitioned, overwritten, added to and deleted from. The rows 100 to 149 are left."""
    import deltalake
    import pyarrow as pa

    def write(numbers, mode):
        columns = {
            "n": list(numbers),
            "serial": [None if n % 7 == 0 else 2**60 + n for n in numbers],
            "day": [dt.date(2021, 3, 1 + n % 3) for n in numbers],
        }
        deltalake.write_deltalake(tmp_path / "t", pa.table(columns), mode=mode, partition_by="day")

    write(range(30), "error")
    write(range(100, 130), "overwrite")
    write(range(130, 160), "append")
    deltalake.DeltaTable(tmp_path / "t").delete("n >= 150")
    return tmp_path / "t"


def test_only_the_live_rows_are_read_in_their_types(table):
    found = rf.read_table(table, verbose=False).sort_values("n")
    assert found["n"].tolist() == list(range(100, 150))
    assert found["serial"].dropna().tolist() == [2**60 + n for n in range(100, 150) if n % 7]
    assert found["day"].tolist() == [dt.date(2021, 3, 1 + n % 3) for n in range(100, 150)]
    assert "Delta Lake" in found.attrs["reading"][0]


def test_in_pieces_it_has_the_same_rows(table, monkeypatch):
    monkeypatch.setattr(parquet, "_CELLS_IN_A_PIECE", 12)
    pieces = list(read_folder(table, [], in_pieces=True)[0])
    assert max(map(len, pieces)) == 4
    assert pd.concat(pieces)["n"].tolist() == rf.read_table(table, verbose=False)["n"].tolist()


def test_a_table_that_the_library_cannot_read_is_refused(table):
    protocol = '{"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, '
    protocol += '"readerFeatures": ["deletionVectors"], "writerFeatures": ["deletionVectors"]}}\n'
    (table / "_delta_log" / f"{4:020}.json").write_text(protocol)
    with pytest.raises(rf.InputError, match="deltalake cannot read .* Export its rows"):
        rf.read_table(table)


def test_a_damaged_log_is_blamed_on_the_table(table):
    (table / "_delta_log" / f"{3:020}.json").write_text("{")
    with pytest.raises(rf.InputError, match="damaged Delta Lake"):
        rf.read_table(table)


def logged(folder, kind, path, file):
    """A table of one column and one file, which the log calls by this path."""
    column = {"name": "value", "type": kind, "nullable": True, "metadata": {}}
    described = {
        "id": str(uuid.UUID(int=1)),
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": [column]}),
        "partitionColumns": [],
        "configuration": {},
    }
    added = {"path": path, "size": file.stat().st_size, "modificationTime": 0}
    actions = [
        {"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}},
        {"metaData": described},
        {"add": added | {"partitionValues": {}, "dataChange": True}},
    ]
    (folder / "_delta_log").mkdir(parents=True)
    (folder / "_delta_log" / f"{0:020}.json").write_text("\n".join(map(json.dumps, actions)))
    return folder


def test_sparks_far_dates_are_read(tmp_path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    ends = [dt.datetime(9999, 12, 31, tzinfo=dt.UTC)]
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    pq.write_table(pa.table({"value": ends}), file := tmp_path / "part.parquet", **options)
    found = rf.read_table(logged(tmp_path, "timestamp", file.name, file), verbose=False)
    assert found["value"].tolist() == ends


def test_a_table_whose_files_are_elsewhere_is_refused_with_a_remedy(tmp_path):
    pd.DataFrame({"value": [1, 2]}).to_parquet(file := tmp_path / "original.parquet")
    with pytest.raises(rf.InputError, match="files elsewhere"):
        rf.read_table(logged(tmp_path / "clone", "long", file.as_uri(), file))
