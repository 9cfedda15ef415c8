"""``keep``, ``column_groups``, ``min_features`` and ``max_features``, over any rule's decision."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rfsrc_py.core.arrays import Ints, Mask
from rfsrc_py.selection.data import CUT, KEPT
from rfsrc_py.selection.rules.base import Decision, Rule


def within_budget(decision: Decision, budget: int) -> Mask:
    """What a bounded decision keeps if there is room for only so many features. A group that does
    not fit is passed over, and its room goes to the units after it."""
    if decision.keep.sum() <= budget:
        return decision.keep
    keep = np.zeros_like(decision.keep)
    for unit in decision.order:
        if keep.sum() + len(unit) <= budget:
            keep[list(unit)] = True
    return keep


def _in_order(units: Iterable[Sequence[int]], columns: Iterable[int]) -> list[tuple[int, ...]]:
    """The units that these columns are in, each where its first one is."""
    unit_of = {column: tuple(unit) for unit in units for column in unit}
    return list(dict.fromkeys(unit_of[column] for column in columns))


def bounded(decision: Decision, by_depth: Ints, rule: Rule) -> Decision:
    """Meet the bounds, by the decision's order or else ``by_depth``. The result has a whole order.

    A group of columns is never split, so it can leave the size short of ``min_features``.
    """
    keep = decision.keep.copy()
    forced = rule.constraints.keep
    options = rule.options
    why = list(decision.why) or [KEPT if kept else "not selected" for kept in keep]
    least = options.min_features or 0
    most = options.max_features or len(keep)
    acted = list[str]()
    units = _in_order(rule.constraints.units, by_depth)

    def add(columns: Sequence[int], argument: str, words: str) -> None:
        acted.extend(argument for column in columns if not keep[column])
        for column in columns:
            keep[column] = True
            why[column] = words

    add(forced, "keep", f"{KEPT}, as asked")
    for unit in (unit for unit in units if keep[list(unit)].any()):
        add([c for c in unit if not keep[c]], "column_groups", f"{KEPT} with its group")
    preferred = [*forced, *(column for unit in decision.order for column in unit)]
    order = _in_order(units, [*preferred, *by_depth[keep[by_depth]]])
    uncut = keep.copy() if decision.uncut is None else keep | decision.uncut
    keep = within_budget(replace(decision, keep=keep, order=order), most).copy()
    for unit in units:
        for column in unit:
            if uncut[column] and not keep[column]:
                why[column] = CUT if len(unit) == 1 else f"{CUT}, with its group"
            elif keep[column] and not uncut[column]:
                why[column] = f"{KEPT} in the room that a group left"
    for unit in units:
        if keep.sum() < least and not keep[list(unit)].any() and keep.sum() + len(unit) <= most:
            add(unit, "min_features", f"{KEPT} to reach min_features")
            order = _in_order(units, [column for each in [*order, unit] for column in each])
    reason = decision.reason
    if acted:
        reason += f" That selection was then changed to meet {' and '.join(dict.fromkeys(acted))}."
    if cut := np.sum(uncut & ~keep):
        reason += f" Of those {uncut.sum()}, {cut} had to be cut to meet max_features={most}."
    return replace(decision, keep=keep, why=why, reason=reason, order=order, uncut=uncut)
