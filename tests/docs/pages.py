"""Runs the manual's examples as a reader would: in order, in a folder that has ``docs/``.

A block of ``output`` holds what the block before it prints, where ``...`` stands for any text. An
image from ``figures/examples`` shows the figure that the block before it draws.
"""

import contextlib
import doctest
import io
import math
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from importlib.util import find_spec

from matplotlib import pyplot
from packaging.version import Version

from rfsrc_py.cli.main import main
from rfsrc_py.cli.parser import build_parser
from tests.helpers import ROOT, engine_version

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_ON_ONE_STACK = {
    "onnx": "onnxruntime",
    "dask.dataframe": "pyarrow",
    "import shap": "shap",
    "skops": "skops",
}
_PART = re.compile(
    r"^```(?P<language>\w+)\n(?P<code>.*?)^```|^!\[[^\]]*\]\((?P<image>figures/examples/.*?)\)",
    re.S | re.M,
)


def _words_and_numbers(text):
    return set(re.findall(r"[^\W\d]+", text)), list(map(float, re.findall(r"\d+(?:\.\d+)?", text)))


@dataclass
class Example:
    language: str
    code: str
    output: re.Match | None = None
    image: str | None = None
    printed: str = ""
    figure: pyplot.Figure | None = None

    @property
    def lacking(self):
        """A library that it needs, and that is not here."""
        if "impute_learn" in self.code and Version(engine_version()) < Version("3.9.0"):
            return "randomForestSRC 3.9.0"
        needed = (name for word, name in _ON_ONE_STACK.items() if word in self.code)
        return next((name for name in needed if not find_spec(name)), None)

    @property
    def prints_the_like(self):
        """Other trees give other numbers, and may keep another feature. Under those of
        scripts/check-next-engine, every output still had 89% of its numbers this near."""
        if not self.output:
            return self.language == "sh" or not self.printed
        words, numbers = _words_and_numbers(self.output["code"])
        found, shown = _words_and_numbers(self.printed)
        near = [any(math.isclose(a, b, rel_tol=0.2, abs_tol=0.05) for b in shown) for a in numbers]
        has_words = len(words - found) <= max(len(words) // 10, 1)
        return bool(self.printed) and has_words and sum(near) >= 0.85 * len(near)

    @property
    def prints_what_the_page_shows(self):
        shown = self.output["code"] if self.output else ""
        printed = re.sub(r" +$", "", self.printed, flags=re.M)
        if not self.output and self.language == "sh":  # a command's output need not be shown
            return True
        return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)


def examples_in(page):
    found = []
    for part in _PART.finditer(page.read_text()):
        if part["image"]:
            found[-1].image = part["image"]
        elif part["language"] == "output":
            found[-1].output = part
        elif part["language"] in ("python", "r", "sh"):
            found.append(Example(part["language"], part["code"]))
    return found


def _run_commands(code):
    """Those on a table are run. The slow ones, which other tests run, are only parsed."""
    for line in code.splitlines():
        program, *words = shlex.split(line.removeprefix("scripts/run "))
        if program == "Rscript":
            print(subprocess.check_output([program, *words], text=True), end="")
        elif program == "rfsrc-py":
            assert build_parser().parse_args(words).command == words[0]
            if any(word.endswith((".csv", ".model")) for word in words):
                assert main(words) == 0, line


def run(page, folder):
    """Yield each example of a page that can run here, with what it printed and drew."""
    shutil.copytree(
        ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("_build", "*.png")
    )
    shutil.copytree(ROOT / "r_scripts", folder / "r_scripts")
    names = {}
    for example in examples_in(page):
        if example.lacking:
            continue
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            if example.language == "python":
                exec(example.code, names)
            elif example.language == "r":
                print(
                    subprocess.check_output(["Rscript", "-"], input=example.code, text=True), end=""
                )
            else:
                _run_commands(example.code)
        example.printed = printed.getvalue()
        example.figure = pyplot.gcf() if pyplot.get_fignums() else None
        yield example
        pyplot.close("all")
