"""``Scorer.explain``: the trees' Shapley values, on the scale of the model's score."""

from collections.abc import Callable, Sequence

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import counted, warn
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.walker import Cells

_SLOW_FROM = 10**10  # rows times nodes, which is about ten minutes on one core


def scale_of(model: Model) -> str:
    """Without a link, a forest's votes are explained as they are."""
    is_a_vote = model.link is None and model.target.levels
    return "probability" if is_a_vote else model.target.words.scale


def _by_class(model: Model, margins: Floats) -> Floats:
    """Two classes have one margin, the second's."""
    return margins * [-1, 1] if len(model.target.levels) == 2 else margins


def _scores(model: Model, sums: Floats) -> Floats:
    """From the sums of the trees, a column for each class or one for any other target."""
    ntree = len(model.trees.sizes)
    return sums / ntree if model.link is None else _by_class(model, model.link.margins(sums, ntree))


def _stretched(contributions: Floats, base: float, curve: Callable[[Floats], Floats]) -> Floats:
    """Contributions on the scale of a rising curve, which is given each row's move from the base.

    A row's contributions are all stretched alike, so that they add up to its move along the curve.
    """
    moves = contributions.sum(axis=1)
    tiny = 1e-12 * (np.abs(contributions).sum(axis=1) + abs(base)) + 1e-300
    moves = np.where(np.abs(moves) > tiny, moves, tiny)
    stretch = (curve(moves) - curve(np.zeros(1))) / moves
    return np.asarray(contributions * stretch[:, None])


def _of_trees(model: Model, cells: Cells, k: int, threads: int) -> Floats:
    """To the score of class k, which is a line of the trees' sum, or for a calibrated forest a
    curve."""
    base = model.shapley.base
    output = min(k, len(base) - 1)  # boosted trees have one for two classes
    way = np.where(np.arange(len(base)) == output, 1, -(len(base) == 2))  # shares add up to 1
    return _stretched(
        model.shapley.of(cells, output, threads),
        base[output],
        lambda moves: _scores(model, base + moves[:, None] * way)[:, k],
    )


def warn_of_limits(model: Model, rows: int) -> None:
    if not len(model.trees.covers):
        warn(
            "This forest was saved without the sizes of its leaves, so they all count alike, and "
            "its contributions can have the wrong sign. Make the scorer again from the forest."
        )
    nodes = len(model.trees.variables)
    if rows * nodes > _SLOW_FROM:
        warn(
            f"Explaining {counted(rows, 'row')} by trees of {nodes:,} nodes can take many minutes. "
            "Explain fewer rows, such as the flagged ones."
        )


def explained(
    model: Model, columns: Sequence[Floats], classes: Ints, threads: int
) -> tuple[Floats, Floats]:
    """Each row's contributions to the score of its entry in ``classes``, and each class's base
    value."""
    cells, unknown = model.cells(columns)
    warn_of_limits(model, len(cells))
    found: Floats = np.empty(cells.shape)
    bases = _scores(model, model.shapley.base[None])
    for k in map(int, np.unique(classes)):
        found[classes == k] = _of_trees(model, cells[classes == k], k, threads)
    if (link := model.link) is None:
        return found, bases[0]
    if link.offsets:
        offsets = _by_class(model, np.array(link.offsets))
        for i, rows in unknown.items():
            found[rows, i] += offsets[i, classes[rows]]
    if scale_of(model) != "quantity":
        return found, bases[0]
    # A quantity is explained in its own units, whatever its link and its bounds.
    found = _stretched(found, bases[0, 0], lambda moves: link.predictions(bases[0] + moves))
    return found, link.predictions(bases[0])
