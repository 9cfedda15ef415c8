"""An evaluation in words: the verdicts first, and then the tables that they come from."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import counted
from rfsrc_py.core.labels import label_as_text
from rfsrc_py.core.text import (
    aligned,
    as_count,
    formatted,
    html_block,
    html_paragraphs,
    html_table,
    printable,
    quantity,
    wrapped,
)
from rfsrc_py.evaluation.baseline import SIDES
from rfsrc_py.evaluation.data import EvaluationData
from rfsrc_py.evaluation.tables import AT_THE_RATE, with_its_ends
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.targets.kinds import kind_named

Cells = list[list[str]]  # a header, and then the rows
Section = tuple[str, Cells]  # a caption and its table

_MOST_LEVELS_PRINTED = 13
_MOST_FEATURES_PRINTED = 5
_MEASURES_PRINTED = "rows", "predicted", "observed", *SCORE_NAMES, "flagged"
_COUNTS = "true_positives", "false_positives", "false_negatives", "true_negatives"


def _with_interval(numbers: Iterable[float], style: str = "z.3f") -> str:
    value, low, high = numbers
    if math.isnan(low):
        return formatted(value, style, "undefined")
    return f"{value:{style}} ({low:{style}} to {high:{style}})"


def _mean(e: EvaluationData, value: float, size: float | None) -> str:
    """Survival's events are counted, among so many rows. Without outcomes it has none to expect,
    and its mean prediction is a risk."""
    kind = kind_named(e.family)
    if math.isnan(value):
        return ""
    if kind.predicts_the_rate:
        return f"{value:.1%}"
    if not kind.has_a_rate:
        return quantity(value)
    return f"risk {quantity(value)}" if size is None else f"{as_count(value * size)} events"


def _label(label: object) -> str:
    return printable(label_as_text(label))


def headline(e: EvaluationData) -> str:
    text = f"Evaluated the model of {printable(e.target)} on {counted(e.n, 'row')}."
    if e.positive is None:
        return text
    return f"{text} The {kind_named(e.family).words.positive} is {_label(e.positive)}."


def scores(e: EvaluationData) -> list[Section]:
    table = e.performance
    if table.empty:
        return []
    cells = [["", *(SCORE_NAMES[name] for name in table.index)]]
    rows = {"These rows": ["value", "low", "high"]}
    if table["promised"].notna().any():
        if kind_named(e.family).predicts_the_rate:
            rows["At the training rate"] = with_its_ends(AT_THE_RATE)
        rows["Expected"] = with_its_ends("promised")
    for title, columns in rows.items():
        cells.append([title, *(_with_interval(row) for row in table[columns].to_numpy())])
    return [("Scores, with 95% intervals:", cells)]


def baseline(e: EvaluationData) -> list[Section]:
    if e.baseline.empty:
        return []
    table = e.baseline
    cells = [["", *SIDES]]
    for name, row in table[table.index.isin(list(SCORE_NAMES))].iterrows():
        ahead = _with_interval(row[with_its_ends("difference")])
        cells.append(
            [SCORE_NAMES[str(name)], *(formatted(row[k], ".3f") for k in SIDES[:2]), ahead]
        )
    sections = [("Beside the baseline, with the difference's 95% interval:", cells)]
    if "flagged" in table.index:
        sides = table[list(SIDES[:2])]
        swaps = [
            ["", *sides],
            *([k, *(formatted(x, ".1%") for x in sides.loc[k])] for k in ("recall", "precision")),
            ["flagged by it alone", *map(as_count, sides.loc["flagged_alone"])],
            ["positive among those", *map(as_count, sides.loc["positives_alone"])],
        ]
        sections.append((f"If each flags {table['model']['flagged']:.1%}:", swaps))
    return sections


def calibration(e: EvaluationData) -> list[Section]:
    summary = e.calibration_summary
    if summary.empty:
        return []
    by_class = {"": summary}
    if summary.index.nlevels > 1:
        by_class = {
            _label(label): part.droplevel(0)
            for label, part in summary.groupby(level=0, sort=False, observed=True)
        }
    cells = [["", "predicted", "observed", "slope", "intercept"]]
    for label, part in by_class.items():
        means = [_mean(e, part["value"][name], e._size) for name in ("predicted", "observed")]
        slope = _with_interval(part.loc["slope"], style="z.2f")
        style = "z,.0f" if part.loc["intercept"].abs().max() >= 100 else "z.2f"
        cells.append([label, *means, slope, _with_interval(part.loc["intercept"], style=style)])
    caption = "Calibration, where a slope of 1 and an intercept of 0 are perfect:"
    return [(caption, cells if len(by_class) > 1 else [row[1:] for row in cells])]


def cut(e: EvaluationData) -> list[Section]:
    if e.cut.empty:
        return []
    shares = {name: formatted(e.cut[name], ".1%") for name in ("flagged", "recall", "precision")}
    counts = {
        name.replace("_", " ").replace("itives", ".").replace("atives", "."): as_count(e.cut[name])
        for name in _COUNTS
    }
    columns = shares | counts
    caption = f"Flagging from a probability of {e.cut['threshold']:.3g}"
    if not math.isnan(e.cut["expected"]):
        caption += f", which was expected to flag {e.cut['expected']:.1%}"
    return [(f"{caption}:", [list(columns), list(columns.values())])]


def _is_waiting(row: pd.Series) -> bool:
    return bool(row.filter(["observed", *SCORE_NAMES]).isna().all())


def why_not_judged(row: pd.Series) -> str:
    return "no outcomes yet" if _is_waiting(row) else "too small to judge"


def _level_cell(e: EvaluationData, row: pd.Series, name: str) -> str:
    if name in SCORE_NAMES and row["too_small"]:
        return why_not_judged(row) if name == e.performance.index[0] else ""
    if name in SCORE_NAMES:
        return _with_interval(row[[name, f"{name}_low", f"{name}_high"]], "z.2f")
    if name in ("predicted", "observed"):
        size = None if _is_waiting(row) else row["rows"] * e._size / e.n_with_outcome
        return _mean(e, row[name], size)
    return formatted(row[name], ",.0f" if name == "rows" else ".1%")


def _level_cells(e: EvaluationData, table: pd.DataFrame, wanted: Sequence[str]) -> Cells:
    names = [name for name in wanted if name in table]
    cells = [["", *(SCORE_NAMES.get(name, name) for name in names)]]
    for label, row in table.iterrows():
        cells.append([_label(label), *(_level_cell(e, row, name) for name in names)])
    return cells


def by_column_and_level(subgroups: pd.DataFrame) -> pd.DataFrame:
    """With both in the index, even if there is only one column."""
    if subgroups.empty or subgroups.index.nlevels > 1:
        return subgroups
    column = pd.Index([subgroups.index.name] * len(subgroups), tupleize_cols=False)
    index = pd.MultiIndex.from_arrays([column, subgroups.index], names=["column", "level"])
    return subgroups.set_axis(index)


def tables_by_column(e: EvaluationData) -> list[tuple[str, pd.DataFrame]]:
    """Each column of ``by``, as text, with its levels' measures."""
    if e.subgroups.empty:
        return []
    parts = by_column_and_level(e.subgroups).groupby(level=0, sort=False, observed=True)
    return [(printable(column), part.droplevel(0)) for column, part in parts]


