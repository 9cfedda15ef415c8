"""The habits of survey tools, statistical offices, accountants and databases."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import rfsrc_py as rf
from rfsrc_py.files.writer import write_table
from tests.files.making import notes, read
from tests.helpers import run_r


def column(cells, **options):
    """These cells as the column x."""
    rows = "".join(f"{cell}\t{'ab'[i % 2]}\n" for i, cell in enumerate(cells))
    return read(f"x\ty\n{rows}", **options)


@pytest.mark.parametrize(
    "second, skipped",
    [
        (",Response,Pool,Response", True),
        (",Open-Ended Response,,Response", True),
        (",Green,Pool,a", False),
        ("7,Response,Pool,a", False),
    ],
)
def test_a_surveys_second_header(second, skipped):
    rows = [
        f"{100 + i},{['Red', 'Blue'][i % 2]},{'Pool' * (i % 3 > 0)},{'ab'[i % 2]}"
        for i in range(20)
    ]
    found = read("\n".join(["id,Colour?,Which?,y", second, *rows, ""]))
    assert len(found) == 21 - skipped
    assert ("Skipped 1 line (2)" in notes(found)) == skipped


@pytest.mark.parametrize("mark", ["..", "...", "…", ":", "[x]", "(D)"])
@pytest.mark.parametrize("rows", [40, 4000])
def test_gaps_may_outnumber_the_numbers(mark, rows):
    found = column([mark if i % 8 else i / 4 + 0.1 for i in range(rows)])["x"]
    assert found.count() == rows / 8
    assert found[8] == 2.1


def test_a_word_that_outnumbers_many_numbers_is_remarked_on():
    cells = ["withheld" if i % 8 else i + 0.5 for i in range(8000)]
    assert "mixes numbers with text such as 'withheld'" in notes(column(cells))
    assert column(cells, na_values="withheld")["x"].count() == 1000


@pytest.mark.parametrize("flag", [" p", " be", " [r]", "(e)", "*"])
def test_flags_after_numbers_are_left_out(flag):
    found = column([f"{i}.5{flag * (i % 5 == 0)}" for i in range(30)] + [": c"])
    assert found["x"][:30].tolist() == [i + 0.5 for i in range(30)]
    assert np.isnan(found["x"][30])
    assert "Flags after the numbers" in notes(found)


def test_letters_that_are_part_of_a_label_stay():
    for cells in (["1", "2", "2 b", "3", "3 b"] * 4, [f"{i} s" for i in range(30)]):
        assert column(cells)["x"].tolist() == cells


def test_accounting_formats():
    cells = [" $-   ", "$ (1,234.50)", "($7.25)", " $1,000.00 ", "$ -??"]
    assert column(cells)["x"].tolist() == [0, -1234.5, -7.25, 1000, 0]
    assert column(["- €", "1.234,50 €"])["x"].tolist() == [0, 1234.5]


def test_a_backslash_escapes_a_quote_unless_the_cell_reads_without_that():
    cells = [r'"20\" screen, matte"', r'"say \"hi\""', r'"C:\data\"', '"a ""b"""']
    found = read("x,y\n" + "".join(f'{cell},"a"\n' for cell in cells))
    assert found["x"].tolist() == ['20" screen, matte', 'say "hi"', "C:\\data\\", 'a "b"']


def test_json_as_python_writes_it():
    records = [{"x": x, "word": word, "y": 1} for x, word in [(np.nan, "a"), (0.5, np.nan)]]
    for text in (json.dumps(records, indent=2), "\n".join(map(json.dumps, records))):
        found = read(text)
        assert found.isna().to_numpy().tolist() == [[True, False, False], [False, True, False]]
        assert found["x"][1] == 0.5


def test_json_whose_keys_are_data_is_refused():
    lines = (json.dumps({"y": 1, "seen": {f"user {i}": 1}}) for i in range(3000))
    with pytest.raises(rf.InputError, match="too wide.*'seen.user 2099'"):
        read("\n".join(lines))


@pytest.mark.parametrize("prefix", ["", "#"])
def test_a_yaml_head_is_passed_over(prefix):
    head = ["---", "name: a, b; c", "fields:", "  - name: x", "  - name: y", "---"]
    found = read("".join(f"{prefix}{line}\n" for line in head) + "x,y\n1,a\n2,b\n")
    assert found.to_dict("list") == {"x": [1, 2], "y": ["a", "b"]}


def test_a_portable_spss_file(tmp_path):
    table = pd.DataFrame({"X": [1.5, np.nan], "Y": ["a", "b"]})
    pyreadstat.write_por(table, str(tmp_path / "table"))
    assert read((tmp_path / "table").read_bytes(), target="Y").equals(table)


def test_dates_beyond_2262(tmp_path):
    run_r("far_dates.R", tmp_path / "table.rds")
    found = read((tmp_path / "table.rds").read_bytes())
    write_table(found, tmp_path / "table.parquet")
    for table in (found, read((tmp_path / "table.parquet").read_bytes())):
        assert list(map(str, table["until"])) == [
            "2020-01-05 00:00:00",
            "9999-12-31 00:00:00",
            "NaT",
        ]


def test_a_dropped_column_still_shows_how_the_file_is_written():
    text = 'x,day,a,b,y\n1.200,01/02/2024,"1,5",25/12/2024,a\n900,03/04/2024,"2,5",01/01/2024,b\n'
    assert read(text, drop=["a", "b"]).equals(read(text).drop(columns=["a", "b"]))
    assert read(text, drop=["a", "b"])["x"].tolist() == [1200, 900]


@pytest.mark.parametrize("digits", [6, 14, 17])
def test_every_digit_of_many_numbers_is_read_exactly(digits):
    rng = np.random.default_rng(digits)
    cells = [f"{x:.{digits}g}" for x in rng.uniform(1, 10, 5000) * 10.0 ** rng.integers(0, 5, 5000)]
    assert column(cells)["x"].tolist() == list(map(float, cells))
