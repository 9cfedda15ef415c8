"""A Selection in words: for a terminal, and for a notebook."""

import html
import math
import textwrap
from typing import TYPE_CHECKING

from rfsrc_py.core.errors import counted
from rfsrc_py.core.text import NOT_MATH, aligned, decimals, headline, printable

if TYPE_CHECKING:
    from rfsrc_py.selection.result import Selection

_EXTRA_COLUMNS = {
    "gmean": ("G-mean", ".3f"),
    "p_value": ("p-value", ".2g"),
    "q_value": ("q-value", ".2g"),
    "frequency": ("frequency", ".0%"),
}


def _heading(s: "Selection") -> list[str]:
    repeats = f" in {len(s.runs)} forests" if len(s.runs) > 1 else ""
    chosen = " (auto)" if s.settings["ntree"] == "auto" else ""
    return [
        headline(s),
        f"Target {printable(s.target)}, method {s.settings['method']}, "
        f"{counted(s.ntree, 'tree')}{repeats}{chosen}, "
        f"random_state {s.settings['random_state']}",
    ]


def ranking_cells(s: "Selection") -> list[list[str]]:
    """A header row, then one row of text for each feature."""
    extras = {key: how for key, how in _EXTRA_COLUMNS.items() if key in s.table}
    rows = [["rank", "feature", "depth", "s.e.", *(t for t, _ in extras.values()), "keep"]]
    for rank, (name, row) in enumerate(s.table.iterrows(), 1):
        numbers = [decimals(row[key], missing="") for key in ("depth", "se")]
        for key, (_, style) in extras.items():
            numbers.append("" if math.isnan(row[key]) else format(row[key], style))
        verdict = ("yes" if row["selected"] else "no") + "?" * bool(row["close_call"])
        rows.append([str(rank), printable(name), *numbers, verdict])
    return rows


def _cuts(s: "Selection") -> list[tuple[float, str]]:
    """Each defined threshold with its caption, shallowest first."""
    cuts = []
    for rule, depth in (s.thresholds | {s.rule: s.threshold}).items():
        if not math.isnan(depth):
            caption = f"{rule} cut {depth:.3f} keeps {int(s.table[rule].sum())}"
            if rule == "published":
                caption += " (±1 level: {:.2f} to {:.2f})".format(*s.published_range)
            cuts.append((depth, caption))
    return sorted(cuts)


def conclusion(s: "Selection") -> list[str]:
    """What was selected and why, then the caveats, as sentences."""
    names = ", ".join(map(printable, s.selected))
    sentences = [
        f"Selected {len(s.selected)} of {counted(s.p, 'feature')} by the {s.rule} rule"
        + (f": {names}." if s.selected else "."),
        s.reason,
    ]
    if s.close_calls:
        close = ", ".join(map(printable, s.close_calls))
        sentences.append(f"Too close to call (marked ?) with this many trees: {close}.")
    return sentences


def cut_captions(s: "Selection") -> list[str]:
    """A sentence for each rule's threshold."""
    return [f"The {caption}." for _, caption in _cuts(s)] + _undefined(s)


def _undefined(s: "Selection") -> list[str]:
    rules = [rule for rule, depth in s.thresholds.items() if math.isnan(depth)]
    return [f"Undefined, since p* ≤ 1: {', '.join(rules)}."] if rules else []


def as_text(s: "Selection") -> str:
    cells = ranking_cells(s)
    header, *lines = aligned(cells, "><" + ">" * (len(cells[0]) - 3) + "<")
    for depth, caption in reversed(_cuts(s)):
        lines.insert(int((s.table["depth"] <= depth).sum()), f"----  {caption}")
    closing = conclusion(s) + [f"Note: {note}" for note in s.notes]
    wrapped = [
        textwrap.fill(text, 88, break_long_words=False, break_on_hyphens=False) for text in closing
    ]
    return "\n".join([*_heading(s), "", header, *lines, *_undefined(s), "", *wrapped])


def as_html(s: "Selection") -> str:
    def tagged(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    header, *rows = ranking_cells(s)
    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
    cuts = [" ".join(cut_captions(s))]
    return (
        f'<div class="{NOT_MATH}">{tagged("p", _heading(s))}'
        f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody>"
        f"</table>{tagged('p', cuts + conclusion(s) + s.notes)}</div>"
    )
