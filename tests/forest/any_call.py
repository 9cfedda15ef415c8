"""Run in a process of its own: python -m tests.forest.any_call EXAMPLES

Every call must end in a result that makes sense, or in one of our errors. It prints how often each
function gave a result, and how often it refused.
"""

import itertools
import json
import re
import sys
import warnings
from collections import Counter

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from matplotlib.figure import Figure

import rfsrc_py as rf
from tests.frames import USABLE_VALUES, frames

FORMULAS = {
    "classes": "target ~ . - amount - status",
    "quantity": "amount ~ . - target - status",
    "survival": "Surv(amount, status) ~ . - target",
    "risks": "Surv(amount, status) ~ . - target",
    "mixed": "Multivar(target, amount) ~ . - status",
    "quantities": "Multivar(status, amount) ~ . - target",
    "unsupervised": "Unsupervised() ~ . - target - status",
}
GROWING = [
    {"save_memory": True, "nodesize": 1},
    {"bootstrap": "none", "nodesize": 1},
    {"samptype": "swr", "use_uno": False, "importance": True, "block_size": 2},
    {"splitrule": "random", "distance": "oob", "forest_wt": "all", "case_depth": True},
    {"splitrule": "custom", "var_used": "by.tree", "split_depth": "by.tree", "nodesize": 1},
    {"splitrule": "mahalanobis", "ytry": 1, "nodesize": 1},
    {"nimpute": 2, "nodedepth": 0},
    {"forest": False},
]
PREDICTING = [
    {"importance": "permute", "csv": True},
    {"importance": "random.joint", "get_tree": [1, 3]},
    {"proximity": True, "distance": True, "forest_wt": True},
    {"proximity": "hybrid", "distance": "hybrid", "na_action": "na.impute"},
    {"membership": True, "ptn_count": 2, "case_depth": True},
    {"var_used": "all.trees"},
    {"outcome": "test", "membership": True},
    {"outcome": "test", "importance": True, "na_action": "na.impute"},
    {"na_action": "na.random", "block_size": 1},
    {"cse": True, "perf_type": "brier", "rfq": True},
]
APART = [{"mf_q": 0.5, "max_iter": 1}, {"blocks": 2}]  # these start a worker, and so are rare
BY_ROW = """predicted predicted_oob class_ yvar survival cif membership proximity distance forest_wt
case_depth split_depth ptn_membership""".split()
SHARES = "survival cif proximity distance".split()
succeeded = Counter()
refused = Counter()
seeds = itertools.count()


def check_results(result, index):
    for name in BY_ROW:
        if (value := getattr(result, name)) is not None:
            assert value.index.equals(index), name
            assert name not in SHARES or not ((value < -1e-9) | (value > 1 + 1e-9)).any(
                axis=None
            ), name
    if result.class_ is not None:
        votes = result.predicted.dropna()
        labels = result.class_.dropna()
        np.testing.assert_allclose(votes.sum(axis=1), 1)
        assert len(labels) == len(votes)
        assert set(labels) <= set(votes.columns)
    if result.survival is not None:
        assert not (result.survival.diff(axis=1) > 1e-9).any(axis=None)
    if (error := result.err_rate) is not None:
        assert not np.any(np.asarray(error) < 0)
        np.testing.assert_array_equal(error, result.err_curve.iloc[-1])
    assert re.search(r"trees: +\d|<Forest of", repr(result)) or error is None, repr(result)


def attempt(function, *arguments, rows=None, **options):
    """``rows`` are those that a Forest or a Prediction must have a result for."""
    try:
        found = function(*arguments, **options)
    except rf.RfsrcError as error:
        # Our own refusals are whole sentences. R's errors come as R words them.
        assert isinstance(error, rf.RError) or re.search(r"\w \w.*[.?]$", str(error), re.S), error
        refused[function.__name__] += 1
        return None
    succeeded[function.__name__] += 1
    if rows is not None:
        check_results(found, rows.index)
    return found


def axes():
    return Figure().add_subplot()


def examine(result):
    for function in (rf.get_mv_predicted, rf.get_mv_error, rf.get_mv_vimp, rf.get_mv_csvimp):
        attempt(function, result)
    for function in (rf.get_mv_cserror, rf.get_brier_survival, rf.get_auct_survival, rf.get_pr_auc):
        attempt(function, result)


