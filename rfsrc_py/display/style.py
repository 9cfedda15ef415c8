"""What the figures share: colours, axes, safe labels and files."""

import io
import itertools
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.storage import write_atomically
from rfsrc_py.core.text import printable

# Okabe and Ito's palette. Colour is never the only cue: shapes and dashes differ too.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PINK = "#CC79A7"
GREY = "#707070"
COLOURS = BLUE, RED, GREEN, PINK, ORANGE
RULE_LINES: dict[str, dict[str, Any]] = {
    "standard": {"color": GREEN, "linestyle": "--"},
    "adjusted": {"color": RED, "linestyle": "-."},
    "legacy": {"color": GREY, "linestyle": (0, (6, 2, 1, 2, 1, 2))},
    "published": {"color": PINK, "linestyle": ":"},
}
OWN_LINE: dict[str, Any] = {"color": "black", "linestyle": "-"}
_DASHES = ("-", "--", "-.", ":")
_LONGEST_LABEL = 30
_MOST_IN_A_LEGEND = 12


def height_for(rows: int) -> float:
    """Inches for a figure with one line for each feature."""
    return max(1.9 + 0.21 * rows, 3.0)


def axes(ax: Axes | None, width: float = 7.0, height: float = 4.2) -> Axes:
    """The user's axes, or new ones from pyplot."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def off_screen(width: float = 7.0, height: float = 4.2) -> Axes:
    """Axes for a file, which leave pyplot's state alone."""
    return Figure(figsize=(width, height), layout="constrained").add_subplot()


def shown(total: int, top: int | None) -> int:
    return total if top is None else min(checked_int("top", top), total)


def short(label: object, longest: int = _LONGEST_LABEL) -> str:
    """A long name keeps both ends, where names tend to differ."""
    text = printable(label)
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def name_ticks(axis: Axis, names: Iterable[object], **style: Any) -> None:
    labels = list(map(short, names))
    axis.set_ticks(range(len(labels)), labels, parse_math=False, usetex=False, fontsize=9, **style)


def title(ax: Axes, text: str, drawn: int = 0, total: int = 0) -> None:
    part = f" (top {drawn} of {total})" if drawn < total else ""
    ax.set_title(text + part, loc="left", fontsize=11, parse_math=False)


def legend_below(ax: Axes, columns: int = 3, **entries: Any) -> Legend:
    """A legend at a fixed distance under the axis label, however tall the axes are."""
    return ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        ncols=columns,
        frameon=False,
        fontsize=9,
        **entries,
    )


def lines(ax: Axes, table: pd.DataFrame, **style: Any) -> None:
    """Each column of a DataFrame against its index, with a legend if there are several."""
    looks = zip(itertools.cycle(COLOURS), itertools.cycle(_DASHES))
    drawn = [
        ax.plot(table.index, values.to_numpy(), color=colour, linestyle=dashes, **style)[0]
        for (_, values), (colour, dashes) in zip(table.items(), looks)
    ]
    if 1 < len(drawn) <= _MOST_IN_A_LEGEND:
        legend = legend_below(ax, 4, handles=drawn, labels=list(map(short, table.columns)))
        for text in legend.get_texts():
            text.set_parse_math(False)


def rendered(ax: Axes, kind: str = "png") -> bytes:
    """The axes' whole figure as the content of a file."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=130)
    return buffer.getvalue()


def save(ax: Axes, path: Path) -> None:
    write_atomically(path, rendered(ax, path.suffix[1:].lower()))
