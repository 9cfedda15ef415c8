"""A selection as a paragraph for a paper's methods section, with the works that it cites.

It claims only what the selection has recorded, so that it is true of one from any release.
"""

from collections.abc import Hashable, Iterable, Iterator

from rfsrc_py.core.choices import TREE_SHAPE
from rfsrc_py.core.errors import counted
from rfsrc_py.core.text import printable
from rfsrc_py.depth.summary import THRESHOLD_RULES
from rfsrc_py.forest.faults import tells_of_a_cure
from rfsrc_py.selection.checks.codes import by_column
from rfsrc_py.selection.data import LIKE_SHUFFLED, SelectionData
from rfsrc_py.selection.output import printing
from rfsrc_py.targets.kinds import kind_named

_DEMARIA = "Demaria, 2025"
_DEPTH = "Ishwaran et al., 2010"
_PACKAGE = "Ishwaran and Kogalur, 2007"
_RFQ = "O'Brien and Ishwaran, 2019"
_BRF = "Chen et al., 2004"
_WORKS = {
    _BRF: "Chen, C., Liaw, A. and Breiman, L. (2004). Using random forest to learn imbalanced "
    "data. Technical report, University of California, Berkeley.",
    _DEMARIA: "Demaria, F. (2025). On feature selection in double-imbalanced data settings: a "
    "Random Forest approach. arXiv:2506.10929.",
    _PACKAGE: "Ishwaran, H. and Kogalur, U. B. (2007). Random survival forests for R. R News, "
    "7(2), 25–31.",
    _DEPTH: "Ishwaran, H., Kogalur, U. B., Gorodeski, E. Z., Minn, A. J. and Lauer, M. S. (2010). "
    "High-dimensional variable selection for survival data. Journal of the American Statistical "
    "Association, 105, 205–217.",
    _RFQ: "O'Brien, R. and Ishwaran, H. (2019). A random forests quantile classifier for class "
    "imbalanced data. Pattern Recognition, 90, 232–249.",
}
_FORESTS = {
    "rfq": f"the forest of a random forests quantile classifier (RFQ; {_RFQ})",
    "brf": f"a balanced random forest (BRF; {_BRF})",
    "standard": "a random forest",
}
_OLD_ARITHMETIC = "counted only the previous level's splits, as randomForestSRC did before 3.5.0"
_LAWS = {
    "standard": "as in randomForestSRC's max.subtree",
    "adjusted": "with p* in place of p, averaged over the trees as in max.subtree",
    "legacy": f"which {_OLD_ARITHMETIC}",
    "published": f"with p* in place of p, for the average tree. That law {_OLD_ARITHMETIC}",
}
_AIMS = {
    "validated": "looks for a small set that predicts about as well as all of them",
    "calibrated": "tests each one and keeps those that pass",
}
_MISSING = {
    "na.separate": "A predictor's missing values, if any, were a value of their own.",
    "na.omit": "Rows with a missing predictor, if any, were left out.",
    "na.impute": "A predictor's missing values, if any, were imputed as the trees were grown.",
}


def _names(names: Iterable[Hashable]) -> str:
    return ", ".join(map(printable, names))


def _table(s: SelectionData) -> Iterator[str]:
    kind = kind_named(s.family).words.kind
    counts = ", ".join(f"{count:,} {printable(k)}" for k, count in s.class_counts.items())
    classes = f": {counts}; imbalance ratio {s.ir:.2f}" if counts else ""
    yield (
        f"The data had n = {s.n:,} rows and p = {s.p:,} candidate predictors of "
        f"{printable(s.target)} ({kind}{classes}), so their dimensional asymmetry n/p "
        f"({_DEMARIA}) was {s.da:,.1f}."
    )
    yield _MISSING[s.settings["na_action"]]
    if special := s.settings.get("special"):
        yield f"Special codes were ordered below all other values: {by_column(special)}."
    roles = {*s.settings, *s._given.roles}
    if "sample_weight" in roles:
        yield "Rows were weighted."
    if "groups" in roles:
        yield "The rows of a group stayed together in any cross-validation or resampling."


