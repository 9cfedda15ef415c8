"""What the reports share: the templates, figures inside the page, and the calibration's."""

import base64
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py import __version__
from rfsrc_py.display import style
from rfsrc_py.targets.base import Target

_SCORE_MEANINGS = {
    "roc_auc": "ROC-AUC is how well the classes are told apart: 0.5 is guessing and 1 is perfect.",
    "pr_auc": "PR-AUC is how often a flagged row is right: guessing scores the class's own share.",
    "r2": "R² is the share of the target's variance that is explained: 0 is none and 1 is all.",
    "c_index": "The C-index is how often the earlier of two events is called: 0.5 is guessing.",
}


class Picture(NamedTuple):
    data: str  # a PNG file, in base 64
    caption: str


def embedded(ax: Axes, caption: str) -> Picture:
    return Picture(base64.b64encode(style.rendered(ax)).decode(), caption)


def image(draw: Callable[[Axes], Axes], height: float, caption: str, width: float = 7.0) -> Picture:
    draw(ax := style.axes(style.off_screen(width, height)))
    return embedded(ax, caption)


def score_meanings(names: list[str]) -> str:
    """The scores' scales, for a reader who does not know them."""
    return " ".join(_SCORE_MEANINGS[name] for name in names)


def rendered(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("rfsrc_py.display"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template(template).render(version=__version__, **values)


def _labelled(ax: Axes, x: str, y: str, title: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    style.title(ax, title)
    for text in style.legend_below(ax).get_texts():
        text.set_parse_math(False)
    return ax


def in_percent(ax: Axes, x: str, y: str, title: str) -> Axes:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return _labelled(ax, x, y, title)


def draw_calibration(bins: pd.DataFrame, kind: type[Target], ax: Axes) -> Axes:
    """For several classes, the bins' index begins with the class."""
    means = bins[["predicted", "observed"]].to_numpy()
    ends = [0 if kind.has_a_rate else means.min(), means.max()]
    ax.plot(ends, ends, color=style.GREY, linestyle="--", label="perfect")
    curves = {"the model": bins}
    if bins.index.nlevels > 1:
        by_class = bins.groupby(level=0, sort=False, observed=True)
        curves = {f"class {style.short(label, 20)}": part for label, part in by_class}
    looks = zip(cycle(style.COLOURS), cycle("os^Dv<"))
    for (label, part), (colour, marker) in zip(curves.items(), looks):
        ax.plot(part["predicted"], part["observed"], marker=marker, color=colour, label=label)
    labelled = in_percent if kind.predicts_the_rate else _labelled
    return labelled(ax, *kind.words.calibration)
