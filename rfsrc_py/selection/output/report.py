"""A selection's report, one HTML page with nothing outside it, and the figures that only it has."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.core.text import printable
from rfsrc_py.depth.null_law import sizes_and_ratios
from rfsrc_py.diagnostics.diagnosis import Diagnosis, sentences_of, type_table_of
from rfsrc_py.display import style
from rfsrc_py.display.pages import (
    Picture,
    draw_calibration,
    embedded,
    image,
    in_percent,
    rendered,
    score_meanings,
)
from rfsrc_py.figures.panels import MOST_LEVELS, draw_effect, panels
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.scoring.model import Model
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.output import methods, plots, printing
from rfsrc_py.selection.output.printing import selected_in_order
from rfsrc_py.selection.output.replay import EXPORTED_TABLE, reference_options
from rfsrc_py.targets.base import Target
from rfsrc_py.targets.kinds import kind_named

_MOST_BARS = 30
_CURVE_HEIGHT = 3.0  # inches
_PANELS = 6
_POINTS = 25
_ROWS = 2000  # that each point is a mean over


def has_decision_figure(s: SelectionData) -> bool:
    return s.rule == "validated" and "worth" in s.table and bool(s.table["worth"].notna().any())


def _draw_curve(s: SelectionData, score: str, ax: Axes) -> None:
    """The sizes are evenly spaced, and the last point is for all the features."""
    columns = [score, f"{score}_low", f"{score}_high"]
    everything = s.performance.loc[score, ["all", "all_low", "all_high"]]
    value, low, high = np.vstack([s.curve[columns], everything]).T
    places = np.arange(len(value))
    ax.errorbar(places, value, [value - low, high - value], fmt="o-", color=style.GREY, mfc="white")
    ax.plot(places[-2], value[-2], "o", color=style.BLUE, markersize=9, zorder=3)
    labels = [*map(str, s.curve.index[:-1]), f"{s.curve.index[-1]}\nselected", f"{s.p}\nall"]
    ax.set_xticks(places, labels, fontsize=9)
    ax.set(xlim=(-0.5, len(value) - 0.5), xlabel="Features")
    style.title(style.axes(ax), f"Expected {SCORE_NAMES[score]}, 95% interval")


def _draw_worth(s: SelectionData, entries: list[printing.Entry], ax: Axes) -> None:
    shown = entries[:_MOST_BARS]
    worth = s.table["worth"].iloc[[entry.position for entry in shown]].fillna(0)
    ax.barh(range(len(shown)), worth, color=style.BLUE, height=0.7)
    style.name_ticks(ax.yaxis, [entry.label for entry in shown])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlabel(f"{printing.first_score(s)} that a quick model loses without the feature")
    style.title(style.axes(ax), "What each selected feature is worth", len(shown), len(entries))


def decision_figure(s: SelectionData) -> Axes:
    """Off the screen, with the curve only if there is an estimate. Returns the bars' axes."""
    entries = printing.selected_entries(s)
    bars_height = 1.1 + 0.21 * min(len(entries), _MOST_BARS)
    heights = [bars_height] if s.curve.empty else [_CURVE_HEIGHT, bars_height]
    figure = Figure(figsize=(7, sum(heights)), layout="constrained")
    panels = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for i, score in enumerate([] if s.curve.empty else s.performance.index, 1):
        _draw_curve(s, score, panels[0].add_subplot(1, len(s.performance), i))
    ax: Axes = panels[-1].add_subplot()
    _draw_worth(s, entries, ax)
    return ax


