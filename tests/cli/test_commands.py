import html
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.cli import demo
from rfsrc_py.cli.main import main
from rfsrc_py.datasets import uci
from rfsrc_py.datasets.customers import RELATED, simulate_customers
from rfsrc_py.reproduction import run as reproduction
from rfsrc_py.running.runner import Backend
from rfsrc_py.selection.rules.base import all_rules
from rfsrc_py.verification import compare
from tests.helpers import mixed_table, need, of_kind, run_python

pytestmark = pytest.mark.usefixtures("few_stages")

SELECT = "select in.csv --target y --ntree 48 --no-estimate --random-state 1"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = mixed_table().rename(columns={"a": "<script>", "colour": "=1+1"})
    data.replace("red", "@SUM(A1)").to_csv("in.csv", index=False)

    def run(command, status=0):
        code = main(command.split())
        said = capsys.readouterr()
        assert code == status, said.err
        return said

    return run


def test_select_from_standard_input_in_an_ascii_console(data, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "rfsrc_py", *SELECT.replace("in.csv", "-").split()]
    done = subprocess.run(command, input=data.to_csv().encode("utf-16"), capture_output=True)
    expected = str(rf.select(data, "y", ntree=48, estimate=False, random_state=1))
    assert done.stdout == expected.encode("ascii", "backslashreplace") + b"\n"
    assert done.stderr.startswith(b"Read 300 rows")
    assert len(done.stderr.splitlines()) == 2


@pytest.mark.parametrize(
    "options, message",
    [
        ("--target sise", "Did you mean 'size'"),
        ("--target b --method rfq", "continuous"),
        ("--target size --method brf", "3 classes"),
        ("--keep bb", "Did you mean 'b'"),
        ("--groups sise", "Did you mean 'size'"),
        ("--weights b", "'b' has negative values"),
        ("--rule best", "Choose from"),
        ("--drop bb", "Did you mean 'b'"),
        ("--output in.csv", "would overwrite the input"),
        ("--write-selected link.csv", "would overwrite the input"),
        ("--checkpoint in.csv", "would overwrite the input"),
        ("--output x.csv --write-selected x.csv", "would overwrite the file of --output"),
        ("--report nowhere/r.html", "does not exist"),
        ("--model m --flag 5", "a share between 0 and 1"),
        ("--model m --flag 0.1 --recall 0.8", "Give only one"),
        ("--model m --target b --recall 0.8", "for a target of two classes"),
        ("--model m --model-kind boosted --model-trees 9", "is for a forest"),
        ("--time sise", "Did you mean 'size'"),
        ("--plot figure.bmp", "must end in"),
    ],
)
def test_bad_input_is_one_line_before_any_tree(options, message, cli, monkeypatch):
    monkeypatch.delattr(Backend, "run")
    Path("link.csv").symlink_to("in.csv")
    said = cli(f"{SELECT} {options}", status=2)
    [line] = [line for line in said.err.splitlines() if not line.startswith("Read ")]
    assert said.out == ""
    assert line.startswith("rfsrc-py: ")
    assert message in line


def test_outputs_keep_users_text_as_text(cli):
    cli(f"{SELECT} --output r.xlsx --write-selected s.csv --plot p.svg")
    found = json.loads(cli(f"{SELECT} --json --output r.csv --write-selected s.xlsx").out)
    assert {"<script>", "=1+1"} <= set(found["selected"])
    for name in ("r.xlsx", "s.xlsx"):
        cells = [cell for row in openpyxl.load_workbook(name).active for cell in row]
        assert {c.data_type for c in cells if c.value in ("=1+1", "@SUM(A1)")} == {"s"}
    assert pd.read_csv("r.csv")["depth"].tolist() == pytest.approx(list(found["depth"].values()))
    assert not re.search(r"(^|,)[=@]", Path("r.csv").read_text() + Path("s.csv").read_text(), re.M)
    chosen = rf.read_table("s.xlsx")
    assert set(chosen) == {*found["selected"], "y"}
    assert chosen.equals(rf.read_table("in.csv")[list(chosen)])
    assert "<script>" not in Path("p.svg").read_text()


