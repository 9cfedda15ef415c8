"""A row gets the same score however it arrives."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.files.new_rows import read_new_rows
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.table.training import prepare
from tests.helpers import assert_close, keeping, mixed_table

pytestmark = pytest.mark.usefixtures("few_stages")


def shop(n=300):
    rng = np.random.default_rng(3)
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 365, n), unit="D")
    table = pd.DataFrame(
        {"amount": rng.integers(200, 9000, n), "rate": rng.integers(1, 9000, n) / 1000}
    )
    table["zone"] = rng.choice(["NA", "EU", "AS"], n)
    table["branch"] = rng.choice(["007", "012", "250"], n)
    table["joined"] = days
    table["paid"] = rng.random(n) < 0.5
    log_odds = table["amount"] / 1500 + 2 * (table["zone"] == "NA") + 2 * (table["branch"] == "007")
    return table.assign(
        y=np.where(rng.logistic(size=n) < log_odds + days.month / 3 - 8, "yes", "no")
    )


def written(table, sep, mark, grouped, dates, gap, quoting):
    def spelt(value):
        if pd.isna(value):
            return gap
        if isinstance(value, pd.Timestamp):
            return value.strftime(dates)
        if isinstance(value, str | bool):
            return str(value)
        text = f"{value:,.10g}" if grouped else f"{value:.10g}"
        return text if mark == "." else text.translate(str.maketrans(".,", ",."))

    writer = csv.writer(text := io.StringIO(), delimiter=sep, quoting=quoting, lineterminator="\n")
    writer.writerows([table, *(map(spelt, row) for row in table.astype(object).to_numpy())])
    return text.getvalue().splitlines(keepends=True)


@settings(max_examples=60)
@given(
    dialect=st.fixed_dictionaries(
        {
            "sep": st.sampled_from(",;\t|"),
            "mark": st.sampled_from(".,"),
            "grouped": st.booleans(),
            "dates": st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y"]),
            "gap": st.sampled_from(["", "NA", "?", "null", "-99"]),
            "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
    ),
    encoding=st.sampled_from(["utf-8", "cp1252", "utf-16"]),
    gaps=st.sampled_from([0, 0.1, 0.6]),
    rows=st.lists(st.integers(0, 59), min_size=1, max_size=5),
)
def test_any_few_rows_are_read_as_they_were_in_the_whole_file(dialect, encoding, gaps, rows):
    table = shop(60).replace("AS", "Océanie" if encoding != "utf-8" else "AS")
    is_missing = (np.random.default_rng(0).random(table.shape) < gaps) & (table.columns != "y")
    header, *lines = written(table.astype(object).mask(is_missing), **dialect)
    whole = io.BytesIO("".join([header, *lines]).encode(encoding))
    whole = rf.read_table(whole, target="y", na_values="-99", verbose=False)
    with held_warnings():
        training = prepare(whole, ["y"], None, "na.separate")
    few = io.BytesIO("".join([header, *(lines[i] for i in rows)]).encode(encoding))
    found = read_new_rows(few, training.schema, Spelling.of(whole))
    encoded, _ = training.schema.encode_predictors(found, "na.separate")
    for ours, theirs in zip(encoded, training.table.take(np.array(rows)).predictors):
        assert ours.values.tolist() == theirs.values.tolist(), ours.name


@pytest.fixture(scope="module")
def trained():
    """The table, and a model of it as a German spreadsheet wrote it, with 99999 for a gap."""
    table = shop().assign(amount=lambda t: t["amount"].mask(t.index % 9 == 8))
    text = "".join(written(table.fillna(99999), ";", ",", True, "%d/%m/%Y", "", csv.QUOTE_MINIMAL))
    read = rf.read_table(io.StringIO(text), na_values="99999", verbose=False)
    return table.drop(columns="y"), keeping(list(table)[:-1], read).fit(read)


@pytest.fixture
def scored(trained, tmp_path):
    def score(text):
        (tmp_path / "new").write_text(text)
        return trained[1].predict(tmp_path / "new").predicted

    return score


HEADER = "amount;rate;zone;branch;joined;paid\n"
ROW = {"amount": 1200, "rate": 1.5, "zone": "NA", "branch": "007", "paid": True}
ROW |= {"joined": pd.Timestamp("2023-11-02")}


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1.200;1,500;NA;007;02/11/2023;TRUE\n",
        HEADER + '1200;1,5;NA;="007";2023-11-02;1\n',
        "PAID,Joined,id,branch,zone,rate,amount\ntrue,2 Nov 2023,a,7,NA,1.5,1200\n",
        HEADER + "1200;1,5;NA;7.0;02/11/2023;True",
        json.dumps(ROW, default=str),
    ],
)
def test_one_row_in_any_spelling(text, trained, scored):
    with held_warnings() as said:
        assert_close(scored(text), trained[1].predict(ROW).predicted)
    assert all("decimal points, unlike in training" in message for message in said)


@pytest.mark.parametrize(
    "body, message",
    [
        (
            "1.200;1.5;NA;007;02/11/2023;1\n",
            "'amount', line 2 has '1.200', which can be read in two",
        ),
        ("12x;1,5;NA;007;02/11/2023;1\n", "'amount', line 2 has '12x', which is not a number"),
        ("1;1,5;NA;007;25/11/2023;1\n1;1,5;NA;007;11/25/2023;1\n", "'joined', line 3"),
        ("1;15%;NA;007;25/11/2023;1\n", "'rate' has '%', and in training had plain numbers"),
    ],
)
def test_what_is_not_certain_is_refused(body, message, scored):
    with pytest.raises(rf.InputError, match=message):
        scored(HEADER + body)


@pytest.mark.filterwarnings("ignore:Columns that were complete")
@pytest.mark.filterwarnings("ignore:Columns that had too few missing values")
def test_every_row_comes_out_and_a_skipped_line_is_named(trained, scored):
    lines = ["-;;;;;", "900;1;EU;012;;0", ";;;;;", "99.999;;;;;", ";;EU;;;", ";;;;;"]
    found = scored(HEADER + "\n".join(lines) + "\n\n")
    gaps = trained[1].predict(dict.fromkeys(ROW)).predicted
    assert len(found) == 6
    assert_close(found.iloc[[0, 2, 3, 5]], gaps.iloc[[0] * 4])
    with pytest.warns(rf.RfsrcWarning) as said:
        framed = scored(f"Sales\n{HEADER}EUR;per cent;;;;\n{lines[1]}\nTotal;1;;;;\nSource: shop\n")
    assert_close(framed, found[1:2])
    assert "1 line (1) above" in str(said[0].message)
    assert "3 lines (3, 5, 6)" in str(said[1].message)


def test_a_file_of_one_column_has_no_separator_and_its_empty_lines_are_rows(data):
    schema = prepare(data, ["y"], ["a"], "na.separate").schema
    for text in ('a\n1,5\n\n2,5\n""\n', "a\n1,5\nNA\n2,5\nNA"):
        found = read_new_rows(io.StringIO(text), schema, Spelling(decimals={"a": ","}))
        assert_close(found["a"], [1.5, np.nan, 2.5, np.nan])


def test_a_file_without_a_header_takes_the_names_of_training(data, tmp_path):
    path = tmp_path / "rows.csv"
    data.to_csv(path, header=False, index=False)
    read = rf.read_table(path, names=list(data), verbose=False)
    model = keeping(["a", "colour"], read).fit(read)
    expected = model.predict(data[:3]).predicted
    for rows in (data[:3], data[:3].drop(columns="y")):
        rows.to_csv(path, header=False, index=False)
        assert_close(model.predict(path).predicted, expected)
    data[["a", "colour"]].to_csv(path, header=False, index=False)
    with pytest.raises(rf.InputError, match="2 columns, and no header. Give --names"):
        model.predict(path)


def test_rs_row_names_and_a_repeated_header_are_no_data(trained, scored):
    line = "1200;1,5;NA;007;02/11/2023;TRUE\n"
    expected = trained[1].predict([ROW, ROW]).predicted
    assert_close(scored(f"{HEADER}1;{line}2;{line}"), expected)
    with pytest.warns(rf.RfsrcWarning, match=r"1 line \(3\) of units, notes, totals or names"):
        assert_close(scored(2 * (HEADER + line)), expected)


def test_a_percentage_without_its_sign_is_refused(data):
    schema = prepare(data, ["y"], ["a"], "na.separate").schema
    spelling = Spelling(signs={"a": ["%"]})
    assert_close(read_new_rows(io.StringIO("a\n5%\n0\n"), schema, spelling)["a"], [0.05, 0])
    with pytest.raises(rf.InputError, match="line 3 has '0.05', with no % sign"):
        read_new_rows(io.StringIO("a\n5%\n0.05\n"), schema, spelling)


def test_numbers_from_a_web_form_are_read_unless_they_are_ambiguous(trained):
    model = trained[1]
    typed = ROW | {"amount": "1200", "rate": "1.5", "joined": "2023-11-02"}
    assert model.predict(typed).predicted.equals(model.predict(ROW).predicted)
    blank, gap = (model.predict(ROW | {"amount": amount}).predicted for amount in (" ", None))
    assert blank.equals(gap)
    with pytest.raises(rf.InputError, match="'amount'"):
        model.predict(ROW | {"amount": "1.200"})


def test_dicts_get_the_scores_of_the_frame(trained):
    table, model = trained
    records = table[:40].to_dict("records")
    expected = model.predict(table[:40])
    assert model.predict(records).predicted.equals(expected.predicted)
    assert model.predict(records).class_.equals(expected.class_)
    as_json = json.loads(table[:40].fillna(99999).to_json(orient="records", date_format="iso"))
    assert model.predict(as_json).predicted.equals(expected.predicted)
    for row in (records[8], records[8] | {"amount": None}, table.iloc[8]):
        assert_close(model.predict(row).predicted, expected.predicted[8:9])
    with pytest.raises(rf.InputError, match="Row 1 has no 'zone'.*Did you mean 'zones'"):
        model.predict([ROW, {k.replace("zone", "zones"): v for k, v in ROW.items()}])


def test_a_code_that_fits_two_levels_is_unseen(data):
    data["size"] = data["size"].map({"L": "007", "M": "07", "S": "12"})
    scorer = rf.rfsrc("y ~ size", data, ntree=5, seed=1).scorer()
    assert scorer.predict({"size": 12.0}).predicted.equals(scorer.predict({"size": "12"}).predicted)
    with pytest.warns(rf.RfsrcWarning, match=r"unseen in training \('7'\)"):
        scorer.predict({"size": 7})


def test_single_precision_goes_the_way_of_double():
    data = mixed_table().assign(b=lambda d: d["b"] / 7)
    scorer = rf.imbalanced("y ~ a + b", data, ntree=50, seed=1).scorer()
    expected = scorer.predict(data).predicted
    single = data[["a", "b"]].astype("float32")
    assert not scorer.predict(single.astype(float)).predicted.equals(expected)
    records = [dict(zip("ab", row)) for row in single.to_numpy()]
    for rows in (single, single.astype("Float32"), records):
        assert scorer.predict(rows).predicted.equals(expected)


def test_a_row_whose_only_number_is_missing_is_read():
    schema = prepare(
        pd.DataFrame({"a": [1.5, 2.5], "b": ["x", "z"], "y": [0, 1]}),
        ["y"],
        ["a", "b"],
        "na.separate",
        "class",
    ).schema
    assert read_new_rows(io.StringIO("a,b\n,x\n"), schema, Spelling())["a"].isna().tolist() == [
        True
    ]


@pytest.mark.parametrize(
    "line, count, message",
    [
        ("900,1,EU,012,2023-11-02,0\n", 2, "Line 5 is separated by ','"),
        ("900\t1,5\tEU\t012\t\t0\n", 1, r"Line 5 is separated by '\\t'"),
        ("900 1 EU 012 2023-11-02 0\n", 200, "From line 5 on, 200 lines are not rows"),
    ],
)
def test_rows_in_another_form_are_not_skipped_as_notes(line, count, message, scored):
    with pytest.raises(rf.InputError, match=message):
        scored(HEADER + 3 * "900;1;EU;012;02/11/2023;0\n" + count * line)
