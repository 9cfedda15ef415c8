"""A Selection in words: for a terminal, and for a notebook.

The answer comes first, then the reason for each feature, then the forest and any thresholds.
"""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.choices import SHARES_SHOWN, cut_name
from rfsrc_py.core.errors import counted
from rfsrc_py.core.text import (
    aligned,
    decimals,
    formatted,
    html_block,
    html_paragraphs,
    html_table,
    printable,
    wrapped,
)
from rfsrc_py.depth.null_law import sizes_and_ratios
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.selection.checks.codes import by_column
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.targets.kinds import kind_named

_LOSS_NAMES = {"poisson": "the Poisson", "tweedie": "the Tweedie"}
_EXTRA_COLUMNS = {
    "p_value": ("p-value", ".2g"),
    "q_value": ("q-value", ".2g"),
    "worth": ("worth", "z.3f"),
    "frequency": ("frequency", ".0%"),
    "stability": ("stability", ".0%"),
}
_CUT_COLUMNS = {
    "threshold": ("threshold", ".3f"),
    "flagged": ("flagged", ".1%"),
    "recall": ("recall", ".1%"),
    "precision": ("precision", ".1%"),
    "lift": ("lift", ".1f"),
}


def reading_order(s: SelectionData) -> Ints:
    """The positions of the table's rows as people should read them. Where the rule has measured the
    features' worth, the kept ones come first, by that; otherwise depth decides."""
    if "worth" not in s.table:
        return np.arange(s.p)
    lateness = s.table["enters_at"] if "enters_at" in s.table else np.zeros(s.p)
    return np.lexsort((lateness, -s.table["worth"], ~s.table["selected"]))


def selected_in_order(s: SelectionData) -> list[Hashable]:
    table = s.table.iloc[reading_order(s)]
    return list(table.index[table["selected"]].tolist())


class Entry(NamedTuple):
    """A feature, or a named group of them. ``position`` is that in the table of the one whose
    figures are shown."""

    label: str
    position: int


def entries(s: SelectionData) -> list[Entry]:
    """In reading order, with each named group once."""
    named = zip(s._given.group_names, s.settings.get("column_groups", []))
    groups = {
        column: f"{printable(name)} ({counted(len(columns), 'column')})"
        for name, columns in named
        for column in columns
    }
    names = s.table.index.tolist()
    found = []
    listed = set()
    for position in reading_order(s):
        name = names[position]
        if name not in groups or groups[name] not in listed:
            found.append(Entry(groups.get(name, printable(name)), int(position)))
            listed.add(groups.get(name))
    return found


def _entries_where(s: SelectionData, flag: str) -> list[Entry]:
    return [entry for entry in entries(s) if s.table[flag].iloc[entry.position]]


def selected_entries(s: SelectionData) -> list[Entry]:
    return _entries_where(s, "selected")


def first_score(s: SelectionData) -> str:
    kind = kind_named(s.family)
    return SCORE_NAMES[kind.score_names[0]]


def _is_weighted(s: SelectionData) -> bool:
    return "sample_weight" in s.settings or "sample_weight" in s._given.roles


def target_caption(s: SelectionData) -> list[str]:
    """What was decided about the target and the weights, where there was a choice."""
    sentences = []
    if s.positive is not None:
        sentences.append(
            kind_named(s.family).words.about_the_positive.format(printable(s.positive))
        )
    if s.loss in _LOSS_NAMES:
        sentences.append(f"The model has a log link, and {_LOSS_NAMES[s.loss]} loss.")
    for argument, verb in {"increasing": "rise", "decreasing": "fall"}.items():
        if names := [name for name in s.settings.get(argument, []) if name in s.selected]:
            sentences.append(
                f"The prediction can only {verb} with {', '.join(map(printable, names))}."
            )
    if special := {k: v for k, v in s.settings.get("special", {}).items() if k in s.selected}:
        sentences.append(f"These codes stand outside their columns' order: {by_column(special)}.")
    if _is_weighted(s):
        sentences.append("A row counts for its weight in every score, probability and share.")
    return sentences


def _answer(s: SelectionData) -> str:
    count = f"Selected {len(s.selected)} of {counted(s.p, 'feature')} by the {s.rule} rule"
    names = ", ".join(entry.label for entry in selected_entries(s))
    return f"{count}: {names}." if names else f"{count}."


def score_caption(s: SelectionData) -> str:
    """Whose scores these are, and where they come from."""
    expected = "Expected score of the boosted model on"
    if s.estimate == "periods":
        return (
            f"{expected} later rows (time-series cross-validation over {len(s.periods)} periods, "
            "with the range of 95% of such periods):"
        )
    if s.estimate == "folds":
        return f"{expected} new rows (nested 3-fold cross-validation, 95% intervals):"
    if s.estimate == "held out":
        return f"{expected} new rows (holdout of {s.held_out:,} rows, 95% intervals):"
    if not s._threshold_scores.empty:
        return (
            "What the threshold costs a quick boosted model, by 3-fold cross-validation on the "
            "rows that made the selection (95% intervals):"
        )
    rows = "cross-validated on the rows that made the selection, and so optimistic"
    if s.held_out:  # as saved in format 2
        rows = f"on {s.held_out:,} held-out rows"
    return f"Not an estimate for new rows: the scores of a quick model, {rows} (95% intervals):"


