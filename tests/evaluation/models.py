"""A population of customers, and a model of each of its targets."""

import functools

import numpy as np

from tests.helpers import keeping, normals

FEATURES = ["x0", "x1", "shop"]


def customers(n, seed, shift=0.0):
    """Rounded, so that scores tie. ``shift`` moves the outcomes, and not the features."""
    X, rng = normals(n, 2, seed)
    X = X.round(1).assign(shop=rng.choice(list("abc"), n, p=[0.6, 0.3, 0.1]))
    score = 1.5 * X["x0"] + X["x1"] + (X["shop"] == "b") + shift + rng.logistic(size=n)
    return X.assign(
        y=np.where(score > 2, "yes", "no"),
        grade=np.array(["low", "middle", "top"])[np.digitize(score, [0, 2])],
        amount=score,
        weeks=np.ceil(10 * np.minimum(np.exp(-score / 2), censoring := rng.exponential(size=n))),
        left=np.exp(-score / 2) < censoring,
        w=rng.exponential(size=n),
    )


@functools.cache
def fitted(target, **options):
    train = customers(1500, 0)
    options |= (
        {"event": "left"} if target == "weeks" else {"estimate": target == "y" and not options}
    )
    columns = [*FEATURES, target, *filter(list(train).__contains__, options.values())]
    return keeping(FEATURES, train[columns], target, **options).fit(train[columns])
