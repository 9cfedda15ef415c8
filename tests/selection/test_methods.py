import html

import pytest

import rfsrc_py as rf
from tests.helpers import ROOT, choose, engine_version, mixed_table, of_kind


def cited(selection):
    return [work.split(".")[0][:9] for work in selection.methods.split("\n\n")[1].splitlines()]


def test_the_paragraph_has_the_settings_the_result_and_the_versions(data):
    found = choose(data, "y", rule="published", ntree=20, nodesize=3, keep="size", random_state=7)
    paragraph = found.methods.partition("\n")[0]
    for part in [
        "n = 300 rows and p = 5",
        "20 trees (mtry = 2, nodesize = 3, splitrule = gini, nsplit = 10)",
        f"ψ = {rf.psi(300, 5):.3f} to p* = {rf.p_star(300, 5):.2f}",
        f"at most {found.threshold:.3f}",
        "before 3.5.0",
        "kept regardless: size",
        ", ".join(found.selected),
        "from noise: size",
        f"ROC-AUC {found._threshold_scores.loc['roc_auc', 'selected']:.3f}",
        f"rfsrc_py {rf.__version__}",
        f"randomForestSRC {engine_version()}",
        "the seed 7",
    ]:
        assert part in paragraph


@pytest.mark.parametrize(
    "method, others", [("rfq", {"O'Brien, "}), ("brf", {"Chen, C"}), ("standard", set())]
)
def test_a_forest_is_cited_only_where_it_was_used(method, others, data):
    found = choose(data, "y", rule="standard", ntree=8, method=method)
    assert set(cited(found)) == {"Demaria, ", "Ishwaran,", *others}
    assert "ψ" not in found.methods


def test_the_default_rule_claims_no_threshold_and_says_how_it_was_scored(selection):
    assert "'validated' rule" in selection.methods
    assert "threshold" not in selection.methods
    assert "nested 3-fold" in selection.methods


def test_survival_with_groups_and_weights():
    data = of_kind("surv", 300)
    roles = {"event": "died", "groups": data.index // 2, "sample_weight": 1 + data.index % 2}
    text = choose(data, "y", rule="standard", ntree=8, **roles).methods
    for part in "(survival)", "logrank", "C-index", "weighted", "rows of a group":
        assert part in text


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/saved/format-*/selection.json")), ids=str)
def test_a_selection_of_any_release_has_its_own_versions(path):
    found = rf.Selection.load(path)
    assert f"rfsrc_py {found.versions['rfsrc_py']}" in found.methods


def test_the_report_has_the_paragraph_and_the_references(selection, tmp_path):
    selection.report(mixed_table(1500), tmp_path / "r.html")
    page = html.unescape((tmp_path / "r.html").read_text())
    assert all(line in page for line in selection.methods.splitlines())
