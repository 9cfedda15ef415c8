"""``keep``, ``min_features`` and ``max_features``, laid over any rule's decision."""

from dataclasses import replace

import numpy as np

from rfsrc_py.selection.study import KEPT, Decision, Ranking, Study


def bounded(decision: Decision, ranking: Ranking, study: Study) -> Decision:
    """Add the shallowest of the rest, or drop the deepest, until the bounds are met."""
    keep, forced, settings = decision.keep.copy(), study.inputs.keep, study.settings
    why = list(decision.why) or [KEPT if kept else "not selected" for kept in keep]
    keep[forced] = True
    short = max((settings.min_features or 0) - keep.sum(), 0)
    over = max(keep.sum() - (settings.max_features or len(keep)), 0)
    added = [c for c in ranking.order if not keep[c]][:short]
    cut = [c for c in ranking.order[::-1] if keep[c] and c not in forced][:over]
    keep[added], keep[cut] = True, False
    for columns, words in [
        (forced, f"{KEPT}, as asked"),
        (added, f"{KEPT} to reach min_features"),
        (cut, "left out to meet max_features"),
    ]:
        for column in columns:
            why[column] = words
    reason = decision.reason
    if not np.array_equal(keep, decision.keep):
        asked = {
            "keep": not decision.keep[forced].all(),
            "min_features": added,
            "max_features": cut,
        }
        names = " and ".join(name for name, acted in asked.items() if acted)
        reason += f" That choice was then changed to meet {names}."
    return replace(decision, keep=keep, why=why, reason=reason)