def draw_precision_recall(s: SelectionData, ax: Axes) -> Axes:
    cuts = s.cuts.dropna()
    curve = pd.concat([s.precision_recall, cuts.set_index("threshold")]).sort_values("flagged")
    ax.plot(curve["recall"], curve["precision"], color=style.BLUE, label="the model")
    rate = s.calibration["observed"] @ s.calibration["share"]
    ax.axhline(rate, color=style.GREY, linestyle="--", label="flagging at random")
    ax.plot(
        cuts["recall"], cuts["precision"], "o", color=style.ORANGE, label="the table's thresholds"
    )
    for name, cut in cuts.iterrows():
        # The default can lie at any of the others, so its name goes on the other side.
        offset, side = ((-5, -12), "right") if name == "default" else ((5, 5), "left")
        place = cut["recall"], cut["precision"]
        ax.annotate(str(name), place, offset, textcoords="offset points", ha=side, fontsize=9)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.15 * max(curve["precision"].max(), cuts["precision"].max())))
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    title = "Finding more costs more false alarms"
    return in_percent(ax, "Recall: positive rows found", "Precision: flags that are right", title)


def _grid(values: Floats, is_category: bool) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    if is_category:
        return np.asarray(np.sort(distinct[np.argsort(-counts, kind="stable")[:MOST_LEVELS]]))
    if len(distinct) <= _POINTS:
        return np.asarray(distinct)
    return np.asarray(np.unique(np.quantile(values, np.linspace(0, 1, _POINTS), method="lower")))


def _response(s: SelectionData, target: Target) -> tuple[int, str]:
    """The column of the model's predictions to draw, and what it is."""
    if not target.levels:
        return 0, target.words.response.format(style.short(s.target))
    label = s.positive
    if label is None:
        label = min(s.class_counts, key=s.class_counts.__getitem__)
    return target.levels.index(label), target.words.response.format(style.short(label))


def effects_figure(
    s: SelectionData, rows: pd.DataFrame, weights: Floats, model: Model
) -> tuple[Axes, str]:
    """The model's partial dependence on the kept features of most worth, and a caption."""
    output, label = _response(s, model.target)
    with held_warnings():  # select has given them
        encoded, _ = model.schema.encode_predictors(rows, "na.separate")
    some = np.random.default_rng(FIXED_SEED).permutation(len(rows))[:_ROWS]
    sample = [column.values[some] for column in encoded]

    def mean_with(i: int, value: float) -> float:
        held = [*sample[:i], np.full(len(some), value), *sample[i + 1 :]]
        return float(np.average(model.predicted(held, None)[:, output], weights=weights[some]))

    names = [name for name in selected_in_order(s) if rows[name].notna().any()][:_PANELS]
    axes = panels(max(len(names), 1), Figure(layout="constrained"))
    for ax, name in zip(axes, names):
        column = model.schema.predictor(name)
        i = model.schema.names.index(name)
        values = encoded[i].values
        is_missing = column.missing_in(values)
        is_ordinary = column.has_a_place(values)
        codes = np.unique(values[~is_ordinary & ~is_missing])
        grid = np.append(codes, _grid(values[is_ordinary], column.kind == "category"))
        points, x = (column.decoded(v, pd.RangeIndex(len(v))) for v in (grid, values))
        means = pd.Series(
            [mean_with(i, v) for v in grid.tolist()], pd.Index(points, tupleize_cols=False)
        )
        missing = mean_with(i, values[is_missing][0]) if is_missing.any() else None
        draw_effect(ax, column, x, means, missing, special=list(points[: len(codes)]))
        if (place := ax.get_subplotspec()) and place.is_first_col():
            ax.set_ylabel(label, parse_math=False)
    caption = (
        "Partial dependence: the model's mean prediction when one feature is set to each value, "
        "and the others stay as they are. Grey bars count the rows. Missing values and special "
        "codes are orange."
    )
    return axes[0], caption


def _call(start: str, arguments: list[str]) -> str:
    return f"{start}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


class Source(NamedTuple):
    """The file that the table came from, and the arguments that it was read with."""

    name: str
    options: Mapping[str, object]


def _python_code(s: SelectionData, source: Source | None) -> str:
    steps = []
    if source:
        options = (f"{k}={v!r}" for k, v in source.options.items() if v)
        steps.append(_call("data = rf.read_table", [repr(source.name), *options]))
    selecting = ["data", repr(s.target), *(f"{k}={v!r}" for k, v in s.settings.items())]
    selecting += [f"{role}={role}" for role in s._given.roles]
    steps += [_call("result = rf.select", selecting), "print(result)"]
    return "\n".join(["import rfsrc_py as rf", "", *steps])


