"""The reports' figures of how well a model flags rows, and of its calibration."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from rfsrc_py.display import style
from rfsrc_py.display.score_axes import in_percent

if TYPE_CHECKING:  # An evaluation's report is made on hosts that cannot select.
    from rfsrc_py.selection.findings import Findings


def draw_precision_recall(s: "Findings", ax: Axes) -> Axes:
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