def _defined(cell: str) -> str:
    return "undefined" if "nan" in cell else cell


def with_interval(numbers: Iterable[float], style: str) -> str:
    return _defined("{} ({} to {})".format(*(format(number, style) for number in numbers)))


def shown_scores(s: SelectionData) -> pd.DataFrame:
    return s._threshold_scores if s.performance.empty else s.performance


def score_cells(s: SelectionData) -> list[list[str]]:
    """A header, then the selected features, all features and the difference. May be empty."""
    if (scores := shown_scores(s)).empty:
        return []
    rows = [["", *(SCORE_NAMES[score] for score in scores.index)]]
    for key, label, style in [
        ("selected", f"The {len(s.selected)} selected", "z.3f"),
        ("all", f"All {s.p}", "z.3f"),
        ("difference", "Difference", "+z.3f"),
    ]:
        numbers = scores[[key, f"{key}_low", f"{key}_high"]].to_numpy()
        rows.append([label, *(with_interval(row, style) for row in numbers)])
        if key == "selected" and s.estimate == "periods":
            ends = s.periods[s.performance.index].agg(["min", "max"]).T.to_numpy()
            ranges = [f"{low:z.3f} to {high:z.3f}" for low, high in ends]
            rows.append(["In these periods", *map(_defined, ranges)])
    return rows


def _curve_cells(s: SelectionData) -> list[list[str]]:
    """Without the selection's own size, which the scores above it have."""
    scores = list(s.performance.index)
    rows = [["", *map(SCORE_NAMES.__getitem__, scores)]]
    for size, row in s.curve.iloc[-2::-1].iterrows():
        ends = (row[[score, f"{score}_low", f"{score}_high"]] for score in scores)
        rows.append([f"The best {size}", *(with_interval(each, "z.3f") for each in ends)])
    return rows


def _period_cells(s: SelectionData) -> list[list[str]]:
    scores = list(s.performance.index)
    is_mean = not kind_named(s.family).has_a_rate
    rows = [
        ["from", "to", "rows", "mean" if is_mean else "rate", *map(SCORE_NAMES.__getitem__, scores)]
    ]
    for _, period in s.periods.iterrows():
        ends = [printable(period[end]) for end in ("first", "last")]
        sizes = [f"{period['rows']:,}", formatted(period["rate"], ".4g" if is_mean else ".1%")]
        rows.append([*ends, *sizes, *(decimals(period[score]) for score in scores)])
    return rows


def _cut_cells(s: SelectionData) -> list[list[str]]:
    rows = [["flag", *(title for title, _ in _CUT_COLUMNS.values())]]
    for name, cut in s.cuts.iterrows():
        rows.append(
            [str(name), *(formatted(cut[k], style) for k, (_, style) in _CUT_COLUMNS.items())]
        )
    return rows


def _cut_caption(s: SelectionData) -> str:
    caption = f"Flagging the rows with the highest probability of {printable(s.positive)}"
    caption += ", in shares of the weight" if _is_weighted(s) else ""
    lacking = [f"{share:.0%}" for share in SHARES_SHOWN if cut_name(share) not in s.cuts.index]
    if not lacking:
        return f"{caption}:"
    return (
        f"{caption}. Tied scores put the top {' and '.join(lacking)} out of reach, so the nearest "
        "thresholds on either side are shown:"
    )


def score_tables(s: SelectionData) -> list[tuple[str, list[list[str]]]]:
    """The tables that follow the scores, each after its caption."""
    tables = []
    if len(s.curve) > 1:
        tables.append(("With fewer features, as max_features would choose them:", _curve_cells(s)))
    if len(s.periods):
        tables.append(("The selected features, period by period:", _period_cells(s)))
    if len(s.cuts):
        tables.append((_cut_caption(s), _cut_cells(s)))
    return tables


def ranking_cells(s: SelectionData) -> list[list[str]]:
    """A header row, then one row of text for each feature."""
    table = s.table.assign(stability=s.stability.to_numpy()) if len(s.stability) else s.table
    extras = {key: how for key, how in _EXTRA_COLUMNS.items() if key in table}
    rows = [["rank", "feature", "depth", "s.e.", *(t for t, _ in extras.values()), "keep", "why"]]
    shown = entries(s)
    order = [entry.position for entry in shown]
    reasons = s.reasons.iloc[order].tolist() if len(s.reasons) else [""] * s.p
    for rank, ((_, row), why) in enumerate(zip(table.iloc[order].iterrows(), reasons), 1):
        numbers = [formatted(row[key], ".3f") for key in ("depth", "se")]
        numbers += [formatted(row[key], style) for key, (_, style) in extras.items()]
        verdict = "yes" if row["selected"] else "no"
        if row["close_call"]:
            verdict += "?"
        rows.append([str(rank), shown[rank - 1].label, *numbers, verdict, printable(why)])
    return rows