@pytest.mark.parametrize(
    "target, columns", [("y", ["predicted", "p(no)", "p(yes)"]), ("b", ["predicted"])]
)
def test_a_model_scores_new_rows(target, columns, cli):
    data = pd.read_csv("in.csv").assign(
        zip=lambda d: d["count"].map("{:03}".format).replace("005", "12")
    )
    data.to_csv("in.csv", index=False)
    cli(
        f"select in.csv --target {target} --keep zip,=1+1 --model m --model-trees 9 "
        "--no-estimate --random-state 1"
    )
    new = data[data["zip"] == "12"].assign(id="=007", junk="1;2")  # alone, 12 looks like a number
    new.drop(columns=target).to_csv("new.csv", index=False)
    found = pd.read_csv(io.StringIO(cli("predict m new.csv --carry id").out), dtype=object)
    expected = rf.Scorer.load("m").predict(new).predicted
    assert list(found) == ["id", *columns]
    assert set(found["id"]) == {"'=007"}
    assert list(map(float, found.iloc[:, -1])) == pd.DataFrame(expected).iloc[:, -1].tolist()
    assert "would overwrite the model" in cli("predict m.csv new.csv --output m.csv", 2).err
    assert "not a saved Scorer" in cli("predict in.csv new.csv", 2).err
    new.drop(columns="zip").to_csv("less.csv")
    assert "'zip', which is not in the table" in cli("predict m less.csv", 2).err


def test_the_model_is_the_one_that_fit_gives(cli):
    said = cli(f"{SELECT} --model m --costs 1,4 --output r.json")
    data = rf.read_table("in.csv")
    saved = rf.Scorer.load("m")
    fitted = rf.Selection.load("r.json").fit(data)
    assert saved.predict(data).predicted.equals(fitted.predict(data).predicted)
    assert saved.threshold == 0.2
    assert "predicts yes from a probability of 0.2." in said.err
    assert f"It flags {saved.predict(data).class_.eq('yes').mean():.1%} of these rows," in said.err


def test_a_weighted_share_is_told_from_a_share_of_rows_and_ties_are_named(cli, data):
    data = data[["size", "y"]].assign(w=np.where(data["y"] == "no", 9, 1))
    data.to_csv("in.csv", index=False)
    said = cli(f"{SELECT} --keep size --weights w --model m --flag 0.05").err
    is_flagged = rf.Scorer.load("m").predict(data).class_ == "yes"
    share = np.average(is_flagged, weights=data["w"])
    assert f"{is_flagged.mean():.1%} of these rows, which have {share:.1%} of the weight" in said
    assert (
        f"threshold gives flag=0.05. The nearest shares on either side are 0.0% and {share:.1%}"
        in said
    )


def test_a_direction_reaches_the_model_and_a_forest_is_refused_at_once(cli):
    said = cli(f"{SELECT} --keep b --decreasing b --model m --output r.json")
    assert "can only fall with b." in said.out
    data = rf.read_table("in.csv")
    for model in (rf.Scorer.load("m"), rf.Selection.load("r.json").fit(data)):
        low, high = (model.predict(data[:50].assign(b=b)).predicted["yes"] for b in (-2.0, 2.0))
        assert (high <= low).all()
    assert "A forest cannot" in cli(f"{SELECT} --increasing b --model m --model-trees 9", 2).err


def test_one_class_of_several_is_flagged_and_a_loss_is_chosen(cli):
    cli(f"{SELECT.replace('target y', 'target count')} --positive 3 --keep b --model m --flag 0.1")
    cli("predict m in.csv --output out.parquet")
    assert set(rf.read_table("out.parquet")["predicted"]) == {"3", "not 3"}
    said = cli(f"{SELECT.replace('target y', 'target count')} --loss tweedie --keep b")
    assert "a log link, and the Tweedie loss" in said.out


def test_a_model_of_survival_gives_the_chance_of_reaching_a_time(cli):
    of_kind("surv", 300).to_csv("in.csv", index=False)
    cli(f"{SELECT} --event died --model m")
    found = pd.read_csv(io.StringIO(cli("predict m in.csv --times 0.1,1").out))
    assert list(found) == ["risk", "survival(0.1)", "survival(1)"]
    assert (found["survival(0.1)"] > found["survival(1)"]).all()


def test_reasons_and_exports(cli, forest, data):
    forest.scorer().save("m")
    data.to_csv("new.csv", index=False)
    found = pd.read_csv(io.StringIO(cli("predict m new.csv --reasons 2 --carry y,size").out))
    assert list(found) == ["y", "size", "predicted", "p(no)", "p(yes)", "reason 1", "reason 2"]
    top = data["a"].idxmax()
    assert found["reason 1"][top].startswith(
        f"a is {data['a'][top]}, which raises the probability of yes"
    )
    cli("export m m.sql --table t --carry y")
    assert Path("m.sql").read_bytes().decode() == forest.scorer().to_sql("t", carry="y") + ";\n"
    assert "must end in" in cli("export m m.txt", 2).err


