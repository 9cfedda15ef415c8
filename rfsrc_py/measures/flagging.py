"""What flagging some rows of two classes achieves."""

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.measures.metrics import ratio


def cut_measures(
    found: Floats, flagged: Floats, positive: float, total: float
) -> dict[str, Floats]:
    """From the weight of the positive rows that each cut flags, and of all the rows that it does;
    and the weight of the positive rows, and of all."""
    share = flagged / total
    recall = ratio(found, np.asarray(positive))
    precision = ratio(found, flagged)
    return {
        "flagged": share,
        "recall": recall,
        "precision": precision,
        "lift": ratio(recall, share),
    }


def net_benefit(
    is_positive: Mask, chance: Floats, weights: Floats, thresholds: Floats
) -> pd.DataFrame:
    """The decision curve: true positives less false ones at the threshold's odds,
    for each row. It is given for the model, and for flagging every row. ``thresholds`` rise."""
    reached = np.searchsorted(thresholds, chance, "right")
    odds = thresholds / (1 - thresholds)

    def flagged_shares(among: Mask) -> Floats:
        """First with every row flagged, and then at each threshold."""
        sums = np.bincount(reached, weights * among, len(thresholds) + 1)
        return np.asarray(np.cumsum(sums[::-1])[::-1] / weights.sum())

    hits = flagged_shares(is_positive)
    alarms = flagged_shares(~is_positive)
    benefits = {"model": hits[1:] - odds * alarms[1:], "flag_all": hits[0] - odds * alarms[0]}
    return pd.DataFrame(benefits, pd.Index(thresholds, name="threshold"))
