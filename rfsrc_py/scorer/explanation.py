"""``Scorer.explain``: the trees' contributions, on the scale of the model's score."""

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.scorer.parts import Parts
from rfsrc_py.scorer.walker import Cells


def scale_of(parts: Parts) -> str:
    if parts.schema.family != "class":
        return "quantity" if parts.schema.family == "regr" else "log risk"
    return "probability" if parts.link is None else "log odds"


def _scores(parts: Parts, sums: Floats) -> Floats:
    """From the sums of the trees, a column for each class or one for any other target."""
    family, ntree = parts.schema.family, len(parts.trees.sizes)
    if parts.link is None:
        return sums / ntree
    margins = parts.link.margins(family, sums, ntree)
    return margins * [-1, 1] if len(parts.schema.targets[0].levels) == 2 else margins


def explained(parts: Parts, cells: Cells, classes: Ints) -> tuple[Floats, Floats]:
    """Each row's contributions to the score of its entry in ``classes``, and each class's base
    value.

    The score is a line of the trees' sum, or for a calibrated forest a curve. Either way a row's
    contributions are stretched alike, so that they add up to its score.
    """
    base, found = parts.contributions.base, np.empty(cells.shape)
    [bases] = _scores(parts, base[None])
    for k in map(int, np.unique(classes)):
        output = min(k, len(base) - 1)  # boosted trees have one for two classes
        own = parts.contributions.of(cells[classes == k], output)
        moves = own.sum(axis=1)
        tiny = 1e-12 * (np.abs(own).sum(axis=1) + abs(base[output])) + 1e-300
        moves = np.where(np.abs(moves) > tiny, moves, tiny)
        way = np.where(np.arange(len(base)) == output, 1, -(len(base) == 2))  # shares add up to 1
        stretch = (_scores(parts, base + moves[:, None] * way)[:, k] - bases[k]) / moves
        found[classes == k] = own * stretch[:, None]
    return found, bases
