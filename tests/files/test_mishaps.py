"""Merged cells, and files, disks and pipes that fail."""

import resource
import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import Workbook

import rfsrc_py as rf
from rfsrc_py.files.opening import limits
from tests.helpers import mixed_table, need

COMMAND = [sys.executable, "-m", "rfsrc_py"]


def test_a_cell_that_is_merged_down_a_column_counts_for_each_row(tmp_path):
    book = Workbook()
    sheet = book.active
    for row in [["Visits in 2024"], ["visit", "pulse", "age"]]:
        sheet.append(row)
    for visit in range(8):
        sheet.append([visit, 60 + visit, 40 + visit // 2])
    sheet.merge_cells("A1:C1")
    for top in (3, 5, 7, 9):
        sheet.merge_cells(f"C{top}:C{top + 1}")
    book.save(tmp_path / "visits.xlsx")
    table = rf.read_table(tmp_path / "visits.xlsx", verbose=False)
    assert table["age"].tolist() == [40, 40, 41, 41, 42, 42, 43, 43]
    assert any("merged down" in note for note in table.attrs["reading"])


def test_parquet_is_refused_by_what_it_would_unpack_to(tmp_path, monkeypatch):
    need("pyarrow")
    pd.DataFrame({"note": ["x" * 1000] * 5000}).to_parquet(path := tmp_path / "t.parquet")
    monkeypatch.setattr(limits, "BYTES", 100 * path.stat().st_size)
    with pytest.raises(rf.InputError, match="over the limit"):
        rf.read_table(path)


def test_a_model_that_lost_some_bytes_is_called_damaged(forest, tmp_path):
    forest.scorer().save(path := tmp_path / "model")
    whole = path.read_bytes()
    path.write_bytes(whole[:300] + whole[900:])
    with pytest.raises(rf.InputError, match="damaged"):
        rf.Scorer.load(path)


def test_a_full_disk_gives_one_line_and_leaves_the_earlier_workbook(forest, data, tmp_path):
    forest.scorer().save(tmp_path / "model")
    data.to_csv(tmp_path / "rows.csv", index=False)
    (output := tmp_path / "scores.xlsx").write_text("earlier")
    done = subprocess.run(
        [*COMMAND, "predict", "model", "rows.csv", "--output", output.name],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert output.read_text() == "earlier"


def test_a_closed_pipe_loses_no_file(tmp_path):
    mixed_table(100).to_csv(tmp_path / "t.csv", index=False)
    options = "select t.csv --target y --no-estimate --model model --output ranking.csv".split()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*COMMAND, *options], cwd=tmp_path, **streams) as process:
        process.stdout.close()
    assert process.returncode == 141
    assert {path.name for path in tmp_path.iterdir()} == {"t.csv", "model", "ranking.csv"}
