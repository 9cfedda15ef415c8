"""The examples in the README and the docs."""

import re

import pytest
from matplotlib.axes import Axes

import rfsrc_py as rf
from tests.docs.pages import PAGES, examples_in, run
from tests.docs.refresh import CUSTOMERS, customers_csv
from tests.helpers import ENGINE_OF_RECORD, ROOT, engine_version


@pytest.mark.parametrize("page", list(filter(examples_in, PAGES)), ids=lambda page: page.name)
def test_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    for example in run(page, tmp_path):
        is_exact = engine_version() == ENGINE_OF_RECORD
        agrees = example.prints_what_the_page_shows if is_exact else example.prints_the_like
        assert agrees, f"{example.code}\nprinted\n{example.printed}"
        if example.image:
            assert (page.parent / example.image).exists()
            assert any(ax.has_data() for ax in example.figure.findobj(Axes)), example.code
    if any(example.lacks_onnxruntime for example in examples_in(page)):
        pytest.skip("needs onnxruntime for some examples; the others passed")


def test_a_wrong_or_missing_output_is_noticed(tmp_path):
    block = "```python\nprint(12, 34)\n```\n"
    outputs = ["```output\n12 ...\n```\n", "```output\n12 35\n```\n", ""]
    (page := tmp_path / "page.md").write_text("".join(block + output for output in outputs))
    assert [each.prints_what_the_page_shows for each in run(page, tmp_path)] == [True, False, False]


def test_on_another_version_near_numbers_pass_and_other_output_does_not(tmp_path):
    block = "```python\nprint('score', 0.81, 40)\n```\n"
    outputs = ["score 0.78 44", "score 0.2 90", "error 0.81 40"]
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
    listed = re.findall(r"auto\w+:: (\w+)", (ROOT / "docs" / "api.md").read_text())
    assert sorted(listed) == rf.__all__
    assert all(getattr(rf, name).__doc__ for name in listed)


def test_the_version_heads_the_changelog_and_is_the_one_to_cite():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == rf.__version__
    assert f"\nversion: {rf.__version__}\n" in (ROOT / "CITATION.cff").read_text()
