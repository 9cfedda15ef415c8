"""What the reports share: figures inside the page, and the templates."""

import base64
from collections.abc import Callable
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from rfsrc_py import __version__
from rfsrc_py.display import style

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
