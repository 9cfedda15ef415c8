"""The reasons for a row's result, in words."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.errors import counted
from rfsrc_py.core.labels import label_as_text
from rfsrc_py.table.frames import columns_of

_MOST_NAMED = 3  # of a group's columns


def _effect(contribution: float, scale: str, subject: str) -> tuple[str, str]:
    """A verb, and what follows it."""
    verb = "raise" if contribution > 0 else "lower"
    size = abs(contribution)
    if scale == "probability":
        return verb, f"the probability of {subject} by {size:.2g}"
    if scale == "quantity":
        return verb, f"the predicted {subject} by {label_as_text(float(f'{size:.3g}'))}"
    what = "the risk" if scale == "log risk" else f"the odds of {subject}"
    if contribution > math.log(2):
        return "make", f"{what} {math.exp(size):.1f} times as high"
    change = abs(math.expm1(contribution))
    return verb, f"{what} by {'less than 1%' if change < 0.01 else format(change, '.0%')}"


def _facts(names: Sequence[Hashable], values: Sequence[object]) -> str:
    """Of a group's many columns, those that are not 0 come first, as a one-hot code needs."""
    facts = [
        f"{name} is {'missing' if pd.isna(value) else label_as_text(value)}"
        for name, value in zip(names, values)
    ]
    if len(facts) <= _MOST_NAMED:
        return " and ".join(facts)
    facts.sort(key=lambda fact: fact.endswith((" is 0", " is False")))
    rest = counted(len(facts) - _MOST_NAMED, "related column")
    return f"{', '.join(facts[:_MOST_NAMED])} (with {rest})"


def in_words(
    contributions: pd.DataFrame,
    rows: pd.DataFrame,
    subjects: Sequence[str],
    count: int,
    directions: Ints | None = None,
    groups: Sequence[Sequence[int]] = (),
) -> pd.DataFrame:
    """A column for each of the ``count`` largest reasons.

    ``subjects`` are each row's class, or the target. A row whose direction is 1 gets only what
    raises its score, and one with -1 only what lowers it. Each of the ``groups`` of features is
    one reason.
    """
    names = list(contributions)
    grouped = {column for group in groups for column in group}
    units = [*map(list, groups), *([i] for i in range(len(names)) if i not in grouped)]
    numbers = contributions.to_numpy()
    effects = np.column_stack([numbers[:, unit].sum(axis=1) for unit in units])
    sizes = np.abs(effects) if directions is None else effects * directions[:, None]
    largest = np.argsort(-sizes, axis=1, kind="stable")[:, :count]
    cells = columns_of(rows, names).to_numpy(object)
    scale = contributions.attrs["scale"]

    def sentence(row: int, k: int) -> str | None:
        if not sizes[row, k] > 0:
            return None
        verb, effect = _effect(effects[row, k], scale, subjects[row])
        facts = _facts([names[i] for i in units[k]], cells[row, units[k]])
        return f"{facts}, which {f'together {verb}' if len(units[k]) > 1 else f'{verb}s'} {effect}"

    sentences = [[sentence(row, k) for k in largest[row]] for row in range(len(largest))]
    titles = [f"reason {k + 1}" for k in range(largest.shape[1])]
    return pd.DataFrame(sentences, contributions.index, titles, object)
