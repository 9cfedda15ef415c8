"""The two reference pages, as Markdown, from the docstrings and from the command's parser.

They are committed, so that they can be read without a build. ``tests.docs.refresh`` writes them.
"""

import argparse
import inspect
import re
from functools import cached_property

import rfsrc_py as rf
from rfsrc_py.cli.parser import build_parser

SECTIONS = {
    "Selecting features": "select Selection diagnose Diagnosis",
    "Scoring without R": "Scorer Scores Evaluation",
    "Estimators": """MinimalDepthSelector BoostedClassifier BoostedRegressor RFQClassifier
        BRFClassifier RFSRCClassifier RFSRCRegressor""",
    "Minimal depth": "max_subtree MaxSubtree psi p_star null_law",
    "Data": "read_table make_two_class_sim load_adult load_bank load_coupon",
    "Forests": "rfsrc imbalanced rfsrc_fast Forest Prediction tune tune_nodesize Tuning",
    "Imputation and clustering": """impute impute_learn Imputer impute_ood OodScores sidClustering
        Clustering sid_perf_metric""",
    "Importance and effects": "vimp holdout_vimp subsample partial get_tree",
    "Measures of classes": """get_imbalanced_performance get_imbalanced_optimize get_rfq_threshold
        get_auc get_pr_auc get_pr_curve get_brier_error get_logloss get_misclass_error get_confusion
        get_bayes_rule""",
    "Measures of survival": "get_cindex get_brier_survival BrierScore get_auct_survival",
    "Quantiles": "quantreg get_quantile get_quantile_stat get_quantile_crps get_pinball_error",
    "Several targets": """get_mv_formula get_mv_predicted get_mv_error get_mv_vimp get_mv_csvimp
        get_mv_cserror""",
    "Figures": " ".join(name for name in rf.__all__ if name.startswith("plot_")),
    "Errors and warnings": "RfsrcError InputError RError RfsrcWarning",
}
_API = """# API

These names, [the commands](commands.md) and the [saved formats](scoring.md#formats) are the public
interface, and later releases keep them working. The modules below `rfsrc_py` are not part of it.
This page is made from the docstrings, which `help` shows too."""
_COMMANDS = """# Commands

Results go to standard output, and all else to standard error. The exit status is 0 on success, 2
for bad input, 130 after Ctrl-C, 141 if the output's reader left, and otherwise 1. A default is in
parentheses. This page is made from what `--help` shows."""
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.M)
_ENTRY = re.compile(r"^(\S.*)\n?((?:    .*\n?|\n(?=    ))*)", re.M)


def _members(kind):
    """The methods and properties that we wrote and documented."""
    for name, member in inspect.getmembers(kind):
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        is_ours = (getattr(function, "__module__", None) or "").startswith("rfsrc_py")
        if is_ours and callable(function) and not name.startswith("_") and inspect.getdoc(member):
            yield name, member


def documented():
    """By section, each public name or member with its object."""
    found = {}
    for section, names in SECTIONS.items():
        found[section] = {}
        for name in names.split():
            found[section][name] = value = getattr(rf, name)
            if inspect.isclass(value):
                found[section] |= {f"{name}.{key}": member for key, member in _members(value)}
    return found


def _as_markdown(text, owner, known):
    """reStructuredText's literals and cross-references."""

    def linked(found):
        name = next((k for k in (f"{owner}.{found[1]}", found[1]) if k in known), None)
        return f"[`{found[1]}`](#{name.replace('.', '').lower()})" if name else f"`{found[1]}`"

    return re.sub(r":\w+:`([\w.]+)`", linked, text.replace("``", "`"))


def _entries(text):
    """Parameters, attributes or results as a list."""
    for first, meaning in _ENTRY.findall(text):
        names, _, kind = first.partition(" : ")
        head = f"`{names}` ({kind})" if kind else first
        yield f"- {head}{':' if meaning else ''} {' '.join(meaning.split())}".rstrip()


def _described(value):
    introduction, *parts = _HEADING.split(inspect.getdoc(value))
    blocks = [introduction]
    for heading, text in zip(parts[::2], parts[1::2]):
        if heading == "Examples":
            text = f"~~~pycon\n{text.strip()}\n~~~"
        elif heading != "Notes":
            text = "\n".join(_entries(text))
        blocks += [f"**{heading}**", text]
    return "\n\n".join(block.strip() for block in blocks)


def _call(name, value):
    """With the names of its parameters, whose types and defaults are in the text."""
    if not inspect.isroutine(value) and not hasattr(value, "get_params"):
        return []
    if isinstance(value, cached_property):
        return []
    bare = [
        each.replace(
            annotation=each.empty, default=each.empty if each.default is each.empty else ...
        )
        for each in inspect.signature(value).parameters.values()
        if each.name != "self"
    ]
    return [f"`{name}{inspect.Signature(bare)}`".replace("=Ellipsis", "=…")]


def api_page():
    sections = documented()
    known = {name for names in sections.values() for name in names}
    blocks = [_API]
    for section, names in sections.items():
        blocks.append(f"## {section}")
        for name, value in names.items():
            text = _as_markdown(_described(value), name.partition(".")[0], known)
            blocks += [f"{'####' if '.' in name else '###'} `{name}`", *_call(name, value), text]
    return "\n\n".join(blocks) + "\n"


def _option(action):
    value = action.metavar or "|".join(action.choices or [action.dest.upper()])
    words = [", ".join(action.option_strings), value if action.nargs != 0 else ""]
    meaning = action.help.replace("%%", "%").removesuffix(" (default: %(default)s)")
    return f"- `{' '.join(filter(None, words))}`: {meaning}"


def commands_page():
    [commands] = [a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    blocks = [_COMMANDS]
    for name, parser in commands.choices.items():
        blocks += [f"## rfsrc-py {name}", parser.description]
        for group in parser._action_groups:
            if options := [_option(each) for each in group._group_actions if each.dest != "help"]:
                blocks += [f"**{group.title.capitalize()}**", "\n".join(options)]
    return "\n\n".join(blocks) + "\n"


PAGES = {"api.md": api_page, "commands.md": commands_page}
