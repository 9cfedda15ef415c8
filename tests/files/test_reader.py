import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from tests.files.making import read, workbook, zipped
from tests.helpers import run_r

CLEAN = pd.DataFrame(
    {
        "city": ["Zürich", "Oslo, NO", "Zürich"] * 4,
        "balance": [1234.5, -20.25, np.nan] * 4,
        "visits": [1200, 3, 45] * 4,
        "joined": pd.to_datetime(["2024-01-31", "2023-02-01", "2020-12-05"] * 4),
        "y": ["yes", "no", "no"] * 4,
    }
)
CSV = CLEAN.to_csv(index=False)
HEADER, BODY = CSV.split("\n", 1)


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
EUROPEAN = CLEAN.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
FORMS = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{how.__name__: how.compress(CSV.encode()) for how in (gzip, bz2, lzma)},
    "zip": zipped(CSV),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "European": EUROPEAN.replace("1234,5", "1.234,50").replace("1200", "1.200"),
    "sep hint": "sep=;\n" + EUROPEAN,
    "thousands": CSV.replace("1234.5", '"1,234.50"').replace("1200", '"1,200"'),
    "accounting": CSV.replace("1234.5", "$1234.50").replace("-20.25", "($20.25)"),
    "full-width": CSV.replace("1200", "１２００").replace("-20", "−20"),
    "title rows": "Customers, by city\nExported,today\n\n" + CSV,
    "padded title": "Customers,,,,\n,,,,\n" + CSV,
    "blank rows": CSV.replace("no\n", "no\n\n,,,,\n", 2),
    "units": f"{HEADER}\n,(EUR),per year,,\n{BODY}",
    "no units": f"{HEADER}\n,-,-,,\n{BODY}",
    "footer": CSV + "Total,4857,4992,,\n\nSource: sales\n",
    "two files joined": HEADER + "\n" + BODY.replace("yes\n", f"yes\n{HEADER}\n", 1),
    "index column": CLEAN.to_csv(),
    "trailing commas": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "quoted among spaces": CLEAN.to_csv(index=False, sep=" ", na_rep="NA")
    .replace("1200", '"1,200"')
    .replace("1234.5", '"1,234.5"'),
    "spaces": CSV.replace(",1", " , 1").replace("visits", " visits "),
    "NUL padding": CSV.replace("Zürich", "Zürich\0\0"),
    "US dates": CLEAN.to_csv(index=False, date_format="%m/%d/%Y"),
    "UK dates": CLEAN.to_csv(index=False, date_format="%d/%m/%y"),
    "named months": CLEAN.to_csv(index=False, date_format="%d %b %Y"),
    **{
        f"missing as {m}": CLEAN.to_csv(index=False, na_rep=m)
        for m in "NA n/a NULL ? - #N/A".split()
    },
    "target spelling": CSV.replace("yes\n", "Yes \n", 1).replace("no\n", "NO.\n", 1),
    "target heading": CSV.replace(",y\n", ",Y\n"),
    "Excel": workbook(data=ROWS),
    "Excel with a title": workbook(
        notes=[["Read me"]], data=[["Customers"], [], *([None, *r] for r in ROWS)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    found = read(FORMS[form])
    pd.testing.assert_frame_equal(found.astype({"joined": CLEAN["joined"].dtype}), CLEAN)


WORDS = {
    "cp1251": "Москва Новосибирск Казань",
    "cp932": "これは東京にある店です 大阪のまちでたのしいかいものをしました さっぽろはゆきです",
    "cp949": "서울특별시 부산광역시 대구 인천 광주",
    "gbk": "北京市 上海浦东新区 广州 深圳 重庆 武汉",
    "big5": "臺北市 高雄 新竹科學園區 花蓮縣 台中",
}


@pytest.mark.parametrize("encoding", WORDS)
def test_other_code_pages(encoding, monkeypatch):
    if encoding != "cp1251":  # its scores for these differ between its versions
        monkeypatch.delattr("charset_normalizer.from_bytes")
    text = "city,y\n" + "".join(f"{word},a\n" for word in WORDS[encoding].split())
    assert read(text.encode(encoding))["city"].tolist() == WORDS[encoding].split()


@pytest.mark.parametrize(
    "encoding, target",
    [("cp949", "이탈"), ("gbk", "流失"), ("cp932", "退"), ("cp1250", "třída"), ("cp850", "Größe")],
)
def test_the_target_settles_the_encoding(encoding, target):
    content = f"x,{target}\n1,a\n2,b\n".encode(encoding)
    assert list(read(content, target=target)) == ["x", target]


AMBIGUOUS = [
    (CSV.replace("1200", "lots", 1), "'visits' holds numbers, but line 2 has 'lots'"),
    ("x;y\n1.200;a\n15;b\n", "--decimal"),
    ('x,y\n"1,200",a\n15,b\n', "--decimal"),
    ("x,y\n01/02/2024,a\n03/04/2024,b\n", "--date-order"),
    ("x,y\n13/02/2024,a\n02/13/2024,b\n", "--date-order"),
    (CSV.replace("2024-01-31", "2024-02-31", 1), "holds dates, but line 2"),
    (CSV.replace("1234.5", "€1234.5").replace("-20.25", "$20"), "mixes the currencies"),
    (BODY, "--names"),
    (CSV.replace("visits", "y"), "More than one column is named 'y'"),
    (CSV.replace(",3,", ",3,4,", 1), "Line 3 has 6 fields"),
    ('y,x\na,1\nb,"2\na,3\n', "opens on line 3 is never closed"),
    (CSV.replace("Zürich,,45,2020-12-05,no", "Zürich;;45;2020-12-05;no", 1), "Line 4 has 1 field"),
    (CSV[:-12], "Line 13 has 4 fields"),
    (CSV.replace(",y\n", ",yy\n"), "Did you mean 'yy'"),
    (CSV.encode().replace("ü".encode(), b"\xfc", 1), "Line 2 .* is not utf-8"),
    (b"x,y\n\x81\x00\x8d\xff\x81\xff,a\n", "--encoding"),
    (gzip.compress(CSV.encode())[:-20], "truncated"),
    (workbook(one=ROWS, two=ROWS), "--sheet"),
    (workbook(one=ROWS)[:-40], "truncated"),
    (workbook(one=[["x", "z", "y"], *[[1, "=A2*2", "a"]] * 3]), "never computed"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01" + bytes(range(1, 99)), "not a table"),
    ("", "empty"),
    (HEADER, "empty"),
]


@pytest.mark.parametrize("content, message", AMBIGUOUS, ids=[m for _, m in AMBIGUOUS])
def test_what_cannot_be_settled_names_the_cause(content, message):
    with pytest.raises(rf.InputError, match=message):
        read(content)


def test_the_options_settle_it():
    dirty = CSV.replace("1200", "lots", 1)
    assert read(dirty, na_values=["lots"])["visits"].isna().sum() == 1
    assert read(dirty, categorical=["visits"])["visits"][:2].tolist() == ["lots", "3"]
    assert list(read(dirty, drop=["visits,city"])) == ["balance", "joined", "y"]
    assert read("x,y\n-99.0,a\n1.5,b\n", na_values=["-99"])["x"].isna().tolist() == [True, False]
    assert read("x;y\n1.200;a\n15;b\n", decimal=",")["x"].tolist() == [1200, 15]
    assert read("x,y\n01/02/2024,a\n", date_order="dmy")["x"][0] == pd.Timestamp("2024-02-01")
    assert len(read(workbook(one=ROWS, two=ROWS[:4]), sheet="two")) == 3
    with pytest.warns(rf.RfsrcWarning, match="--sep has no effect .* not a text file"):
        assert len(read(workbook(one=ROWS[:4]), sep=";")) == 3
    assert read(BODY, names=list(CLEAN)).equals(read(CSV))


def test_words_that_only_look_missing_are_kept():
    found = read("region,cover,y\nNA,None,a\nEU,Full,b\nUS,unknown,a\n")
    assert found.notna().all(axis=None)


def test_it_says_what_it_did(capsys):
    read("Title\n" + EUROPEAN.replace(";;", ";n/a;"), verbose=True)
    said = capsys.readouterr()
    assert said.out == ""
    for words in (
        "12 rows and 5 columns",
        "semicolons",
        "Skipped 1 line",
        "Decimal commas",
        "'n/a'",
    ):
        assert words in said.err


def test_files_written_by_r(tmp_path):
    run_r("write_tables.R", tmp_path)
    for name in ("table.txt", "table2.csv"):
        np.testing.assert_array_equal(
            rf.read_table(tmp_path / name), [[1, 0.5], [np.nan, 2], [3, np.nan]]
        )
    if not (tmp_path / "table.parquet").exists():
        rf.read_table(tmp_path / "table.rds").to_parquet(tmp_path / "table.parquet")
    for name in ("table.rds", "table-xz.rds", "table.parquet"):
        found = rf.read_table(tmp_path / name)
        assert found.isna().sum().tolist() == [1, 1, 1, 1, 0, 1]
        assert found.iloc[2, [0, 2, 3, 4]].tolist() == [3, False, "café", "S"]
        assert found["word"][0] == "NA"
        assert pd.Timestamp(found["day"][2]).year == 1960
    assert rf.read_table(tmp_path / "table.rds")["size"].cat.ordered
    with pytest.raises(rf.InputError, match="not a data frame"):
        rf.read_table(tmp_path / "vector.rds")
