import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.cli.main import main
from tests.helpers import keeping, mixed_table, of_kind, run_python

pytestmark = pytest.mark.usefixtures("few_stages")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        code = main(command.split())
        said = capsys.readouterr()
        assert code == status, said.err
        return said

    return run


def with_extras(rows):
    return rows.assign(
        **{"$a^$": np.where(rows.index % 2, "<script>", "$\\x$")},
        day=pd.Timestamp("2025-01-01") + pd.to_timedelta(rows.index // 10, "D"),
        customer=[f"{i // 2:04}" for i in rows.index],
        w=1.5 + rows.index % 2,
    )


def test_a_file_is_read_as_in_training_and_gives_pythons_result(cli):
    german = {"sep": ";", "decimal": ",", "index": False, "date_format": "%d.%m.%Y"}
    mixed_table().to_csv("train.csv", **german)
    cli("select train.csv --target y --keep a --no-estimate --random-state 0 --model m")
    new = with_extras(mixed_table(900, 1))
    new["y"] = new["y"].mask(new.index % 9 == 0)
    new.to_csv("new.csv", **german)
    options = "--by $a^$,b --time day --groups customer --weights w"
    printed = cli(f"evaluate m new.csv {options} --json").out
    model = rf.Scorer.load("m")
    expected = model.evaluate(new, by=["$a^$", "b"], time="day", groups="customer", weights="w")
    assert printed == expected.to_json() + "\n"
    document = json.loads(printed)
    assert document["n_with_outcome"] == 800
    assert document["format_version"] == 5
    assert [row["period"] for row in document["periods"]] == ["2025-01", "2025-02", "2025-03"]
    code = """
        import sys
        for name in "rpy2 scipy sklearn joblib psutil".split():
            sys.modules[name] = None
        from rfsrc_py.cli.main import main
        sys.exit(main(sys.argv[1:]))
        """
    command = f"evaluate m new.csv {options} --report r.html".split()
    assert run_python(code, *command, cwd=Path.cwd()).stdout == f"{expected}\n"
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 6
    assert len(cli("evaluate m new.csv").out.splitlines()) <= 30


@pytest.mark.parametrize("kind", ["class", "regr", "surv"])
def test_the_report_serves_every_target_and_rows_without_one(cli, kind):
    rows = of_kind(kind)
    event = "died" if kind == "surv" else None
    keeping(["x0", "x1"], rows[:300], event=event).fit(rows[:300]).save("m")
    rows[300:].to_csv("new.csv", index=False)
    assert "Calibration" in cli("evaluate m new.csv --report r.html").out
    assert Path("r.html").read_text().count("<img") == 2
    rows[["x0", "x1"]].to_csv("bare.csv", index=False)
    assert "only drift" in cli("evaluate m bare.csv --by x0 --report r.html").out
    assert Path("r.html").read_text().count("<img") == 1


def test_evaluate_names_what_is_wrong(cli, forest, data):
    forest.scorer().save("m")
    data.replace({"y": {"no": "pending"}}).to_csv("new.csv", index=False)
    assert "'pending'" in cli("evaluate m new.csv", 2).err
    assert "still empty" in cli("evaluate m new.csv --na-values pending").out
    assert "Did you mean 'size'" in cli("evaluate m new.csv --by sise", 2).err
    assert "--report" in cli("evaluate m new.csv --report r.txt", 2).err


def reasons(cli, count):
    scored = pd.read_csv(io.StringIO(cli(f"predict m in.csv --reasons {count}").out))
    return scored["predicted"], scored.filter(like="reason").fillna("").agg(" | ".join, axis=1)


def test_reasons_are_for_the_rows_own_result_and_a_group_is_one(cli):
    data = mixed_table(600)
    data.to_csv("in.csv", index=False)
    options = "--keep a,b,colour --max-features 3 --column-groups a,b --no-estimate"
    cli(f"select in.csv --target y {options} --random-state 0 --model m")
    predicted, listed = reasons(cli, 3)
    contributions = (
        rf.Scorer.load("m").explain(data).mul(np.where(predicted == "yes", 1, -1), axis=0)
    )
    assert listed.str.contains("colour is").equals(contributions["colour"] > 0)
    together = listed.str.contains(r"a is \S+ and b is \S+, which together")
    assert together.equals(contributions["a"] + contributions["b"] > 0)
    assert not listed[predicted == "yes"].str.contains("lower").any()
    assert not listed[predicted == "no"].str.contains("raise|times as high").any()


def test_of_several_classes_reasons_are_those_for_the_predicted_one(cli):
    data = of_kind("class", 300)
    data.to_csv("in.csv", index=False)
    keeping(["x0", "x1"], data).fit(data).save("m")
    predicted, listed = reasons(cli, 2)
    assert not listed.str.contains("lower").any()
    assert listed.str.extract("odds of (.)")[0].dropna().eq(predicted).mean() > 0.95