def largest(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """The levels with the most rows, in their order."""
    largest_first = np.argsort(-table["rows"].to_numpy(), kind="stable")
    return table.iloc[np.sort(largest_first[:count])]


def subgroups(e: EvaluationData, most: int, measures: Sequence[str]) -> list[Section]:
    sections = []
    for column, table in tables_by_column(e):
        part = f", the {most} largest of {len(table):,}" if len(table) > most else ""
        sections.append((f"By {column}{part}:", _level_cells(e, largest(table, most), measures)))
    return sections


def periods(e: EvaluationData, most: int, measures: Sequence[str]) -> list[Section]:
    if e.periods.empty:
        return []
    part = f", the last {most} of {len(e.periods):,}" if len(e.periods) > most else ""
    caption = f"By period of {printable(e.periods.index.name)}{part}:"
    return [(caption, _level_cells(e, e.periods.iloc[-most:], measures))]


def by_psi(e: EvaluationData, most: int) -> pd.DataFrame:
    """The score, and then the features that have moved most."""
    keys = ["psi", "missing", "new_categories"]
    features = e.drift.iloc[:-1].sort_values(keys, ascending=False, kind="stable")
    return pd.concat([e.drift.iloc[-1:], features.iloc[:most]])


def drift(e: EvaluationData, most: int) -> list[Section]:
    """In two tables, since one of both is too wide for a phone."""
    table = by_psi(e, most)
    indices = [["", "PSI", "moved"]]
    gaps = [["", "missing", "in training", "unseen"]]
    for name, row in table.iterrows():
        indices.append(
            [printable(name), formatted(row["psi"], ".3f"), "yes" if row["moved"] else ""]
        )
        if (shares := row[["missing", "missing_in_training", "new_categories"]]).gt(0).any():
            gaps.append([printable(name), *(formatted(share, ".1%") for share in shares)])
    count = len(e.drift) - 1
    part = f" for the top {most} of {count} features" if count > most else ""
    first = f"Drift, as the population stability index (PSI){part}:", indices
    return [first, ("Their gaps and new categories:", gaps)] if len(gaps) > 1 else [first]


def _sections(e: EvaluationData) -> list[Section]:
    return [
        *scores(e),
        *baseline(e),
        *calibration(e),
        *cut(e),
        *subgroups(e, _MOST_LEVELS_PRINTED, _MEASURES_PRINTED),
        *periods(e, _MOST_LEVELS_PRINTED, _MEASURES_PRINTED),
        *drift(e, _MOST_FEATURES_PRINTED),
    ]


def _notes(e: EvaluationData) -> list[str]:
    return [f"Note: {note}" for note in e.notes]


def as_text(e: EvaluationData) -> str:
    paragraphs = [
        wrapped([headline(e), *e.verdicts]),
        *(
            [caption, *aligned(cells, "<>" if not cells[0][0] else ">")]
            for caption, cells in _sections(e)
        ),
        wrapped(_notes(e)),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def as_html(e: EvaluationData) -> str:
    tables = [html_paragraphs([caption]) + html_table(cells) for caption, cells in _sections(e)]
    return html_block(
        [html_paragraphs([headline(e), *e.verdicts]), *tables, html_paragraphs(_notes(e))]
    )
