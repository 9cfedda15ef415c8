"""No value is changed in silence."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from tests.files.making import notes, read, workbook


def column(*cells, **options):
    text = "x\ty\n" + "".join(f"{cell}\t{'ab'[i % 2]}\n" for i, cell in enumerate(cells))
    return read(text, **options)


@pytest.mark.parametrize(
    "cells, note",
    [
        ("02134 10001 00501", "leading zeros"),
        ("007 7 07", "leading zeros"),
        ("250.83 038 V27 428 41 42", "leading zeros"),
        ("250.1 250.10 428 250.1 250.10", "both '250.1' and '250.10'"),
        ("1 2- 3 1-", "grades"),
        ("0 1 2 3+ 0 1", "categories"),
        ("1.2.10 2.1.15 3.10.11", ""),
        ("2010-11 2011-12", ""),
        ("2011-12 2012-13", ""),
        ("8:30 45:10", ""),
    ],
)
def test_codes_stay_labels(cells, note):
    found = column(*cells.split())
    assert found["x"].tolist() == cells.split()
    assert note in notes(found)


@pytest.mark.parametrize(
    "cells, numbers, note",
    [
        ("1 1.0 2.5", [1, 1, 2.5], "'1' and '1.0' count as one number"),
        ("100 1e+02 2.5", [100, 100, 2.5], "count as one number"),
        ("0.5 .50 2.5", [0.5, 0.5, 2.5], "count as one number"),
        ("9007199254740993 0.5", [2.0**53, 0.5], "rounded"),
        ("-0.0 0.0 2.5", [0, 0, 2.5], ""),
        ("08.50 12.25", [8.5, 12.25], ""),
        ("120- 35", [-120, 35], ""),
        ("10% 0 9.5%", [0.1, 0, 0.095], ""),
        ("9007199254740993 1", [9007199254740993, 1], ""),
    ],
)
def test_numbers_merge_only_with_a_note(cells, numbers, note):
    found = column(*cells.split())
    assert found["x"].tolist() == numbers
    assert note in notes(found) if note else not notes(found)


def test_numeric_overrules_the_signs_of_codes():
    assert column("007", "12", "2-", numeric="x")["x"].tolist() == [7, 12, -2]
    with pytest.raises(rf.InputError, match="'x' holds numbers, but line 2 has 'a'"):
        column("a", "b", "1", numeric="x")


def test_a_workbook_keeps_its_own_types():
    found = read(
        workbook(s=[["a", "b", "c", "y"], [1.234, "007", "1,5", 1], [2.345, "7", 2.125, 0]])
    )
    assert found.values.tolist() == [[1.234, "007", 1.5, 1], [2.345, "7", 2.125, 0]]


def test_every_digit_is_read_as_float_reads_it():
    rng = np.random.default_rng(0)
    values = rng.normal(size=5000) * 10.0 ** rng.integers(-30, 30, 5000)
    for form in (repr, "{:.18e}".format, "{:.21f}".format):
        cells = list(map(form, values.tolist()))
        assert column(*cells)["x"].tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    "cell, moment",
    [
        ("10JAN2020", "2020-01-10"),
        ("10JAN2020:08:30:00", "2020-01-10 08:30"),
        ("Dec-2011", "2011-12-01"),
        ("2020-01", "2020-01-01"),
        ("14/07/55", "1955-07-14"),
        ("14.07.49", "2049-07-14"),
        ("Tue, 3rd March 2020 12:05 am", "2020-03-03 00:05"),
        ("Sept 3, 2020 1:05 PM", "2020-09-03 13:05"),
        ("2020-03-01T00:10:00.25-05:30", "2020-03-01 05:40:00.25"),
        ("9999-12-31", "9999-12-31"),
        ("0001-01-01 00:00:00", "0001-01-01"),
    ],
)
def test_dates_come_with_a_note(cell, moment):
    found = column(cell, "")
    assert found["x"][0].to_datetime64() == np.datetime64(moment)
    assert pd.isna(found["x"][1])
    assert "Read as dates" in notes(found)
    assert ("1950 to 2049" in notes(found)) == cell.startswith("14")


def test_times_and_far_dates_can_be_predictors():
    found = read("t,end,y\n" + "8:30,9999-12-31,a\n17:05,2020-01-01,b\n" * 10)
    assert found["t"][:2].tolist() == [dt.time(8, 30), dt.time(17, 5)]
    assert rf.rfsrc("y ~ .", found, ntree=5, random_state=0).predict(found).predicted.shape == (
        20,
        2,
    )


def test_versions_do_not_set_the_day_order():
    with pytest.raises(rf.InputError, match="'day'.*--date-order"):
        read("v,day,y\n1.2.10,01/02/2024,a\n2.1.15,03/04/2024,b\n")


@pytest.mark.parametrize(
    "text, is_missing",
    [
        ('"s","y"\n"CA","a"\nNA,"b"\n"NY","a"\n', True),
        ('"s","y"\n"CA","a"\n"NA","b"\n"NY","a"\n', False),
        ('"s","n","y"\n"CA",NA,"a"\n"NA",1,"b"\n"NY",2,"a"\n', False),
        ("s,n,y\nAD,NA,a\nNA,1,b\nCN,2,a\n", True),
        ("s,n,y\nEU,NA,a\nNA,1,b\nAS,2,a\n", False),
        ("s,n,y\nZA,0,a\nNA,1,b\nBW,2,a\n", False),
    ],
)
def test_na_is_missing_where_the_file_uses_it_so(text, is_missing):
    found = read(text)["s"][1]
    assert pd.isna(found) if is_missing else found == "NA"


def test_categorical_columns_have_missing_values_too():
    assert column("250.8", "?", "NA", "V27", categorical="x")["x"].isna().sum() == 2
    assert column("Chad", "?", "NA", categorical="x")["x"].dropna().tolist() == ["Chad", "NA"]


def test_one_error_lists_every_column():
    names = [f"c{i}" for i in range(8)]
    text = ",".join(names) + ",rate,y\n" + ("5," * 8 + "5%,a\n") * 30 + "V2," * 8 + "12,a\n"
    with pytest.raises(rf.InputError, match="9 columns need an option") as caught:
        read(text + ("5," * 8 + "6%,b\n") * 30)
    assert all(repr(name) in str(caught.value) for name in [*names, "rate"])
    with pytest.raises(rf.InputError, match="'x' holds percentages, but line 3 has '12'"):
        column("10%", "12")


def test_recurring_cells_reach_the_typing_as_text(monkeypatch):
    """From pandas 3.1, any other dtype lets its parser make numbers and booleans of them."""
    asked = []
    read_csv = pd.read_csv
    monkeypatch.setattr(
        pd, "read_csv", lambda *a, **k: asked.append(k["dtype"]) or read_csv(*a, **k)
    )
    found = read("code,member,y\n" + "007,True,1\n7,False,0\n" * 200, categorical=["y"])
    assert found[:2].to_numpy().tolist() == [["007", True, "1"], ["7", False, "0"]]
    assert asked == [object]


def test_labels_that_differ_in_case_are_one_class_only_in_the_target(capsys):
    found = read("town,y\nOslo,yes\noslo,Yes\nOslo,yes\nRome,no\n", verbose=True)
    assert found.nunique().to_dict() == {"town": 3, "y": 2}
    said = capsys.readouterr().err
    assert "separate categories 'oslo' and 'Oslo'" in said
    assert "one class: 'Yes' and 'yes'" in said


def test_measurements_written_with_one_decimal_or_two_are_numbers():
    values = [round(36 + i % 15 / 10, 1) for i in range(120)]
    text = "".join(f"{value:.{1 + i % 2}f},{i}\n" for i, value in enumerate(values))
    assert list(rf.read_table(io.StringIO(f"heat,n\n{text}"), verbose=False)["heat"]) == values