def ask(forest, frame, choose):
    name = choose(forest.xvar_names)
    other = choose(forest.xvar_names)
    examine(forest)
    for options in (
        choose(PREDICTING),
        choose(PREDICTING),
        {"marginal_xvar": [name], "proximity": True},
    ):
        newdata = choose([frame, frame, None, frame.drop(columns=["target", "amount"])])
        rows = frame[1:] if newdata is None else frame
        if prediction := attempt(forest.predict, newdata, rows=rows, **options):
            examine(prediction)
    if scorer := attempt(forest.scorer):
        if ours := attempt(scorer.predict, frame):
            np.testing.assert_allclose(ours.predicted, forest.predict(frame).predicted, atol=1e-10)
    held = {"partial_xvar2": [other], "partial_values2": frame[other][:1]} if other != name else {}
    attempt(rf.partial, forest, name, oob=choose([True, False]), **held)
    attempt(rf.partial, forest, name, frame[name], partial_type="chf")
    if (tree := attempt(rf.get_tree, forest, 2, ensemble=choose([True, False]))) is not None:
        below = tree[1:].groupby("parent", observed=True)["n"].sum()
        assert below.tolist() == tree["n"][tree["feature"].notna()].tolist()
    if (importance := attempt(rf.vimp, forest, newdata=frame)) is not None:
        assert importance.index.tolist() == forest.xvar_names
    extra = choose(["performance", "joint", "bootstrap", "performance_only"])
    attempt(rf.subsample, forest, B=2, subratio=0.8, **{extra: True})
    attempt(rf.plot_variable, forest, [name], [axes()], partial=choose([True, False]), granule=2)
    attempt(choose([rf.plot_survival, rf.plot_error_curve]), forest, axes())
    attempt(rf.plot_tree, forest, 1, axes())
    if forest.class_ is not None:
        for function in (rf.get_auc, rf.get_brier_error, rf.get_logloss, rf.get_confusion):
            attempt(function, forest.yvar, forest.predicted_oob)
        attempt(rf.get_misclass_error, forest.yvar, forest.class_oob)
        attempt(rf.get_pr_curve, forest)
        attempt(rf.get_bayes_rule, forest.predicted_oob)
    elif forest.time_interest is not None:
        attempt(rf.get_cindex, forest.yvar["amount"], forest.yvar["status"], forest.predicted_oob)


def learn_and_cluster(frame, formula, choose):
    role = choose([{}, {"formula": formula}, {"supervised_formula": formula}])
    small = {"ntree": 3, "full_sweep_options": {"ntree": 4}, "seed": 1}
    if imputer := attempt(rf.impute_learn, data=frame[1:], target_mode="all", **role, **small):
        if (filled := attempt(imputer.predict, frame)) is not None:
            assert filled.mask(frame.isna()).equals(frame.mask(frame.isna()))
        if found := attempt(rf.impute_ood, imputer, frame, return_reconstruction=True):
            assert found.score.dropna().between(0, 1).all()
    how = {"method": choose(["sid", "sh", "sh2", "unsupv"]), "na_action": "na.separate"}
    if found := attempt(rf.sidClustering, frame, k=2, ntree=5, reduce=False, seed=1, **how):
        assert set(found.clustering) == {1, 2}


@settings(
    max_examples=int(sys.argv[1]) if __name__ == "__main__" else 1,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(frames(USABLE_VALUES))
def run(frame):
    seed = next(seeds)
    rng = np.random.default_rng(seed)
    row = np.arange(len(frame))

    def choose(choices):
        return choices[rng.integers(len(choices))]

    kind = list(FORMULAS)[seed % len(FORMULAS)]
    # The first forest of each kind is a plain one, so that no function is reached only by luck.
    is_plain = seed < len(FORMULAS)
    policy = "na.separate" if is_plain else choose(["na.omit", "na.impute", "na.separate"])
    amount = np.where(row == choose([2, 99]), np.nan, 1.5**row)
    frame = frame.assign(amount=amount, status=row % (2 if kind == "survival" else 3))
    print(kind, policy, seed, file=sys.stderr, flush=True)  # in case of a crash
    formula = FORMULAS[kind]
    shared = {"seed": 1, "na_action": policy}
    if seed % 4 == 3:
        grower = rf.rfsrc_fast
        options = {"forest": True}
    else:
        grower = rf.rfsrc
        options = {} if is_plain else choose(GROWING)
    if forest := attempt(grower, formula, frame[1:], rows=frame[1:], ntree=6, **shared, **options):
        ask(forest, frame, choose)
    attempt(rf.holdout_vimp, formula, frame, ntree=40, block_size=2, **shared)
    attempt(
        choose([rf.tune, rf.tune_nodesize]),
        formula,
        frame,
        nodesize_try=[1, 2],
        ntree_try=3,
        **shared,
    )
    how = choose([{}, {"fast": True}, {"nimpute": 1}, {"restore_integer": False}] * 9 + APART)
    if (
        filled := attempt(rf.impute, choose([None, formula]), frame, ntree=3, seed=1, **how)
    ) is not None:
        assert filled.dtypes.equals(frame.dtypes)
        assert filled.mask(frame.isna()).equals(frame.mask(frame.isna()))
    learn_and_cluster(frame, formula, choose)
    method = choose(["exchangeable", "forest"])
    if forest := attempt(rf.quantreg, formula, frame[1:], ntree=9, method=method, **shared):
        for result in filter(
            None, [forest, attempt(rf.quantreg, object=forest, newdata=frame, method=method)]
        ):
            for function in (
                rf.get_quantile,
                rf.get_quantile_stat,
                rf.get_quantile_crps,
                rf.get_pinball_error,
            ):
                attempt(function, result)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run()
    print(json.dumps([succeeded, refused]))
