import io
import json

import pandas as pd
import pytest

from rfsrc_py.files.hints import Hints
from rfsrc_py.files.reader import read_file
from rfsrc_py.files.streaming import print_pieces
from rfsrc_py.files.writer import write_columns, write_table

TEXT = """zip;born;price;rate;visits;=note;tiny;y
00501;13/03/2023;-1.700,50;8,65%;13;=1+1;1,23456789e-12;TRUE
02134;14/03/2020;1.201,50;-2%;;"a;""b";2e-17;false
02134;n/a;7;0;3;-1+cmd|x;0,1234567890123456789;false
"""


@pytest.fixture
def write(tmp_path):
    def write(name):
        write_columns(*read_file(io.StringIO(TEXT), Hints(target="y"), False), tmp_path / name)
        return (tmp_path / name).read_text()

    return write


def test_text_gets_the_users_own_cells_with_formulas_defused(write):
    defused = TEXT.replace(";=", ";'=").replace("-1+", "'-1+")
    assert write("kept.csv") == defused
    assert write("kept.tsv") == defused.replace(";", "\t").replace('a\t"', 'a;"')


def test_json_keeps_every_digit(write, tmp_path):
    text = write("kept.json")
    assert [row["tiny"] for row in json.loads(text)] == [1.23456789e-12, 2e-17, 0.12345678901234568]
    assert '"zip":"00501"' in text
    assert '"visits":13,' in text
    assert '"visits":null' in text
    write_table(pd.DataFrame({"x": [0.1 + 0.2, float("inf")]}), tmp_path / "table.json")
    assert (tmp_path / "table.json").read_text() == '[{"x":0.30000000000000004},{"x":null}]'


@pytest.mark.parametrize("later", ["0h", "9h", "1500ms", "1us"])
def test_pieces_write_their_times_as_the_whole_table_would(later):
    spans = pd.Series(pd.to_timedelta(["0h", None, "24h", later]))
    whole = pd.DataFrame({"seen": pd.Timestamp("2025-01-01") + spans, "waited": spans, "id": 1})
    print_pieces([whole[:2], whole[2:]], output := io.StringIO())
    assert output.getvalue() == whole.to_csv(index=False)
