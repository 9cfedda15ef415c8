"""The examples in the README and the docs."""

import re
import shlex
import subprocess

import pytest
from matplotlib import pyplot

import rfsrc_py as rf
from rfsrc_py.cli.main import main
from rfsrc_py.cli.parser import build_parser
from tests.helpers import ROOT, mixed_table

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture(autouse=True)
def customers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mixed_table().rename(columns={"y": "churn"}).to_csv("customers.csv", index=False)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert printed
    for twin in blocks(page, "r"):
        in_r = subprocess.check_output(["Rscript", "-"], input=twin, text=True)
        assert in_r == printed.strip()


def commands(page):
    lines = "\n".join(blocks(page, "sh"))
    return list(map(shlex.split, re.findall(r"^(?:scripts/run )?rfsrc-py (.*)", lines, re.M)))


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands(page):
    """Those on the example file are run. The slow ones, tested elsewhere, are parsed."""
    for words in commands(page):
        assert build_parser().parse_args(words).command == words[0]
        if "customers.csv" in words:
            assert main(words) == 0


def test_the_api_page_lists_exactly_the_public_names():
    listed = re.findall(r"auto\w+:: (\w+)", (ROOT / "docs" / "api.md").read_text())
    assert sorted(listed) == rf.__all__
    assert all(getattr(rf, name).__doc__ for name in listed)
