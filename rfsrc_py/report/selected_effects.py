"""The report's panel of what the kept features do."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.display import style
from rfsrc_py.figures.panels import MOST_LEVELS, draw_effect, panels
from rfsrc_py.scorer import Scorer, parts_of
from rfsrc_py.selection.findings import Findings
from rfsrc_py.selection.output.printing import selected_in_order

_PANELS = 6
_POINTS = 25
_ROWS = 2000  # that each point is a mean over


def _counted_rows(data: pd.DataFrame, s: Findings) -> tuple[pd.DataFrame, Floats]:
    """The rows that count, and their weights."""
    name = s.settings.get("sample_weight")
    weights = np.ones(len(data)) if name is None else data[name].to_numpy(float)
    counts = (weights > 0) & data[s.target].notna().to_numpy()
    return data[counts], weights[counts]


def _grid(values: Floats, is_category: bool) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    if is_category:
        return np.asarray(np.sort(distinct[np.argsort(-counts, kind="stable")[:MOST_LEVELS]]))
    if len(distinct) <= _POINTS:
        return np.asarray(distinct)
    return np.asarray(np.unique(np.quantile(values, np.linspace(0, 1, _POINTS), method="lower")))


def _response(s: Findings, model: Scorer) -> tuple[int, str]:
    """The column of the model's predictions to draw, and what it is."""
    if s.family != "class":
        return 0, "Relative risk" if s.family == "surv" else style.short(s.target)
    label = s.positive
    if label is None:
        label = min(s.class_counts, key=s.class_counts.__getitem__)
    position = parts_of(model).schema.targets[0].levels.index(label)
    return position, f"Probability of {style.short(label)}"


def effects_figure(s: Findings, data: pd.DataFrame, model: Scorer) -> tuple[Axes, str]:
    """The model's partial dependence on the kept features of most worth, and a caption."""
    parts = parts_of(model)
    rows, weights = _counted_rows(data, s)
    output, label = _response(s, model)
    with held_warnings():  # select has given them
        encoded, _ = parts.schema.encode_predictors(rows, "na.separate")
    some = np.random.default_rng(FIXED_SEED).permutation(len(rows))[:_ROWS]
    sample = [column.values[some] for column in encoded]

    def mean_with(i: int, value: float) -> float:
        held = [*sample[:i], np.full(len(some), value), *sample[i + 1 :]]
        return float(np.average(parts.predicted(held, None)[:, output], weights=weights[some]))

    names = [name for name in selected_in_order(s) if rows[name].notna().any()][:_PANELS]
    axes = panels(max(len(names), 1), Figure(layout="constrained"))
    for ax, name in zip(axes, names):
        column = parts.schema.predictor(name)
        i = model.xvar_names.index(name)
        values = encoded[i].values
        is_missing = rows[name].isna().to_numpy()
        grid = _grid(values[~is_missing & ~np.isnan(values)], column.kind == "category")
        points, x = (column.decoded(v, pd.RangeIndex(len(v))) for v in (grid, values))
        means = pd.Series([mean_with(i, v) for v in grid], pd.Index(points, tupleize_cols=False))
        missing = mean_with(i, values[is_missing][0]) if is_missing.any() else None
        draw_effect(ax, column, x, means, missing)
        if (place := ax.get_subplotspec()) and place.is_first_col():
            ax.set_ylabel(label, parse_math=False)
    caption = (
        "Partial dependence: the model's mean prediction when one feature is set to each value, "
        "and the others stay as they are. Grey bars count the rows, and missing values are orange."
    )
    return axes[0], caption
