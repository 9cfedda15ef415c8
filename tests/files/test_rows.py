"""No row is lost, and none is added."""

import pytest

import rfsrc_py as rf
from tests.files.making import notes, read, workbook

BODY = "".join(
    f"{20 + 3 * i},{'ab'[i % 2]},{i * i + 0.5},{'no' if i % 3 else 'yes'}\n" for i in range(12)
)
HEADER = "age,plan,fee,y\n"
NAMES = HEADER.strip().split(",")


@pytest.mark.parametrize(
    "row",
    ["NA,NA,NA,rare", "?,,-,rare", ",c,,rare", "unknown,c,unknown,rare", "7,,,", ",,,yes", ",a,,"],
)
@pytest.mark.parametrize("is_first", [True, False])
def test_a_sparse_row_is_data(row, is_first):
    body = f"{row}\n{BODY}" if is_first else f"{BODY}{row}\n"
    assert len(read(HEADER + body)) == 13
    if row.endswith(("yes", "7,,,")) or not is_first:
        assert len(read(body, names=NAMES)) == 13


def test_a_last_row_with_only_a_name_is_data():
    text = "name,x,y\n" + "".join(f"Ann {i}b,{i},a\n" for i in range(8))
    assert len(read(text + "Bob Lee,,\n")) == 9
    assert len(read(text + "Source: the office,,\n")) == 8


@pytest.mark.parametrize(
    "last, is_data",
    [
        ("total,7,yes", True),
        ("total,21,yes", True),  # the sum, by chance
        ("total,,no", True),
        ("Total,21,", False),
        ("Total,21,all", False),
        ("Total,3.5,", False),
    ],
)
def test_total_may_be_a_category(last, is_data):
    rows = "".join(
        f"{'part' if i % 2 else 'none'},{i},{'no' if i % 3 else 'yes'}\n" for i in range(7)
    )
    found = read(f"cover,n,y\n{rows}{last}\n")
    assert len(found) == 7 + is_data
    assert ("is kept" if is_data else "Skipped") in notes(found)


def test_unlabelled_sums_are_not_a_class():
    rows = [[i, 2.5 * i, int(i % 3 == 0)] for i in range(7)]
    found = read(workbook(s=[["a", "b", "y"], *rows, [], [21, 52.5, 3]]))
    assert found.values.tolist() == rows
    assert "line 10, which holds the sums" in notes(found)
    assert len(read(workbook(s=[["a", "b", "y"], *rows, [21, 52.5, 1]]))) == 8


@pytest.mark.parametrize(
    "top",
    [
        "X1,X2,X3,Y1\n" + HEADER,
        "who,,what,outcome\n" + HEADER,
        "Target,y\n\n" + HEADER,
        HEADER + "Age in years (18-99),Your plan,Fee (EUR),Left?\n",
        HEADER + 'Age,Plan,Fee,Left\n"{""Id"":""Q1""}","{""Id"":""Q2""}","{""Id"":""Q3""}",{}\n',
    ],
)
def test_the_header_is_the_row_with_the_target(top):
    found = read(top + BODY)
    assert found.equals(read(HEADER + BODY))
    assert "Skipped" in notes(found)


def test_header_row_settles_it():
    text = f"X1,X2,X3,X4\n\n{HEADER}{BODY}"
    assert read(text, target=None, header_row=3).equals(read(HEADER + BODY))
    assert list(read(text, target=None, header_row=3, names="a,b,c,d")) == list("abcd")
    assert list(read("5,7\n1,2\n3,4\n", target=None, header_row=1)) == ["5", "7"]
    with pytest.raises(rf.InputError, match="no row starts on that line"):
        read(text, header_row=2)


@pytest.mark.parametrize("first", ["?,a,1.5,no", "30,c,1.5,rare", "NA,,2,y"])
def test_a_first_row_of_values_is_never_the_header(first):
    with pytest.raises(rf.InputError, match="Line 1 holds values.*--names"):
        read(f"{first}\n{BODY.replace('yes', 'y')}", target="y" if first[-1] == "y" else None)


@pytest.mark.parametrize("header", ["2019,plan,2020,left", "0,1,2,3", "2020-01,plan,2020-02,y"])
def test_names_may_be_numbers(header):
    assert list(read(f"{header}\n{BODY}", target=None)) == header.split(",")


def test_short_lines_are_read_with_a_note():
    found = read(HEADER.replace("\n", ",remark\n") + BODY.replace("yes\n", "yes,late\n"))
    assert found["remark"].count() == 4
    assert len(found) == 12
    assert "8 lines (3, 4, 6" in notes(found)
    found = read(f"{HEADER}{BODY}\nThe second year\n# see above, too\n{BODY}")
    assert len(found) == 24
    assert "2 lines (15, 16) of comment" in notes(found)


def test_repeated_names_get_a_suffix():
    found = read("a,a,a.1,y\n1,2,3,n\n")
    assert found.iloc[0].to_dict() == {"a": 1, "a.2": 2, "a.1": 3, "y": "n"}
    assert "'a.2'" in notes(found)


@pytest.mark.parametrize("sep", ",\t")
def test_stray_quotes_swallow_no_row(sep):
    titles = ['"Big deal', "plain", 'pipe 12"', "more", '"Fine" he said', 'a "b" c']
    text = "".join(f"{title}{sep}{i}{sep}{'ab'[i % 2]}\n" for i, title in enumerate(titles))
    assert read(f"title{sep}n{sep}y\n{text}")["title"].tolist() == titles


def test_a_cell_of_several_lines_stays_one():
    cells = ["1, High St, Leeds\nUK", "b", "c", "x" * 200_000]
    text = "".join(f'"{cell}",{i},a\n' for i, cell in enumerate(cells))
    assert read("where,n,y\n" + text)["where"].tolist() == cells


def test_aligned_text():
    text = """A title that is longer than the table is wide

id  home team   score  y
--  ---------   -----  --
 1  Red Lions     3.5  a
 2  Blues              b
13  Old Town     12.5  a
"""
    assert read(text).fillna(0).to_dict("list") == {
        "id": [1, 2, 13],
        "home team": ["Red Lions", "Blues", "Old Town"],
        "score": [3.5, 0, 12.5],
        "y": ["a", "b", "a"],
    }
    with pytest.raises(rf.InputError, match="Line 5 has 2 fields"):
        read("a b y\n" + "1 2 n\n" * 3 + "1 n\n" + "3 4 m\n" * 9)