def _forest(s: SelectionData) -> Iterator[str]:
    settings = s.settings
    rows = settings.get("ranking_rows", s.n)
    sample = f", grown on a balanced sample of at most {rows:,} rows" if rows < s.n else ""
    runs = f" in {len(s.runs):,} independent runs" if len(s.runs) > 1 else ""
    shape = [f"{name} = {settings[name]}" for name in TREE_SHAPE if settings[name] is not None]
    yield (
        f"Predictors were ranked by their mean minimal depth ({_DEPTH}) in "
        f"{_FORESTS[settings['method']]}, with {counted(s.ntree, 'tree')}{runs}{sample} "
        f"({', '.join(shape)})."
    )
    yield from (note for note in s.notes if tells_of_a_cure(note))


def _rule(s: SelectionData) -> Iterator[str]:
    if s.rule in _LAWS:
        if THRESHOLD_RULES[s.rule].scaled:
            yield (
                f"The number of predictors was scaled by ψ = {s.psi:.3f} to p* = {s.p_star:.2f} "
                f"({_DEMARIA})."
            )
        yield (
            f"A predictor was selected if its depth was at most {s.threshold:.3f}. This threshold "
            f"is the mean of the null law of minimal depth, {_LAWS[s.rule]}."
        )
    else:
        aim = f", which {_AIMS[s.rule]}" if s.rule in _AIMS else ""
        yield f"They were selected by the '{s.rule}' rule of rfsrc_py{aim}."
        yield s.reason
    settings = s.settings
    if "keep" in settings:
        yield f"These were kept regardless: {_names(settings['keep'])}."
    if "column_groups" in settings:
        groups = "; ".join(map(_names, settings["column_groups"]))
        yield f"These were kept or dropped together: {groups}."
    for bound, words in {"min_features": "at least", "max_features": "at most"}.items():
        if bound in settings:
            yield f"The size of the set was held to {words} {settings[bound]:,}."
    verb = "was" if len(s.selected) == 1 else "were"
    names = f": {_names(printing.selected_in_order(s))}" if s.selected else ""
    yield f"In all, {len(s.selected):,} of the {s.p:,} {verb} selected{names}."
    if noise := list(s.reasons.index[s.table["selected"] & s.reasons.str.endswith(LIKE_SHUFFLED)]):
        yield f"Of those, a permutation test could not tell these from noise: {_names(noise)}."


def _validation(s: SelectionData) -> str:
    if s.estimate == "periods":
        return f"By time-series cross-validation over {len(s.periods)} periods, a boosted model"
    if s.estimate == "folds":
        return "By nested 3-fold cross-validation, a boosted model"
    if s.held_out:
        return f"On {s.held_out:,} held-out rows, a boosted model"
    return "By cross-validation on the rows that made the selection, a small boosted model"


def _scores(s: SelectionData) -> Iterator[str]:
    if not (scores := printing.shown_scores(s)).empty:
        first = scores.iloc[0]
        ours, everything = (
            printing.with_interval(first[[key, f"{key}_low", f"{key}_high"]], "z.3f")
            for key in ("selected", "all")
        )
        yield (
            f"{_validation(s)} scored {printing.first_score(s)} {ours} with the selected "
            f"predictors and {everything} with all (95% intervals)."
        )
    if s._resamples:
        yield (
            f"To assess its stability, the selection was repeated on {s._resamples:,} random "
            "halves of the rows, drawn without replacement."
        )


def _software(s: SelectionData) -> str:
    versions = (
        f"{name} {version}" + (f" ({_PACKAGE})" if name == "randomForestSRC" else "")
        for name, version in s.versions.items()
    )
    return f"The software was {', '.join(versions)}, with the seed {s.settings['random_state']}."


def paragraph(s: SelectionData) -> str:
    return " ".join([*_table(s), *_forest(s), *_rule(s), *_scores(s), _software(s)])


def references(s: SelectionData) -> list[str]:
    """Those that the paragraph cites, in the order of their authors."""
    text = paragraph(s)
    return [work for citation, work in _WORKS.items() if citation in text]
