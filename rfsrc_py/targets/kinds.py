"""The kinds by their families' names, and which of them a table's target is."""

from collections.abc import Hashable

import pandas as pd

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.choices import LOSSES, LossName
from rfsrc_py.core.errors import InputError
from rfsrc_py.table.frames import column_of
from rfsrc_py.table.target_columns import is_discrete
from rfsrc_py.table.training import Training, prepare
from rfsrc_py.table.values import kind_of
from rfsrc_py.targets.base import Target
from rfsrc_py.targets.classes import Classes
from rfsrc_py.targets.quantity import FEWEST_OF_A_CODE, Quantity
from rfsrc_py.targets.survival import Survival

_KINDS: tuple[type[Target], ...] = Classes, Quantity, Survival
_BY_NAME = {kind.family: kind for kind in _KINDS} | {kind.words.kind: kind for kind in _KINDS}
_MOST_CODES = 100  # integers that may be taken for classes


def kind_named(family: str) -> type[Target]:
    """By R's name for it, or by the word that this stands for."""
    return _BY_NAME[one_of("family", family, _BY_NAME)]


def _are_class_codes(target: pd.Series, name: Hashable) -> bool:
    """Integers that run from 0 or 1 with no gap and no rare value, as a label encoder's do."""
    if kind_of(target, name) != "number" or not pd.api.types.is_integer_dtype(target):
        return False
    counts = target.value_counts().sort_index()
    first = counts.index[0] if len(counts) else None
    is_run = first in (0, 1) and counts.index[-1] - first == len(counts) - 1
    return bool(is_run and len(counts) <= _MOST_CODES and counts.min() >= FEWEST_OF_A_CODE)


def _kind_of(values: pd.Series, names: list[Hashable], family: str | None) -> type[Target]:
    """As given, or as the target's values suggest."""
    has_event = len(names) == 2
    if family is None:
        if has_event:
            return Survival
        are_classes = is_discrete(values, names[0]) or _are_class_codes(values, names[0])
        return Classes if are_classes else Quantity
    kind = kind_named(family)
    if has_event and kind is not Survival:
        raise InputError(f"event makes this a survival target, so family cannot be {family!r}.")
    if kind is Survival and not has_event:
        raise InputError("A survival target needs event: the column that is 0 if censored.")
    return kind


def learn_target(
    frame: pd.DataFrame,
    names: list[Hashable],
    features: list[Hashable],
    na_action: str,
    family: str | None,
    positive: Hashable | None,
    loss: LossName | None,
) -> tuple[Training, Target]:
    """Encode the table, and decide about its target. ``names`` are the target's and any event's,
    and the rest is as in ``select``."""
    kind = _kind_of(column_of(frame, names[0]), names, family)

    def encode(ready: pd.DataFrame) -> Training:
        return prepare(ready, names, features, na_action, kind.family)

    training, target = kind.learn(frame, names, encode, positive)
    loss = None if loss is None else one_of("loss", loss, LOSSES)
    return training, target.with_loss(loss, training.table.targets[0].values)
