"""The folder of verify --export, as a reviewer gets it."""

import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from rfsrc_py.verification import folder as exporting
from rfsrc_py.verification.compare import compare, read_results
from tests.helpers import ROOT, mixed_table, run_r


def awkward_table():
    data = mixed_table(200)
    rng = np.random.default_rng(0)
    labels = ["NA", "", " 1", "1", "01", 'a "b", c', "=1", "'=1", "ı", "I", "日本"]
    labels += ["two\nlines", "two\rlines"]
    return pd.DataFrame(
        {
            "Größe, in cm": data["a"].mask(data.index % 9 == 0),
            "stop('x')": data["b"] * np.pi * 1e9,
            "=colour": data["colour"].mask(data.index % 7 == 0),
            "size": pd.Categorical(data["size"], ["S", "M", "L"], ordered=True),
            "label": rng.choice(labels, len(data)),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(data["count"], "D"),
            "tiny": rng.random(len(data)) * 1e-30,
        }
    )


def run_the_readme(folder, locale):
    [command] = re.findall(r"```sh\n(.*)\n```", (folder / "README.md").read_text())
    return subprocess.run(
        ["sh", "-c", command],
        cwd=folder,
        env=os.environ | {"LC_ALL": locale},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.mark.parametrize("kind", ["classes", "quantity", "tiny quantity", "survival"])
def test_the_folder_stands_alone_in_any_locale(kind, tmp_path):
    base = mixed_table(200)
    outcomes = {
        "classes": {"évènement": base["y"].map({"yes": "Ölüm", "no": "alive"})},
        "quantity": {"évènement": (base["a"] * 1e5 + 3e5).round(2)},
        "tiny quantity": {"évènement": base["a"] * 1e-12},
        "survival": {"évènement": np.exp(base["a"]).round(2), "died": base["b"] > -0.5},
    }[kind]
    options = {"event": "died"} if kind == "survival" else {}
    (made := tmp_path / "made").mkdir()
    data = awkward_table().assign(**outcomes)
    assert compare(data, "évènement", made, ntree=50, random_state=1, **options).agrees
    copy = shutil.move(made, tmp_path / "a reviewer's copy")

    done = run_the_readme(copy, "C")
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("rfsrc_py and R agree within 1e-10 on all 13 numbers.\n")
    assert re.search(r"standard threshold( +\d\.\d{10}){3}  ok", done.stdout)

    written = pd.read_csv(copy / "table_for_r.csv", dtype=object)
    assert list(written)[-7:-4] == ["Größe, in cm", "stop('x')", "'=colour"]
    for name in "évènement", "Größe, in cm", "stop('x')", "tiny":
        assert written[name].astype(data[name].dtype).equals(data[name])


def test_a_wrong_result_fails_and_the_command_of_an_older_report_still_runs(tmp_path):
    compare(mixed_table(), "y", tmp_path, ntree=8, random_state=1)
    results = pd.read_csv(tmp_path / "results.csv", index_col="name")
    results.loc["depth of b"] += 1e-9
    results.to_csv(tmp_path / "results.csv")
    done = run_the_readme(tmp_path, "C.UTF-8")
    assert done.returncode == 1
    assert re.findall(r"(.*?)  .*DIFFERS", done.stdout) == ["depth of b"]

    older = "Rscript reference.R table_for_r.csv --target y --ordered-prefix ordered --ntree 8"
    printed = subprocess.check_output(older.split(), cwd=tmp_path, text=True)
    assert "n = 300   p = 5" in printed
    assert "max.subtree agrees" in printed


def test_one_predictor_is_verified_without_max_subtree():
    comparison = compare(mixed_table()[["a", "y"]], "y", None, ntree=8, random_state=1)
    assert comparison.agrees
    assert "max.subtree fails" in comparison.remarks[-1]


def test_r_reads_every_decimal_as_the_number_that_it_was(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=60_000) * 10.0 ** rng.integers(-40, 40, 60_000)
    short = np.round(rng.normal(size=60_000), 6)  # of which as.numeric misreads a few
    values = np.concatenate([numbers, short, rng.normal(size=60_000), [0, 1e15, 1e22, 5e-324]])
    (tmp_path / "in.txt").write_text("\n".join(map(exporting._decimal, values.tolist())) + "\n")
    files = ROOT / "r_scripts" / "tables.R", tmp_path / "in.txt", tmp_path / "out.csv"
    run_r("read_decimals.R", *files)
    np.testing.assert_array_equal(read_results(tmp_path / "out.csv")["x"], values)
