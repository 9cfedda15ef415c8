"""PyPI's libraries are ahead of those that the tests run on. These calls work on both of our
stacks, or differ only on some data, so running the code cannot catch them."""

import ast
import re
import warnings
from typing import NamedTuple

import pytest

from tests.docs.pages import PAGES, examples_in
from tests.helpers import ROOT, run_python


class Refused(NamedTuple):
    """``pattern`` is matched against each call, as ``ast.unparse`` spells it."""

    pattern: str
    example: str
    instead: str


# On pandas 3.1 or scikit-learn 1.10, these are deprecated or give other results.
ANYWHERE = [
    Refused(r"\binplace=", "d.drop(columns='a', inplace=True)", "an assignment of the result"),
    Refused(r"read_sas\((?!.*encoding=)", "pd.read_sas(f)", "read_sas with encoding="),
    Refused(r"float_precision=", "pd.read_csv(f, float_precision='high')", "float() of the text"),
]
# So do these, which does no harm in the manual, whose readers expect them.
IN_ALL_CODE = [
    *ANYWHERE,
    Refused(r"LogisticRegression\(.*\bC=", "LogisticRegression(C=9)", "our own fit"),
    Refused(
        r"(train_test_split|ShuffleSplit)\(|KFold\(.*shuffle=",
        "StratifiedGroupKFold(5, shuffle=True, random_state=0)",
        "folds dealt by a seeded NumPy generator, as in sampling.pool.assign_folds",
    ),
]
# These differ only on some data. A test knows its data, and the product does not.
IN_THE_PACKAGE = [
    Refused(
        r"read_csv\((?=.*dtype=)(?!.*dtype=object\b)",
        "pd.read_csv(f, dtype={name: kind for name in names})",
        "dtype=object, which keeps the texts, and then convert those",
    ),
    Refused(r"read_csv\(.*thousands=", "pd.read_csv(f, thousands=',')", "parse_numbers"),
    Refused(r"to_numeric\(", "pd.to_numeric(s)", "parse_numbers or float(), which are exact"),
    Refused(r"\.astype\('?str'?\)", "s.astype(str)", "map(str, na_action='ignore')"),
    Refused(r"\.groupby\((?!.*observed=)", "d.groupby('a').mean()", "groupby with observed="),
    Refused(r"Categorical\(.*,", "pd.Categorical(values, levels)", "Categorical.from_codes"),
    Refused(r"\.astype\(.*CategoricalDtype", "s.astype(pd.CategoricalDtype(c))", "from_codes"),
    Refused(r"\.fillna\(-1\)", "s.fillna(-1)", "a value of the column's own type"),
]


def faults(code, rules):
    """Each refused call's line, with what to write instead."""
    tree = ast.parse(code)
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and re.search(r"[ (=]", str(node.value)):
            node.value = ""  # a message may speak of such a call
    calls = [(n.lineno, ast.unparse(n)) for n in ast.walk(tree) if isinstance(n, ast.Call)]
    return {
        (line, rule.instead)
        for line, call in calls
        for rule in rules
        if re.search(rule.pattern, call)
    }


def sources():
    for folder in ("rfsrc_py", "benchmarks", "tests"):
        for path in ROOT.glob(f"{folder}/**/*.py"):
            yield (
                path,
                path.read_text(),
                IN_ALL_CODE + IN_THE_PACKAGE * (folder == "rfsrc_py"),
            )
    for page in PAGES:
        for example in examples_in(page):
            if example.language == "python":
                yield page, example.code, ANYWHERE


def test_no_call_differs_between_the_stacks():
    found = [
        f"{path.relative_to(ROOT)}:{line} differs on newer libraries. Use {instead}."
        for path, code, rules in sources()
        for line, instead in sorted(faults(code, rules))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("rule", IN_ALL_CODE + IN_THE_PACKAGE, ids=lambda rule: rule.example)
def test_each_such_call_is_found(rule):
    assert faults(f"\nif x:\n    {rule.example}", IN_ALL_CODE + IN_THE_PACKAGE) == {
        (3, rule.instead)
    }


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
def test_a_deprecation_that_our_code_causes_is_an_error(category):
    with pytest.raises(category):
        warnings.warn_explicit(
            "old", category, "dates.py", 1, module="rfsrc_py.table.features.date_text"
        )
    code = f"warnings.warn_explicit('old', {category.__name__}, 'a.py', 1, module='rfsrc_py.a')"
    assert run_python(code, check=False).returncode == 1
