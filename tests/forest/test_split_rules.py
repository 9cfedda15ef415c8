"""R's first split against the best one by brute force, for each rule but 'random', which has none.

R must find it, or else we must warn. On a version that we test, we must not warn otherwise.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge.installation import TESTED_ENGINES
from tests.forest import split_rules as rules
from tests.helpers import engine_version

ROWS = 307
# A large node has each row this many times. That is far quicker than a large table.
COPIES = {"number": 1, "category": 1, "large": 500}
SURVIVAL = "Surv(y, status) ~ ."
TWO_TARGETS = "Multivar(y, z) ~ ."


def predictors(seed, kind):
    """Three columns of about equal strength, so that only the right rule finds the best split;
    and how they drive two targets."""
    rng = np.random.default_rng(seed)
    codes = rng.integers(0, 4 if kind == "large" else 5, (ROWS, 3))
    effects = rng.normal(size=(2, 3, 5))
    X = pd.DataFrame(codes, columns=["a", "b", "c"])
    if kind == "category":
        X["a"] = X["a"].astype("category")
    return X, effects[:, np.arange(3), codes].sum(axis=2), rng


def classes(drive, rng, cuts=(2.5,)):
    return pd.Categorical(np.digitize(drive - drive.mean() + rng.logistic(size=len(drive)), cuts))


def survival(drive, rng, causes=1, censored=True):
    """In a few whole numbers, so that many events are tied."""
    n = len(drive[0])
    times = [rng.exponential(size=n) * np.exp(each.mean() - each) for each in drive[:causes]]
    times = np.array([rng.exponential(3, n) if censored else np.full(n, np.inf), *times])
    return {"y": np.ceil(2 * times.min(axis=0)).clip(max=12), "status": times.argmin(axis=0)}


def quantity(drive, rng):
    return drive + rng.normal(size=len(drive))


TARGETS = {
    "two classes": lambda drive, rng: {"y": classes(drive[0], rng)},
    "three classes": lambda drive, rng: {"y": classes(drive[0], rng, (2, 3))},
    "quantity": lambda drive, rng: {"y": quantity(drive[0], rng)},
    "amount": lambda drive, rng: {"y": np.maximum(quantity(drive[0] - drive[0].mean(), rng), 2)},
    "survival": survival,
    "uncensored": lambda drive, rng: survival(drive, rng, censored=False),
    "competing risks": lambda drive, rng: survival(drive, rng, causes=2),
    "two quantities": lambda drive, rng: dict(zip("yz", (quantity(d, rng) for d in drive))),
    "two labels": lambda drive, rng: dict(zip("yz", (classes(d, rng) for d in drive))),
    "mixed": lambda drive, rng: {
        "y": classes(drive[0], rng, [0]),
        "z": quantity(drive[1] / 4, rng),
    },
}


class Case(NamedTuple):
    rule: str
    target: str
    definition: object
    wrong: tuple = ()  # the kinds of table on which R is
    kinds: tuple = ("number", "category", "large")


EVERY_KIND = Case._field_defaults["kinds"]
ONLY_SMALL = ("number", "category")  # R takes minutes on a large table
# Copying every row changes which split these find best.
BY_SIZE = rules.quantile, rules.adaptive_quantile, rules.logrank, rules.gray
CASES = [
    Case("gini", "two classes", rules.gini, wrong=("large",)),
    Case("gini", "three classes", rules.gini, wrong=("large",)),
    Case("custom", "two classes", rules.gini),
    Case("custom", "three classes", rules.gini),
    Case("auc", "two classes", rules.auc, wrong=("category",)),
    Case("auc", "three classes", rules.auc, wrong=("category",)),
    Case("entropy", "two classes", rules.entropy, wrong=EVERY_KIND),
    Case("mse", "quantity", rules.mse),
    Case("custom", "quantity", rules.mse),
    Case("quantile.regr", "quantity", rules.quantile),
    Case("quantile.regr", "amount", rules.quantile, wrong=("large",)),
    Case("la.quantile.regr", "quantity", rules.adaptive_quantile),
    Case("la.quantile.regr", "amount", rules.adaptive_quantile, wrong=("large",)),
    Case("logrank", "survival", rules.logrank, wrong=("large",)),
    Case("custom", "survival", rules.logrank, wrong=("large",)),
    Case("logrankscore", "survival", rules.logrank_score, wrong=ONLY_SMALL, kinds=ONLY_SMALL),
    Case("bs.gradient", "uncensored", rules.brier_gradient),
    Case("logrank", "competing risks", rules.logrank),
    Case("logrankCR", "competing risks", rules.gray),
    Case("custom", "competing risks", rules.gray),
    Case("mv", "two quantities", rules.composite),
    Case("mv", "two labels", rules.composite, wrong=("large",)),
    Case("mv", "mixed", rules.composite, wrong=EVERY_KIND),
    Case("mahalanobis", "two quantities", rules.mahalanobis),
]


def first_splits(formula, data, copies, ntree=1, **options):
    """For each tree, the rows on one side of its split; and whether we warned of the rule."""
    stumps = {"ntree": ntree, "nodedepth": 1, "nsplit": 0, "mtry": np.inf, "nodesize": 1}
    every_row = {"bootstrap": "by.user", "samp": np.full((len(data), ntree), copies)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        forest = rf.rfsrc(formula, data, membership=True, seed=1, **stumps | every_row | options)
    leaves = forest.membership.to_numpy().T
    return leaves == leaves[:, :1], any(" rule" in str(each.message) for each in caught)


def trial(case, kind, seed):
    """Whether R found a best split of one table, and whether we warned."""
    X, drive, rng = predictors(seed, kind)
    targets = pd.DataFrame(TARGETS[case.target](drive, rng))
    formula = SURVIVAL if "status" in targets else TWO_TARGETS if "z" in targets else "y ~ ."
    [left], warned = first_splits(formula, X.join(targets), COPIES[kind], splitrule=case.rule)
    node = np.repeat(np.arange(ROWS), COPIES[kind] if case.definition in BY_SIZE else 1)
    y = targets if case.rule == "mv" else targets.to_numpy(float).squeeze()[node]
    worths = [case.definition(y, s[node]) for name in X for s in rules.every_split(X[name])]
    return case.definition(y, left[node]) == pytest.approx(max(worths), rel=1e-9), warned


def check(trials, is_wrong):
    found, warned = np.array(trials).T
    assert (found | warned).all()
    if engine_version() in TESTED_ENGINES:
        assert found.all() != is_wrong
        assert warned.any() == is_wrong


@pytest.mark.parametrize(
    "case, kind",
    [
        pytest.param(case, kind, id=f"{case.rule}-{case.target}-{kind}")
        for case in CASES
        for kind in case.kinds
    ],
)
def test_the_first_split_is_the_best_or_there_is_a_warning(case, kind):
    seeds = range(3 if kind == "large" else 8)
    check([trial(case, kind, seed) for seed in seeds], kind in case.wrong)


@pytest.mark.parametrize("kind", ["number", "category", "large"])
@pytest.mark.parametrize("ends_in_a_constant", [False, True])
def test_the_first_split_without_a_target(kind, ends_in_a_constant):
    """A column is judged by another that is drawn at random, so either column's best will do."""
    trials = []
    for seed in range(4):
        X, drive, rng = predictors(seed, kind)
        X = pd.DataFrame({"u": classes(drive[0], rng, (2, 3)), "v": classes(drive[0], rng, (1, 2))})
        X = X.astype(int) if kind == "number" else X
        bests = [
            max(rules.every_split(X[name]), key=lambda s: rules.composite(X.drop(columns=name), s))
            for name in X
        ]
        data = X.assign(constant=0) if ends_in_a_constant else X
        splits, warned = first_splits(None, data, COPIES[kind], ntree=10)
        trials += [
            (any(np.array_equal(best == best[0], left) for best in bests), warned)
            for left in splits
            if not left.all()
        ]
    check(trials, kind == "large" or not ends_in_a_constant)
