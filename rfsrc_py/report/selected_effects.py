"""The report's panel of what the kept features do."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.core.text import printable
from rfsrc_py.figures.effect_plots import panels, plot_variable
from rfsrc_py.forest.grow import grow
from rfsrc_py.selection.result import Selection
from rfsrc_py.table.training import prepare

_PANELS = 6
# A forest that takes about a second, and is smooth enough for the curves' shapes.
_ROWS, _TREES, _NODESIZE = 3000, 100, 10


def _sample(data: pd.DataFrame, s: Selection, weights: Floats) -> pd.DataFrame:
    """Rows drawn in proportion to their weights, with classes brought nearer to balance."""
    keys = np.random.default_rng(FIXED_SEED).exponential(size=len(data)) / weights
    shuffled = data.iloc[np.argsort(keys)]
    if s.family != "class":
        return shuffled.head(_ROWS if np.ptp(weights) == 0 else min(_ROWS, len(data) // 2 + 1))
    counts = data[s.target].value_counts()
    each = min(max(_ROWS // len(counts), 20), max(3 * counts[counts > 0].min(), 100))
    return shuffled.groupby(s.target, observed=True).head(each)


def effects_figure(s: Selection, data: pd.DataFrame) -> tuple[Axes, str]:
    """Partial dependence on the first kept features, and a caption."""
    event, weight = s.settings.get("event"), s.settings.get("sample_weight")
    targets: list[Hashable] = [s.target] if event is None else [s.target, event]
    data = data.dropna(subset=targets)
    data = data if weight is None else data[data[weight] > 0]
    rows = _sample(data, s, np.ones(len(data)) if weight is None else data[weight].to_numpy(float))
    rarest, words = None, ""
    if event is not None:
        rows = rows.assign(**{event: rows[event].astype(float) > 0})
    elif s.family == "class":
        shares = rows[s.target].value_counts(normalize=True)
        rarest = data[s.target].value_counts()[shares[shares > 0].index].idxmin()
        words = (
            f" {printable(rarest)} is {shares[rarest]:.0%} of those rows, against "
            f"{(data[s.target] == rarest).mean():.1%} of the table, so read the shapes "
            "and not the heights."
        )
    names = s.selected[:_PANELS]
    with held_warnings():  # select has given them
        training = prepare(rows, targets, s.selected, "na.separate", None if event else s.family)
        forest = grow(
            training, {"ntree": _TREES, "nodesize": _NODESIZE, "perf_type": "none"}, seed=1
        )
        names = [name for name in names if rows[name].notna().any()]
        axes = panels(max(len(names), 1), Figure(layout="constrained"))
        if names:
            plot_variable(forest, names, axes, partial=True, target=rarest)
    caption = (
        "Partial dependence: the mean prediction when one feature is set to each value, and the "
        f"others stay as they are. Ticks mark the deciles. From a forest of the kept features on "
        f"{len(rows):,} rows.{words}"
    )
    return axes[0], caption
