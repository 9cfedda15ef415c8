"""A row's largest contributions, in words."""

import math

import numpy as np
import pandas as pd

from rfsrc_py.core.labels import native


def _as_text(value: object) -> str:
    value = native(value)
    if pd.isna(value):
        return "missing"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def _effect(contribution: float, scale: str, subject: str) -> str:
    verb, size = "raises" if contribution > 0 else "lowers", abs(contribution)
    if scale == "probability":
        return f"{verb} the probability of {subject} by {size:.2g}"
    if scale == "quantity":
        return f"{verb} the predicted {subject} by {_as_text(float(f'{size:.3g}'))}"
    what = "the risk" if scale == "log risk" else f"the odds of {subject}"
    if contribution > math.log(2):
        return f"makes {what} {math.exp(size):.1f} times as high"
    return f"{verb} {what} by {abs(math.expm1(contribution)):.0%}"


def in_words(
    contributions: pd.DataFrame, rows: pd.DataFrame, subjects: list[str], count: int
) -> pd.DataFrame:
    """A column for each of the ``count`` largest. ``subjects`` are each row's class, or the
    target."""
    numbers, scale = contributions.to_numpy(), contributions.attrs["scale"]
    names, cells = list(contributions), rows[list(contributions)].to_numpy(object)
    largest = np.argsort(-np.abs(numbers), axis=1, kind="stable")[:, :count]

    def sentence(row: int, column: int) -> str | None:
        if not abs(size := numbers[row, column]) > 0:
            return None
        effect = _effect(size, scale, subjects[row])
        return f"{names[column]} is {_as_text(cells[row, column])}, which {effect}"

    sentences = [[sentence(row, column) for column in largest[row]] for row in range(len(largest))]
    titles = [f"reason {k + 1}" for k in range(largest.shape[1])]
    return pd.DataFrame(sentences, contributions.index, titles, object)
