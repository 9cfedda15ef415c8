"""Seeded properties: whatever the dialect, and wherever a surprise comes, the table is the same."""

import csv
import gzip
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from rfsrc_py.files.columns import inference
from rfsrc_py.files.formats import delimited
from rfsrc_py.files.grid import RawRows
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.reader import read_file
from rfsrc_py.files.writer import write_columns
from tests.files.making import notes, read

seeded = settings(max_examples=120, deadline=None, derandomize=True, database=None)
# Each starts with a letter that no missing value, month or truth value starts with.
LABELS = st.text("xyzé漢 ,;|\t\n\"'#\\\x1f\x1e=", max_size=6).map(lambda text: f"k{text}q")
KINDS = [
    st.integers(-(10**18), 10**18),
    # In 2.043 the mark could part the thousands, so the reader rightly asks which it is.
    st.floats(-1e300, 1e300).filter(lambda x: not 1 <= abs(x) < 1000 or x != round(x, 3)),
    LABELS,
    st.sampled_from(["007", "07", "02134", "00", "038.9"]),
    st.dates(pd.Timestamp("1700").date(), pd.Timestamp("2200").date()).map(pd.Timestamp),
    st.booleans(),
]


@st.composite
def tables(draw):
    size = draw(st.integers(3, 12))
    table = {}
    for i, kind in enumerate(draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=4))):
        first = "007" if kind is KINDS[3] else draw(kind)
        table[f"col {i}"] = [first, *(draw(st.none() | kind | kind) for _ in range(size - 1))]
    return table | {"y": [["yes", "no"][i % 2] for i in range(size)]}


def written(table, sep, mark, quoting, ending, missing):
    def spelt(value):
        if isinstance(value, float):
            return repr(value).replace(".", mark)
        if isinstance(value, pd.Timestamp):
            return value.strftime("%Y-%m-%d" if mark == "." else "%d.%m.%Y")
        return missing if value is None else str(value)

    writer = csv.writer(text := io.StringIO(), delimiter=sep, quoting=quoting, lineterminator="\n")
    writer.writerows([table, *(map(spelt, row) for row in zip(*table.values()))])
    return text.getvalue().replace("\n", ending)


DIALECTS = {
    "sep": st.sampled_from(",;\t|"),
    "mark": st.sampled_from(".,"),
    "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    "ending": st.sampled_from(["\n", "\r\n", "\r"]),
    "missing": st.sampled_from(["", "NA", "?", "null", "#N/A"]),
}


@seeded
@given(
    table=tables(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    title=st.sampled_from(["", "A title\n\n"]),
    wrap=st.sampled_from([bytes, gzip.compress, bytes]),
    dialect=st.fixed_dictionaries(DIALECTS),
)
def test_every_row_and_value_comes_back(table, encoding, title, wrap, dialect):
    found = read(wrap((title + written(table, **dialect)).encode(encoding)))
    assert found.astype(object).where(found.notna(), None).to_dict("list") == table


@settings(seeded, max_examples=40)
@given(table=tables(), dialect=st.fixed_dictionaries(DIALECTS))
def test_what_is_written_back_reads_the_same(table, dialect, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "back.csv"
    frame, grid = read_file(io.StringIO(written(table, **dialect)), Hints(target="y"), False)
    write_columns(frame, grid, path)
    pd.testing.assert_frame_equal(read(path.read_bytes()), frame)


@settings(seeded, max_examples=300)
@given(text=st.text('a,"\n ', max_size=25), cuts=st.lists(st.integers(0, 25), max_size=4))
def test_it_does_not_matter_where_a_block_ends(text, cuts):
    def rows(blocks):
        try:
            found = RawRows.joined(delimited._split(blocks, ",", b'"'))
        except rf.InputError as error:
            return str(error)
        return found.records, found.lines.tolist(), found.widths.tolist()

    edges = [0, *sorted(cuts), None]
    assert rows([text[start:end] for start, end in zip(edges, edges[1:])]) == rows([text])


NEARLY_NUMBERS = st.text("0123.,-+eE", min_size=1, max_size=7) | st.sampled_from(
    "1 1.0 1.50 1.5 1.200 1e-07 1E-07 1.0e+02 100 -0 0 NA none - 1234567890123456789 1.e+05".split()
)


@settings(seeded, max_examples=250)
@given(
    column=st.lists(NEARLY_NUMBERS, min_size=1, max_size=4), decimal=st.sampled_from([None, ","])
)
def test_the_fast_way_gives_what_the_careful_way_gives(column, decimal):
    def outcome():
        text = "x;y\n" + "".join(f"{cell};a\n" for cell in column)
        try:
            found = read(text, decimal=decimal)
        except rf.InputError as error:
            return str(error)
        return found.to_csv(), "count as one" in notes(found), "as missing" in notes(found)

    fast = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inference, "read_plain", lambda *_: {})
        assert outcome() == fast


@pytest.mark.parametrize(
    "surprise",
    [
        "007,a,1",
        "2.50,a,1",
        "n/a,a,1",
        '"1,234.5","two\nlines",1',
        "oops,a,1",
        "3,né,1",
        "3,a",
        "# x",
    ],
)
def test_a_late_surprise_is_read_like_an_early_one(surprise):
    rows = [f"{i % 977 / 2},{'padding' * 9}{i % 3},{i % 2}" for i in range(9000)]  # over a block

    def outcome(position):
        text = "\n".join(["x,z,y", *rows[:position], surprise, *rows[position:], ""])
        try:
            found = read(text.encode("cp1252"))
        except rf.InputError as error:
            return str(error).replace(f"line {position + 2:,}", "line N")
        return sorted(found.to_csv(index=False).splitlines()), len(found.attrs["reading"])

    assert outcome(8990) == outcome(2)