def _r_code(s: SelectionData) -> str:
    """A command for the plain R script. It has no text of the user's in it."""
    options = [f"--{name} {value}" for name, value in reference_options(s).items()]
    return " \\\n  ".join([f"Rscript reference.R {EXPORTED_TABLE}", *options])


class _Minority(NamedTuple):
    sentences: list[str]
    types: list[list[str]]
    map: Picture


def _figures(s: SelectionData) -> list[Picture]:
    tall = style.height_for(min(s.p, plots.TOP))
    ranking = "Features that the trees split on nearer the root are further left."
    depths = "The depths behind each mean: darker cells hold more trees."
    figures = [
        image(partial(plots.plot_ranking, s), tall, ranking),
        image(partial(plots.plot_depth_distribution, s), tall - 0.6, depths),
    ]
    if s.rule in s.thresholds:
        caption = "The fixed thresholds come from the depth that a feature would have by chance."
        figures.append(image(partial(plots.plot_null_law, s), 4.2, caption))
    if s._resamples:
        caption = "How far each depth, and each feature's selection, would change with other rows."
        draw = partial(plots.plot_ranking, printing.resampled_table(s))
        figures.append(image(draw, tall, caption))
    return figures


def _decision(s: SelectionData) -> Picture | None:
    if not has_decision_figure(s):
        return None
    caption = "Features that stand in for one another are each worth little beside the rest."
    if not s.curve.empty:
        caption = f"Each size is scored on rows that had no part in choosing it. {caption}"
    return embedded(decision_figure(s), caption)


def _flagging_figures(s: SelectionData) -> list[Picture]:
    if s.cuts.empty:
        return []
    positive = printable(s.positive)
    precision_recall = (
        f"Each point on the curve is one threshold. Recall is the share of class {positive} that "
        "is flagged, and precision the share of flags that are right. Lift is precision over that "
        "of flagging at random."
    )
    calibration = (
        f"Rows are grouped by their probability of {positive}. On the dashed line, a group's rate "
        "is just what was predicted."
    )
    return [
        image(partial(draw_precision_recall, s), 4.2, precision_recall),
        image(partial(draw_calibration, s.calibration, kind_named(s.family)), 4.2, calibration),
    ]


def _minority(diagnosis: Diagnosis) -> _Minority:
    caption = "Each panel is the same map, on which similar rows lie close together."
    figure = image(diagnosis.plot, 5.2, caption)
    return _Minority(sentences_of(diagnosis), type_table_of(diagnosis), figure)


def render_report(
    selection: SelectionData,
    effects: Picture | None,
    diagnosis: Diagnosis | None,
    source: Source | None,
    reading: list[str],
) -> str:
    """``reading`` has the notes on how the table was read."""
    return rendered(
        "selection.html",
        s=selection,
        source=source and printable(source.name),
        target=printable(selection.target),
        selected=[entry.label for entry in printing.selected_entries(selection)],
        decision=_decision(selection),
        about_the_target=printing.target_caption(selection),
        scores=printing.score_cells(selection),
        score_caption=printing.score_caption(selection),
        score_meanings=score_meanings(list(printing.shown_scores(selection).index)),
        explanation=printing.explanation(selection),
        headline=sizes_and_ratios(selection.n, selection.p, selection.ir),
        forest=printing.forest_caption(selection),
        minority=diagnosis and _minority(diagnosis),
        effects=effects,
        score_tables=printing.score_tables(selection),
        flagging=_flagging_figures(selection),
        figures=_figures(selection),
        ranking=printing.ranking_cells(selection),
        resampling=printing.resampling_tables(selection),
        cuts=printing.cut_captions(selection),
        reading=reading,
        methods=methods.paragraph(selection),
        references=methods.references(selection),
        python=_python_code(selection, source),
        r=_r_code(selection),
    )