def test_an_export_to_onnx(cli, forest):
    need("onnx")
    forest.scorer().save("m")
    cli("export m m.onnx")
    assert b"p(yes)" in Path("m.onnx").read_bytes()


def test_an_export_never_overwrites_its_model(cli, forest):
    forest.scorer().save("model.sql")
    assert "would overwrite the model" in cli("export model.sql model.sql", 2).err
    assert rf.Scorer.load("model.sql").family == "class"


def test_ctrl_c_is_one_line_and_its_own_status(cli, monkeypatch):
    def interrupted(options):
        raise KeyboardInterrupt

    monkeypatch.setattr(demo, "run", interrupted)
    assert cli("demo", 130).err == "rfsrc-py: interrupted.\n"


def test_predict_needs_no_r(cli, forest, data):
    forest.scorer().save("m")
    data.to_csv("new.csv", index=False)
    code = """
        import sys
        for name in "rpy2 scipy sklearn joblib psutil matplotlib jinja2".split():
            sys.modules[name] = None
        from rfsrc_py.cli.main import main
        sys.exit(main(sys.argv[1:]))
        """
    done = run_python(code, "predict", "m", "new.csv", cwd=Path.cwd())
    assert (
        pd.read_csv(io.StringIO(done.stdout))["predicted"].tolist()
        == forest.predict(data).class_.tolist()
    )


def test_predict_says_what_to_install(cli):
    code = """
        import sys
        sys.modules.update(tqdm=None, charset_normalizer=None)
        from rfsrc_py.cli.main import main
        sys.exit(main("predict m new.csv".split()))
        """
    done = run_python(code, check=False, cwd=Path.cwd())
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.startswith("rfsrc-py: The command predict needs")
    assert set(line.split("pip install ")[1].split()) == {"tqdm", "charset-normalizer"}


def test_the_report_is_self_contained_and_opens_with_the_answer(cli):
    cli(f"{SELECT} --estimate --report r.html")
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 7
    sections = [
        "Keep ",
        "ROC-AUC",
        "Using the model",
        "What the top features do",
        "Each feature",
        "The evidence",
        "The table and the forest",
        "Methods",
        "To repeat",
    ]
    assert sorted(sections, key=page.index) == sections