def resampled_table(s: SelectionData) -> pd.DataFrame:
    """As ``Selection.resample`` gave it to the command."""
    table = pd.concat([s.table[["selected", "depth"]], s._resampled], axis=1)
    return table.sort_values("frequency", ascending=False, kind="stable")


def resampling_tables(s: SelectionData) -> list[tuple[str, list[list[str]]]]:
    """One table after its caption, if the command resampled."""
    if not s._resamples:
        return []
    caption = (
        f"Selected again on {s._resamples:,} random halves of the rows. Frequency is the share of "
        "those that kept a feature, and its depth has a 95% interval:"
    )
    rows = [["feature", "selected", "frequency", "depth"]]
    for name, row in resampled_table(s).iterrows():
        depth = with_interval(row[["depth", "depth_low", "depth_high"]], ".2f")
        verdict = "yes" if row["selected"] else "no"
        rows.append([printable(name), verdict, f"{row['frequency']:.0%}", depth])
    return [(caption, rows)]


def explanation(s: SelectionData) -> list[str]:
    """Why these features, and which of them are in doubt."""
    sentences = [s.reason]
    if "worth" in s.table and s.table["worth"].notna().any():
        score = first_score(s)
        sentences.append(
            f"Worth is the {score} that a quick boosted model loses without the feature."
        )
    if len(s.stability):
        sentences.append(
            f"Stability is the share of the {s.estimate} whose own selection kept a feature."
        )
    if close := ", ".join(entry.label for entry in _entries_where(s, "close_call")):
        sentences.append(f"Too close to call (marked ?): {close}.")
    return sentences


def _headline(s: SelectionData) -> str:
    return "   ".join(sizes_and_ratios(s.n, s.p, s.ir))


def forest_caption(s: SelectionData) -> str:
    repeats = f" in {len(s.runs)} forests" if len(s.runs) > 1 else ""
    chosen = " (auto)" if s.settings["ntree"] == "auto" else ""
    rows = s.settings.get("ranking_rows", s.n)
    sample = f" on {rows:,} sampled rows" if rows < s.n else ""
    return (
        f"Target {printable(s.target)}, method {s.settings['method']}, "
        f"{counted(s.ntree, 'tree')}{repeats}{chosen}{sample}, "
        f"random_state {s.settings['random_state']}"
    )


def cut_captions(s: SelectionData) -> list[str]:
    """A sentence for each fixed threshold, shallowest first. Those of a main rule's small forest
    would be taken for the paper's, so they are not given."""
    if s.rule not in s.thresholds and "ranking_rows" in s.settings:
        return [
            "For the threshold of Demaria (2025), select with rule='adjusted' (--rule adjusted)."
        ]
    defined = {rule: depth for rule, depth in s.thresholds.items() if not math.isnan(depth)}
    captions = []
    for rule in sorted(defined, key=defined.__getitem__):
        caption = f"The {rule} depth threshold {defined[rule]:.3f} keeps {int(s.table[rule].sum())}"
        if rule == "published":
            caption += " (±1 level: {:.2f} to {:.2f})".format(*s.published_range)
        captions.append(f"{caption}.")
    if undefined := ", ".join(rule for rule in s.thresholds if rule not in defined):
        captions.append(f"Undefined, since p* ≤ 1: {undefined}.")
    return captions


def _remarks(s: SelectionData) -> list[str]:
    return explanation(s) + [f"Note: {note}" for note in s.notes]


def _captioned(caption: str, cells: list[list[str]]) -> list[str]:
    return [*wrapped([caption]), *aligned(cells, "<>")]


def as_text(s: SelectionData) -> str:
    scores = score_cells(s)
    cells = ranking_cells(s)
    sides = ["<" if title in ("feature", "keep", "why") else ">" for title in cells[0]]
    paragraphs = [
        wrapped([_answer(s), *target_caption(s)]),
        _captioned(score_caption(s), scores) if scores else [],
        *(_captioned(*each) for each in score_tables(s)),
        wrapped(_remarks(s)),
        aligned(cells, "".join(sides)),
        *(_captioned(*each) for each in resampling_tables(s)),
        [_headline(s), forest_caption(s), *cut_captions(s)],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def as_html(s: SelectionData) -> str:
    scores = score_cells(s)
    parts = [
        html_paragraphs([_answer(s), *target_caption(s)]),
        html_paragraphs([score_caption(s)]) + html_table(scores) if scores else "",
        *(html_paragraphs([caption]) + html_table(cells) for caption, cells in score_tables(s)),
        html_paragraphs(_remarks(s)),
        html_table(ranking_cells(s)),
        *(html_paragraphs([text]) + html_table(cells) for text, cells in resampling_tables(s)),
        html_paragraphs([_headline(s), forest_caption(s), " ".join(cut_captions(s))]),
    ]
    return html_block(parts)
