"""The report's panel of what the kept features do."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.figures import style
from rfsrc_py.figures.effect_plots import draw_partial, panels
from rfsrc_py.scorer.model import Scorer, parts_of
from rfsrc_py.selection.findings import Findings

_PANELS, _POINTS, _MOST_LEVELS = 6, 25, 15
_ROWS = 2000  # that each point is a mean over


def _sample(data: pd.DataFrame, s: Findings) -> tuple[pd.DataFrame, Floats]:
    """Some of the rows that count, and their weights."""
    name = s.settings.get("sample_weight")
    weights = np.ones(len(data)) if name is None else data[name].to_numpy(float)
    counted = np.flatnonzero((weights > 0) & data[s.target].notna())
    rows = np.random.default_rng(FIXED_SEED).permutation(counted)[:_ROWS]
    return data.iloc[rows], weights[rows]


def _grid(values: Floats, is_category: bool) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    if is_category:
        return np.asarray(np.sort(distinct[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]]))
    if len(distinct) <= _POINTS:
        return np.asarray(distinct)
    return np.asarray(np.unique(np.quantile(values, np.linspace(0, 1, _POINTS), method="lower")))


def _response(s: Findings, model: Scorer) -> tuple[int, str]:
    """The column of the model's predictions to draw, and what it is."""
    if s.family != "class":
        return 0, "Relative risk" if s.family == "surv" else style.short(s.target)
    rarest = min(s.class_counts, key=s.class_counts.__getitem__)
    levels, cut = parts_of(model).schema.targets[0].levels, parts_of(model).cut
    position = cut.minority if cut else levels.index(rarest)
    return position, f"Probability of {style.short(levels[position])}"


def effects_figure(s: Findings, data: pd.DataFrame, model: Scorer) -> tuple[Axes, str]:
    """The model's partial dependence on the first kept features, and a caption."""
    (rows, weights), (output, label) = _sample(data, s), _response(s, model)
    with held_warnings():  # select has given them
        encoded, _ = parts_of(model).schema.encode_predictors(rows, "na.separate")
    columns = [column.values for column in encoded]
    names = [name for name in s.selected if rows[name].notna().any()][:_PANELS]
    axes = panels(max(len(names), 1), Figure(layout="constrained"))
    for ax, name in zip(axes, names):
        column, i = parts_of(model).schema.predictor(name), model.xvar_names.index(name)
        known = columns[i][rows[name].notna()]
        grid, means = _grid(known, column.kind == "category"), []
        for value in grid:
            held = [*columns[:i], np.full(len(rows), value), *columns[i + 1 :]]
            means.append(
                np.average(parts_of(model).predicted(held, None)[:, output], weights=weights)
            )
        points, x = (column.decoded(v, pd.RangeIndex(len(v))) for v in (grid, known))
        draw_partial(ax, column, x, pd.Series(means, pd.Index(points, tupleize_cols=False)))
        if (place := ax.get_subplotspec()) and place.is_first_col():
            ax.set_ylabel(label, parse_math=False)
    caption = (
        "Partial dependence: the model's mean prediction when one feature is set to each value, "
        "and the others stay as they are. Ticks mark the deciles."
    )
    return axes[0], caption
