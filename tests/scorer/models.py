"""A model of every kind, on columns of every kind whose names and levels are awkward."""

import functools

import numpy as np
import pandas as pd

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from tests.helpers import keeping

KINDS = ["two", "two forest", "three", "three forest", "amount", "survival", "survival forest"]
KINDS += ["claims", "claims forest", "rfq", "omitting"]


def table(n, seed, levels=40):
    rng = np.random.default_rng(seed)
    wide = rng.integers(levels, size=n)
    seconds = rng.integers(0, 99, n) * 43_200
    frame = pd.DataFrame(
        {
            'x"; DROP': rng.integers(-30, 30, n) / 7,
            "it's": [f"w'{code}\"\\" for code in wide],
            "code": rng.choice(["007", "012"], n),
            "rank": pd.Categorical.from_codes(rng.integers(0, 4, n), list("SMLX"), ordered=True),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(seconds, unit="s"),
            "flag": rng.random(n) < 0.5,
        }
    )
    score = frame.iloc[:, 0] / 2 + wide % 3 + frame["rank"].cat.codes / 2 + seconds / 2e6
    score += frame["flag"] + (frame["code"] == "007") + rng.normal(size=n)
    # The first three columns have enough gaps to learn from, and the next two have too few.
    return frame.mask(rng.random(frame.shape) < [0.15, 0.1, 0.1, 0.02, 0.02, 0]), score


@functools.cache
def model_of(kind):
    X, score = table(400, 0)
    two = np.where(score > 5, "y'es", "no")
    with held_warnings():
        if kind in ("rfq", "omitting"):
            policy = "na.omit" if kind == "omitting" else "na.separate"
            return rf.imbalanced("y", X.assign(y=two), ntree=12, na_action=policy, seed=1).scorer()
        targets = {"two": two, "three": pd.qcut(score, 3, list("abc")), "amount": score * 1e5}
        targets["claims"] = (score - 4).clip(0) * 1e3
        y = targets.get(kind.split()[0], np.exp(-score))
        event = X["flag"] | (score > 2) if "survival" in kind else None
        return keeping(list(X), X, y, event=event).fit(X, y, ntree=12 if "forest" in kind else None)


def new_rows():
    """With both kinds of gaps, training values and an unseen level."""
    rows = table(120, 1, levels=41)[0]
    rows.loc[:5, ["rank", "day"]] = None
    return rows
