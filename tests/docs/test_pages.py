"""The examples in the README and the docs."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import rfsrc_py as rf
from tests.docs import reference
from tests.docs.pages import PAGES, examples_in, run
from tests.docs.refresh import CUSTOMERS, customers_csv
from tests.helpers import ROOT, assert_close, need
from tests.parity.cases import grows_the_recorded_trees


def check(example, page):
    is_exact = grows_the_recorded_trees()
    agrees = example.prints_what_the_page_shows if is_exact else example.prints_the_like
    assert agrees, f"{example.code}\nprinted\n{example.printed}"
    if example.image:
        assert (page.parent / example.image).exists()
        assert any(ax.has_data() for ax in example.figure.findobj(Axes)), example.code


@pytest.mark.parametrize("page", list(filter(examples_in, PAGES)), ids=lambda page: page.name)
def test_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    """Those that need a library which is not here are left to the other stack, and to the tests
    below, which are skipped without it."""
    for example in run(page, tmp_path):
        check(example, page)


def test_the_readme_shows_the_same_numbers_from_r_and_from_python():
    """The test above holds each program to its own output, so this compares the languages."""
    examples = reversed(examples_in(ROOT / "README.md"))  # so that each language's first is kept
    shown = {example.language: example.output["code"] for example in examples if example.output}
    assert shown["r"] == shown["python"]
    assert len(shown["r"].split()) == 4


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("[bd]*/*.md")], ids=lambda p: str(p.relative_to(ROOT))
)
def test_no_link_is_dead(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_in(target), f"{path}#{anchor}"


def function_in_the_manual(name):
    [code] = [e.code for e in examples_in(ROOT / "docs" / "scoring.md") if f"def {name}(" in e.code]
    names = {"pd": pd}
    exec(re.search(rf"^def {name}\(.*?\n\n\n", code, re.M | re.S)[0], names)
    return names[name]


@pytest.mark.filterwarnings("ignore:Column")
def test_the_onnx_example_serves_every_type_of_column(tmp_path):
    onnxruntime = need("onnxruntime")
    as_input = function_in_the_manual("as_input")
    steps = pd.Series(np.random.default_rng(0).permutation(40))
    moments = pd.Timestamp("2024-03-09 21:00") + pd.to_timedelta(7 * steps, "h")
    columns = {
        "float": steps / 3,
        "whole": steps.astype("Int64"),
        "boolean": (steps > 9).astype("boolean"),
        "text": (steps % 3).map("t{}".format),
        "codes": pd.Series(pd.Categorical(steps % 3)),
        "moment": moments,
        "zoned": moments.dt.tz_localize("Asia/Tokyo"),
        "date": moments.dt.date,
        "month": moments.dt.to_period("D"),
        "clock": moments.dt.time,
        "duration": moments - moments.min(),
    }
    for name, column in columns.items():
        rows = pd.DataFrame({"x": column.mask(steps % 8 == 0), "y": steps + 0.5})
        model = rf.rfsrc("y", rows, ntree=2, nodesize=1, na_action="na.separate", seed=1).scorer()
        model.to_onnx(tmp_path / name)
        session = onnxruntime.InferenceSession(tmp_path / name)
        [found] = session.run(None, {"x": as_input(rows["x"], session.get_inputs()[0].type)})
        assert_close(found, model.predict(rows).predicted, name)


def test_the_dask_example_runs_on_workers_that_cannot_start_r(forest, data):
    need("pyarrow")
    dd = need("dask.dataframe")
    distributed = need("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        client.run(exec, "import sys; sys.modules['rpy2'] = None")
        score = function_in_the_manual("chance_of_churn")
        parts = dd.from_pandas(data, npartitions=3)
        found = parts.map_partitions(score, forest.scorer(), meta=("yes", float)).compute()
    assert_close(found, forest.predict(data).predicted["yes"])


def test_a_wrong_or_missing_output_is_noticed(tmp_path):
    block = "```python\nprint(12, 34)\n```\n"
    outputs = ["```output\n12 ...\n```\n", "```output\n12 35\n```\n", ""]
    (page := tmp_path / "page.md").write_text("".join(block + output for output in outputs))
    assert [each.prints_what_the_page_shows for each in run(page, tmp_path)] == [True, False, False]


def test_on_another_version_near_numbers_pass_and_other_output_does_not(tmp_path):
    block = "```python\nprint('mean test score', 0.81, 40)\n```\n"
    outputs = ["mean test score 0.78 44", "mean test score 0.81 90", "mean training error 0.81 40"]
    (page := tmp_path / "page.md").write_text(
        "".join(f"{block}```output\n{o}\n```\n" for o in outputs)
    )
    assert [each.prints_the_like for each in run(page, tmp_path)] == [True, False, False]


def test_the_example_table_is_the_simulated_one():
    assert CUSTOMERS.read_text() == customers_csv()


def test_the_gallery_has_every_figure():
    drawn = re.findall(r"rf\.(plot_\w+)", (ROOT / "docs" / "gallery.md").read_text())
    assert set(drawn) == {name for name in rf.__all__ if name.startswith("plot_")}


def test_the_api_page_lists_exactly_the_public_names():
    assert sorted(" ".join(reference.SECTIONS.values()).split()) == rf.__all__


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_current(name):
    is_current = (ROOT / "docs" / name).read_text() == reference.PAGES[name]()
    assert is_current, "Run: python -m tests.docs.refresh"


def test_the_manual_is_short():
    pages = [page for page in PAGES if page.name not in reference.PAGES]
    assert sum(len(page.read_text().split()) for page in pages) <= 15_000


def test_the_version_heads_the_changelog_and_is_the_one_to_cite():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == rf.__version__
    assert f"\nversion: {rf.__version__}\n" in (ROOT / "CITATION.cff").read_text()