@pytest.mark.parametrize(
    "options",
    [
        "--target y",
        "--target y --ntree 20 --weights w --groups id --keep size --max-features 3",
        "--target b --time w",
        "--target w --event ill",
    ],
)
def test_the_reports_code_repeats_the_result_in_python_and_in_r(options, cli):
    rows = 300 if "event" in options else 1100  # The ranking takes a sample of over 1,000.
    data = mixed_table(rows).assign(w=lambda d: d["a"].abs() + 1, id=lambda d: d.index // 2)
    data = data.assign(ill=(data["b"] > 0) * 1) if "ill" in options else data
    data.to_csv("in.csv", index=False)
    cli(f"select in.csv {options} --no-estimate --random-state 1 --report r.html --output r.json")
    page = Path("r.html").read_text()
    saved = rf.Selection.load("r.json")
    python, r = map(html.unescape, re.findall(r"<pre><code>(.*?)</code>", page, re.S))
    exec(python, scope := {})
    assert scope["result"].to_json() == saved.to_json()

    forest = options.split(" --keep")[0]
    said = cli(f"verify in.csv {forest} --random-state 1 --export for-r").out
    printed = subprocess.check_output(["sh", "-c", r], cwd="for-r", text=True)
    for text, precision in [(said, 1e-3), (printed, 1e-5)]:
        standard = float(re.search(r"standard[a-z ]+([\d.]+)", text)[1])
        assert standard == pytest.approx(saved.thresholds["standard"], abs=precision)


def test_the_roles_of_columns_reach_select_and_stay_in_the_written_table(cli):
    data = mixed_table().assign(w=lambda d: d["count"] + 1, id=lambda d: d.index // 2)
    data.to_csv("in.csv", index=False)
    options = "--weights w --groups id --keep size --column-groups size,count"
    options += " --min-features 3 --max-features 3"
    found = json.loads(cli(f"{SELECT} {options} --json --write-selected s.csv").out)
    assert found["p"] == 5
    assert len(found["selected"]) == 3
    assert set(pd.read_csv("s.csv")) == {*found["selected"], "size", "count", "y", "w", "id"}


def test_resamples_reach_every_output(cli):
    options = "--rule standard --ntree 16 --repeats 2 --random-state 1 --checkpoint run.jsonl"
    command = f"select in.csv --target y {options} --resamples 3"
    said = cli(f"{command} --output r.csv --plot r.svg --report r.html").out
    data = rf.read_table("in.csv")
    found = rf.select(data, "y", rule="standard", ntree=16, repeats=2, random_state=1)
    expected = found.resample(data, 3).loc[found.table.index]
    written = pd.read_csv("r.csv", index_col="feature")
    assert list(written["frequency_resampled"]) == pytest.approx(list(expected["frequency"]))
    assert list(written["depth_high"]) == pytest.approx(list(expected["depth_high"]))
    assert "Share of resamples" in Path("r.svg").read_text()
    for text in said, Path("r.html").read_text():
        assert "Selected again on 3 random halves" in text
    cli(f"{command} --output r.json")
    assert f"{rf.Selection.load('r.json')}\n" == said


def test_a_table_too_small_to_resample_keeps_its_selection(cli):
    mixed_table(14).assign(y=["yes", "no"] * 7).to_csv("in.csv", index=False)
    command = "select in.csv --target y --rule standard --ntree 8 --min-features 1 --output r.json"
    assert "at least 2" in cli(f"{command} --resamples 0", 2).err
    assert not Path("r.json").exists()
    done = cli(f"{command} --resamples 5", 2)
    assert "Selected" in done.out
    assert "cannot be resampled" in done.err
    assert Path("r.json").exists()


def test_verify_passes(cli):
    assert "Python and R agree" in cli("verify").out


@pytest.mark.parametrize("field", ["legacy", "depth", "oob", "variables", "max_subtree_depth"])
def test_verify_fails_on_a_corrupted_r_result(field, cli, monkeypatch):
    def corrupted(*arguments):
        results = honest(*arguments)
        results[field][0] += 1e-9
        return results

    honest = compare.reference_results
    monkeypatch.setattr(compare, "reference_results", corrupted)
    assert cli("verify in.csv --target y --ntree 30", status=1).out.count("DIFFERS") == 1


def test_the_demo_shows_a_selection_and_then_what_each_rule_keeps(cli, monkeypatch):
    monkeypatch.setattr(demo, "_ROWS", 1500)
    said = cli("demo").out
    data = simulate_customers(1500, 0)
    default = rf.select(data, "churn", random_state=0)
    selection, _, comparison = said.partition("six rules")
    assert repr(default) in selection
    rows = re.findall(r"^(\w+) +(\d+) +(\d+)  ", comparison, re.M)
    kept = {rule: (int(related), int(noise)) for rule, related, noise in rows}
    assert set(kept) == set(all_rules())
    standard = rf.select(data, "churn", rule="standard", ntree=demo._NTREE, random_state=0)
    for result in (default, standard):
        related = len(set(result.selected) & set(RELATED))
        assert kept[result.rule] == (related, len(result.selected) - related)


def test_diagnose(cli):
    found = json.loads(cli("diagnose in.csv --target y --json --plot map.png").out)
    assert sum(found["type_counts"].values()) == (mixed_table()["y"] == "yes").sum()
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_doctor(cli):
    said = cli("doctor --install").out
    for line in (r"R +4\.\d", r"randomForestSRC +\d", "OpenMP +(yes|no)", r"Cores +\d"):
        assert re.search(f"^{line}", said, re.M)


def test_reproduce_writes_everything_and_resumes(cli, monkeypatch):
    small = rf.make_two_class_sim(600, linear_vars=4, noise_vars=6, random_state=0)
    bank = small[0].rename(columns={"Class": "y"})
    bank.to_csv("bank-full.csv", index=False)
    counts = bank["y"].value_counts().to_dict()
    monkeypatch.setitem(uci.SOURCES, "Bank", uci.SOURCES["Bank"]._replace(class_counts=counts))
    monkeypatch.setattr(reproduction, "make_two_class_sim", lambda random_state: small)
    command = "reproduce --data-dir . --only bank simulation --ntree 8 --runs 2"
    first = cli(command).out
    legacy = rf.Selection.load("reproduction/bank-brf.json").thresholds["legacy"]
    assert f"| brf | Bank | 11.45 (16) | {legacy:.2f} ± " in first
    written = {path.name for path in Path("reproduction").iterdir()}
    assert {"table1.csv", "table2.csv", "bank.png", "simulation.png", "summary.md"} <= written

    run = Backend.run

    def without_the_forests(self, tasks):
        return run(self, [task for task in tasks if task.draw or not task.ntree])

    monkeypatch.setattr(Backend, "run", without_the_forests)
    assert cli(command).out == first
