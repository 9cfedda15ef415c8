"""``keep``, ``column_groups``, ``min_features`` and ``max_features``, over any rule's decision."""

from dataclasses import replace

import numpy as np

from rfsrc_py.selection.choice.study import KEPT, Decision, Ranking, Study


def bounded(decision: Decision, ranking: Ranking, study: Study) -> Decision:
    """Add the shallowest of the rest, or drop the deepest, until the bounds are met.

    A group of columns is never split, so it can leave the size short of ``min_features``.
    """
    keep = decision.keep.copy()
    forced = study.inputs.keep
    settings = study.settings
    why = list(decision.why) or [KEPT if kept else "not selected" for kept in keep]
    least = settings.min_features or 0
    most = settings.max_features or len(keep)
    place = np.argsort(ranking.order)
    acted = list[str]()
    units = sorted(map(list, study.inputs.units), key=lambda unit: place[unit].min())

    def change(columns: list[int], kept: bool, argument: str, words: str) -> None:
        acted.extend(argument for column in columns if keep[column] != kept)
        for column in columns:
            keep[column] = kept
            why[column] = words

    change(forced, True, "keep", f"{KEPT}, as asked")
    for unit in (unit for unit in units if keep[unit].any()):
        change([c for c in unit if not keep[c]], True, "column_groups", f"{KEPT} with its group")
    for unit in reversed(units):
        if keep.sum() > most and keep[unit].any() and set(unit).isdisjoint(forced):
            change(unit, False, "max_features", "left out to meet max_features")
    for unit in units:
        if keep.sum() < least and not keep[unit].any() and keep.sum() + len(unit) <= most:
            change(unit, True, "min_features", f"{KEPT} to reach min_features")
    reason = decision.reason
    if acted:
        reason += f" That selection was then changed to meet {' and '.join(dict.fromkeys(acted))}."
    return replace(decision, keep=keep, why=why, reason=reason)
