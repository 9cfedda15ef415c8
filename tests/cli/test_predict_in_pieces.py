"""``predict`` gives a file that comes in pieces the output and the warnings of one piece."""

import gzip
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.cli.main import main
from rfsrc_py.files import reader
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.opening import decoding
from rfsrc_py.scoring.scores import Scoring
from tests.helpers import keeping, mixed_table, need

FEATURES = ["a", "colour", "day"]


def with_days(rows):
    return rows.assign(day=pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.index // 20, "D"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    with_days(mixed_table(600)).to_csv(folder / "train.csv", index=False, date_format="%d/%m/%Y")
    train = rf.read_table(folder / "train.csv", verbose=False)
    keeping(FEATURES, train).fit(train).save(folder / "m")
    return folder / "m"


@pytest.fixture
def predict(model, tmp_path, monkeypatch, capsys):
    """Runs the command in one piece and in many, checks that they agree, and returns the output."""
    monkeypatch.chdir(tmp_path)

    def run(options, status=0, scorer=model, read=None):
        results = []
        for is_parted in (False, True):
            with monkeypatch.context() as patch:
                sizes = []
                score = Scoring.of
                patch.setattr(
                    Scoring, "of", lambda s, rows: sizes.append(len(rows)) or score(s, rows)
                )
                if is_parted:
                    patch.setattr(decoding, "BLOCK", 700)
                    patch.setattr(reader, "_BLOCKS_IN_A_PIECE", 2)
                    patch.setattr(parquet, "_CELLS_IN_A_PIECE", 400)
                code = main(["predict", str(scorer), *options.split()])
                said = capsys.readouterr()
            assert code == status, said.err
            assert status or (len(sizes) > 2) == is_parted
            results.append((said, read and read()))
        assert results[0][0] == results[1][0]
        if read:
            pd.testing.assert_frame_equal(results[0][1], results[1][1], check_exact=True)
        return results[1]

    return run


def test_every_warning_is_about_the_whole_file(predict):
    rows = with_days(mixed_table(600, 1)).assign(id=range(600))
    rows["a"] = (rows["a"] + 2).mask(rows.index % 100 == 0)
    rows.loc[[3, 300, 590], "colour"] = ["teal", "pink", "teal"]
    header, *lines = rows.to_csv(index=False, date_format="%d/%m/%Y").splitlines()
    lines[200:200] = [header, "# a comment", ",,,,,,,"]
    lines[400] = lines[400].rpartition(",")[0]
    Path("new.csv").write_text(
        "\n".join(["A title", header, *lines, "Total,,,,,,,", "The end", ""])
    )
    said, _ = predict("new.csv --carry id,a --reasons 2")
    for words in ["('teal', 'pink') in 3 rows", "'a' (7)", "these 601 rows", "Skipped 4 lines"]:
        assert words in said.err
    scored = pd.read_csv(io.StringIO(said.out))
    assert len(scored) == 601
    assert scored["id"].count() == 599


def test_a_convention_that_only_late_rows_show_holds_for_the_early_ones(predict, model):
    rows = with_days(mixed_table(600, 1))
    rows.to_csv("new.csv", index=False, date_format="%m/%d/%Y")
    said, _ = predict("new.csv")
    assert "month first, unlike in training" in said.err
    expected = rf.Scorer.load(model).predict(rows).predicted["yes"]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(said.out))["p(yes)"], expected)


def test_a_failure_late_in_the_file_writes_nothing(predict):
    rows = with_days(mixed_table(600, 1)).astype({"a": object})
    rows.loc[580, "a"] = "oops"
    rows.to_csv("new.csv", index=False)
    Path("out.csv").write_text("as it was")
    for options in ("new.csv --output out.csv", "new.csv"):
        said, _ = predict(options, status=2)
        assert "line 582 has 'oops'" in said.err
        assert not said.out
    assert Path("out.csv").read_text() == "as it was"
    assert len(os.listdir()) == 2


def test_tied_votes_and_blank_lines_do_not_depend_on_the_pieces(predict, data):
    rf.rfsrc("y ~ a", data, ntree=2, na_action="na.separate", seed=-1).scorer().save("forest")
    lines = ["" if i % 3 else str(a) for i, a in enumerate(mixed_table(3001, 1)["a"])]
    Path("new.csv.gz").write_bytes(gzip.compress("\n".join(["a", *lines, ""]).encode()))
    said, _ = predict("new.csv.gz", scorer="forest")
    scored = pd.read_csv(io.StringIO(said.out))
    assert len(scored) == 3001
    assert scored["predicted"][scored["p(yes)"] == 0.5].nunique() == 2


def test_parquet_keeps_types_that_the_first_piece_does_not_show(predict):
    need("pyarrow")
    rows = with_days(mixed_table(600, 1))
    rows["serial"] = (2**60 + rows.index.to_series()).astype("Int64").mask(rows.index == 599)
    rows["since"] = rows["day"].dt.date.where(rows.index > 300, None)
    rows.set_axis(pd.RangeIndex(5, 605, name="row")).to_parquet("new.parquet")
    options = "new.parquet --carry row,serial,since --output out.parquet"
    _, scored = predict(options, read=lambda: pd.read_parquet("out.parquet"))
    assert scored["serial"].equals(rows["serial"])
    assert scored["row"].tolist() == list(range(5, 605))
    assert scored["since"].tolist() == rows["since"].tolist()


def test_json_has_every_piece(predict):
    with_days(mixed_table(600, 1)).to_csv("new.csv", index_label="id")
    _, scored = predict(
        "new.csv --carry id --output out.json", read=lambda: pd.read_json("out.json")
    )
    assert scored["id"].tolist() == list(range(600))


def test_text_is_utf_8_whatever_the_console_is_and_marked_so_in_a_file(predict, model):
    rows = with_days(mixed_table(600, 1)).assign(town=["Oslo"] * 599 + ["Αθήνα"])
    rows.to_csv("new.csv", index=False)
    said, _ = predict("new.csv --carry town")
    predict("new.csv --carry town --output out.csv.gz")
    assert gzip.decompress(Path("out.csv.gz").read_bytes()) == said.out.encode("utf-8-sig")
    command = [sys.executable, "-m", "rfsrc_py", "predict", model, "new.csv", "--carry", "town"]
    environment = os.environ | {
        "PYTHONIOENCODING": "cp1252",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    assert subprocess.check_output(command, env=environment) == said.out.encode()
