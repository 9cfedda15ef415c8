"""The topics of R's help pages, in Python. tests/r/examples.R has the same cases in plain R.

The pages for rfsrc, imbalanced, predict, max.subtree, vimp and subsample have 51 blocks. ``PAGES``
has a case for 48 of them, on the same tables with fewer trees. Of the others, one clusters, as
``OTHERS`` does; one needs the package pec; and one is about unseen categories, where we differ.
"""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version

import rfsrc_py as rf
from rfsrc_py.bridge.session import call
from tests.helpers import assert_close, run_r

pytestmark = pytest.mark.filterwarnings("ignore::rfsrc_py.RfsrcWarning")
SURVIVAL = "Surv(time, status) ~ ."
DAYS = "Surv(days, status) ~ ."
PAGES = {}
OTHERS = {}
# Of randomForestSRC, for the cases that use something that 3.6.0 lacks.
FIRST_VERSION = {"scores over time": "3.7.0"}
FIRST_VERSION |= dict.fromkeys(["hybrid", "concordance", "quantiles", "three methods"], "3.6.1")
FIRST_VERSION |= dict.fromkeys(
    ["learnt imputation", "out of distribution", "imputer of factors", "supervised imputer"],
    "3.9.0",
)


def is_too_new(name):
    return Version(call("versions")["randomForestSRC"][0]) < Version(FIRST_VERSION.get(name, "0"))


def case(name, group=PAGES):
    return lambda function: group.setdefault(name, function)


@pytest.fixture(scope="module")
def r_side(tmp_path_factory):
    run_r("examples.R", folder := tmp_path_factory.mktemp("examples"))
    numbers = {}
    for line in (folder / "numbers.tsv").read_text().splitlines():
        name, *values = line.split("\t")
        numbers.setdefault(name, []).append(list(map(float, values)))
    files = [path for path in folder.iterdir() if not path.suffix]
    d = SimpleNamespace(**{path.name: rf.read_table(path, verbose=False) for path in files})
    d.whole = d.breast.dropna()
    d.clear = d.air.dropna()
    return d, numbers


def grow(formula, data, f=rf.rfsrc, **options):
    return f(formula, data, **{"ntree": 20, "seed": -1} | options)


def fit(data, **options):
    return grow("status", data, rf.imbalanced, **options)


def measures(*arguments, **options):
    return rf.get_imbalanced_performance(*arguments, **options)[["sens", "spec", "gmean", "auc"]]


def interval(forest, **options):
    return rf.subsample(forest, B=4, **options)[["lower", "upper"]]


def permuted(*arguments, **options):
    return grow(*arguments, importance="permute", block_size=1, **options)


def codes(table):
    """As R's data.matrix."""
    return pd.DataFrame(table).apply(lambda c: c.cat.codes + 1 if c.dtype == "category" else c)


def leaves(*arguments, **options):
    tree = rf.get_tree(*arguments, **options)
    return tree[tree["feature"].isna()][["n", "value"]].map(lambda value: round(value, 2))


def kept(table):
    """R has no row where we have a missing one."""
    return table.dropna(how="all") if table.ndim == 2 else table.dropna()


@case("survival")
def _(d):
    o = grow(SURVIVAL, d.veteran, block_size=1)
    brier = rf.get_brier_survival(o)
    yield from (o.err_curve, o.survival_oob, brier.brier_score.reset_index())
    yield from (brier.crps, brier.crps_std)
    tuned = rf.tune_nodesize(SURVIVAL, d.veteran, nodesize_try=[2, 9, 20], ntree_try=9, seed=-1)
    yield from (tuned.results, tuned.optimal["nodesize"])
    yield grow(DAYS, d.pbc, splitrule="random", nodesize=1, save_memory=True).err_rate


@case("scores over time", OTHERS)
def _(d):
    o = grow(SURVIVAL, d.veteran, block_size=1)
    yield rf.get_brier_survival(o, conf_int=True).brier_score.reset_index()
    yield rf.get_auct_survival(o, conf_int=True).reset_index()


@case("trees")
def _(d):
    yield leaves(grow(SURVIVAL, d.veteran), 3)
    yield leaves(grow("Species", d.iris), 5, target="virginica")
    yield leaves(grow("mpg", d.cars), 2, ensemble=True)


@case("importance")
def _(d):
    yield grow("Species", d.iris, importance=True, perf_type="brier").importance
    yield rf.vimp(grow("Species", d.iris))
    yield grow("Species", d.iris, rf.holdout_vimp, ntree=200)
    yield grow("Species", d.iris, rf.holdout_vimp, ntree=200, perf_type="brier")


@case("intervals")
def _(d):
    return interval(grow("Ozone", d.air)), grow("Ozone", d.air, rf.holdout_vimp, ntree=200)


@case("imputation")
def _(d):
    yield grow(DAYS, d.pbc, na_action="na.impute").predicted_oob
    yield grow(DAYS, d.pbc, na_action="na.impute", nimpute=3).predicted_oob
    yield grow(DAYS, d.pbc, rf.impute, splitrule="random")


@case("competing risks")
def _(d):
    yield grow(SURVIVAL, d.wihs, nsplit=3).cif_oob
    yield rf.max_subtree(grow(SURVIVAL, d.liver)).order
    for cause in ([1, 0], [0, 1]):
        yield grow(
            SURVIVAL, d.liver, splitrule="logrankCR", cause=cause, importance=True
        ).importance


@case("regression")
def _(d):
    o = grow("Ozone", d.air, na_action="na.impute")
    yield from (o.predicted_oob, rf.partial(o, "Wind", [5, 9, 14]))
    [ax] = rf.plot_variable(grow("mpg", d.cars), "disp", partial=True)
    yield ax.lines[0].get_xydata()


@case("own bootstrap")
def _(d):
    counts = np.add.outer(np.arange(1, 33), np.arange(1, 7)) % 4
    yield grow("mpg", d.cars, bootstrap="by.user", samp=counts, ntree=6).predicted_oob


@case("classification")
def _(d):
    return grow("Species", d.iris).predicted_oob, grow("status", d.breast, block_size=1).err_curve


@case("many variables")
def _(d):
    filled = rf.impute(data=d.housing, fast=True, ntree=20, seed=-1)
    shallow = grow("SalePrice", filled, nodedepth=2, var_used="all.trees", mtry=np.inf, nsplit=100)
    used = shallow.var_used
    return (
        codes(filled),
        used,
        grow("SalePrice", filled[["SalePrice", *used.index[used >= 1]]]).err_rate,
    )


@case("imbalanced classes")
def _(d):
    sizes = d.whole.groupby("status", observed=True)["status"].transform("size")
    yield measures(grow("status", d.whole, case_wt=1 / sizes, sampsize=2 * sizes.min()))
    yield from (measures(fit(d.whole, method="brf")), measures(fit(d.whole)))


@case("mahalanobis")
def _(d):
    o = grow("Multivar(lstat, nox) ~ .", d.boston, importance=True, splitrule="mahal")
    yield rf.get_mv_vimp(o, standardize=True)
    yield from (rf.get_mv_predicted(o), rf.get_mv_error(o, standardize=True))
    sigma = d.boston[["nox", "lstat"]].cov()
    yield grow(["lstat", "nox"], d.boston, splitrule="mahalanobis", sigma=sigma).predicted_oob


@case("mixed targets")
def _(d):
    o = grow(rf.get_mv_formula(d.mice.columns[:4]), d.mice, importance=True)
    return rf.get_mv_vimp(o, standardize=True), o.predicted_oob, o.outcome("genotype").err_rate


@case("target weights")
def _(d):
    yield grow(["mpg", "hp", "qsec"], d.cars, ytry=2, yvar_wt=[1e-6, 0.5, 0.5]).err_rate


@case("custom splitting")
def _(d):
    yield grow("mpg", d.cars, splitrule="custom").predicted
    yield grow("Species", d.iris, splitrule="custom1").predicted
    yield grow(SURVIVAL, d.wihs, nsplit=3, splitrule="custom1").predicted


@case("three methods")
def _(d):
    yield from (measures(o := fit(d.whole)), rf.get_rfq_threshold(o.yvar))
    yield measures(fit(d.whole, method="brf"), threshold="auto")
    yield measures(fit(d.whole, method="standard"), threshold=0.5)
    yield from (measures(o, threshold="auto"), measures(o, threshold="bayes"))
    yield from (measures(o.yvar, o.predicted_oob["R"]), rf.get_confusion(o.yvar, o.class_oob))


@case("a chosen threshold")
def _(d):
    o = fit(d.whole[::2])
    test = d.whole[1::2]
    yield (best := rf.get_imbalanced_optimize(o, ngrid=501)["threshold"])
    yield from (measures(o.predict(test), threshold=best), o.predict(test[o.xvar_names]).predicted)


@case("blocks")
def _(d):
    o = fit(d.whole, importance="permute", block_size=10)
    yield fit(d.whole, importance="permute", block_size=1).importance["all"]
    yield from (o.importance["all"], interval(o, interval="normal"))


@case("sampling")
def _(d):
    return measures(fit(d.whole, ratio=0.25)), measures(fit(d.whole, fast=True))


@case("train and test")
def _(d):
    p = grow(SURVIVAL, d.veteran[::2]).predict(d.veteran[1::2])
    assert f"{p.err_rate:.5f}"[:-1] in str(p)
    return p.survival, p.err_rate


@case("hybrid")
def _(d):
    p = grow("mpg", d.cars[:24]).predict(d.cars[24:], proximity="hybrid", distance="hybrid")
    assert list(p.proximity.index) == list(range(24, 32))
    assert list(p.distance) == list(range(24))
    return p.proximity, p.distance


@case("restoring")
def _(d):
    p = grow("Ozone", d.clear).predict(proximity=True, var_used="by.tree")
    return p.predicted_oob, p.proximity, p.var_used


@case("missing at test")
def _(d):
    o = grow(DAYS, d.pbc[:312])
    return [o.predict(d.pbc[312:], na_action=how).predicted for how in ("na.impute", "na.random")]


@case("another error")
def _(d):
    yield grow("Species", d.iris).predict(perf_type="brier").err_rate


@case("importance by tree")
def _(d):
    o = grow("mpg", d.cars)
    yield np.transpose([o.predict(get_tree=tree, importance=True).importance for tree in (1, 2, 3)])
    yield from (o.predict(importance=True, block_size=1).importance, rf.vimp(o, block_size=1))


@case("importance from some trees")
def _(d):
    yield grow(DAYS, d.pbc).predict(get_tree=range(1, 13), importance=True).importance


@case("importance by row")
def _(d):
    yield rf.get_mv_csvimp(grow("mpg", d.cars).predict(importance=True, csv=True), standardize=True)


@case("error by row")
def _(d):
    yield rf.get_mv_cserror(
        grow("mpg", d.cars).predict(importance=True, cse=True), standardize=True
    )


@case("probabilities and labels")
def _(d):
    p = grow("status", d.whole[:100]).predict(d.whole[100:])
    return p.predicted, codes(p.class_)


@case("restoring by outcome")
def _(d):
    gappy = grow("Ozone", d.air, na_action="na.impute")
    yield from (grow(DAYS, d.pbc).predict(d.pbc, outcome="test").err_rate, gappy.predict().err_rate)
    yield gappy.predict(d.air, outcome="test").predicted_oob
    yield grow("Species", d.iris).predict(d.iris, outcome="test").err_rate


@case("test outcomes")
def _(d):
    o = grow(DAYS, d.pbc[::2])
    return [kept(o.predict(d.pbc[1::2], outcome=whose).survival) for whose in ("train", "test")]


@case("several targets at test")
def _(d):
    o = grow("cbind(mpg, disp) ~ .", d.cars[:20])
    p = o.predict(d.cars[20:])
    assert "disp" in str(p.outcome("disp"))
    return o.err_rate, p.err_rate, p.outcome("disp").predicted


@case("orders")
def _(d):
    found = rf.max_subtree(grow(SURVIVAL, d.veteran))
    return found.order, found.threshold


@case("conservative")
def _(d):
    o = grow("mpg", d.cars)
    return [d.cars.columns.isin(rf.max_subtree(o, conservative=on).topvars) for on in (False, True)]


@case("kinds of importance")
def _(d):
    yield rf.vimp(o := grow("Species", d.iris), perf_type="brier")
    yield from (rf.vimp(o, importance="permute"), rf.vimp(o, importance="random"))
    yield from (rf.vimp(o, joint=True), rf.vimp(o, ["Sepal.Length", "Petal.Width"], joint=True))


@case("block sizes")
def _(d):
    return rf.vimp(o := grow(DAYS, d.pbc)), rf.vimp(o, importance="permute", block_size=1)


@case("g-mean importance")
def _(d):
    o = grow("status", d.whole)
    return rf.vimp(o, importance="permute"), rf.vimp(o, perf_type="gmean")["all"]


@case("regression importance")
def _(d):
    yield rf.vimp(grow("Ozone", d.air))


@case("importance on new rows")
def _(d):
    yield rf.vimp(grow("Ozone", d.air[::2]), newdata=d.air[1::2])


def by_row(forest, importance):
    return rf.get_mv_csvimp(forest.predict(importance=importance, csv=True), standardize=True)


@case("vimp by row")
def _(d):
    yield by_row(grow("mpg", d.cars), "anti")


@case("joint by row")
def _(d):
    yield by_row(grow("mpg", d.cars), "anti.joint")


@case("joint by row and target")
def _(d):
    yield by_row(grow(["mpg", "cyl"], d.cars), "anti.joint")


@case("regression intervals")
def _(d):
    yield from (interval(o := permuted("Ozone", d.clear)), interval(o, interval="nonparametric"))
    yield interval(o, interval="normal", standardize=False, alpha=0.5)


@case("joint and error intervals")
def _(d):
    o = permuted("Ozone", d.clear)
    both = interval(o, performance=True, joint=True, xvar_names=["Day", "Month"])
    assert list(both.index[-2:]) == ["joint", "err"]
    return both, interval(o, performance_only=True)


@case("intervals by target")
def _(d):
    yield interval(permuted(["Ozone", "Temp"], d.clear), m_target="Temp")


@case("brier intervals")
def _(d):
    yield interval(permuted("status", d.whole, perf_type="brier"))


@case("survival intervals")
def _(d):
    yield interval(permuted(DAYS, d.pbc.dropna()))


@case("double bootstrap")
def _(d):
    yield interval(permuted("Ozone", d.clear), bootstrap=True)


@case("unsupervised", OTHERS)
def _(d):
    o = grow(None, d.cars, distance="oob", proximity=True)
    yield from (
        o.distance,
        o.proximity,
        grow("Unsupervised(3) ~ .", d.iris, distance=True).distance,
    )
    yield rf.max_subtree(o).order


@case("concordance", OTHERS)
def _(d):
    v = d.veteran
    complete = d.pbc.dropna()
    yield rf.get_cindex(v["time"], v["status"], -v["karno"])
    yield rf.get_cindex(v["time"], v["status"], v["age"], v["diagtime"])
    yield rf.get_cindex(d.wihs["time"], d.wihs["status"], grow(SURVIVAL, d.wihs).predicted)
    yield grow(SURVIVAL, v, use_uno=False).err_rate
    p = grow(DAYS, d.pbc).predict(d.pbc)
    yield rf.get_brier_survival(
        p, subset=complete.index[:90], times=[400, 2000]
    ).brier_score.reset_index()


@case("intervals by event", OTHERS)
def _(d):
    found = interval(o := grow(SURVIVAL, d.wihs), subratio=0.5, target=2)
    assert [found.columns.name, interval(o, subratio=0.5).columns.name] == ["event 2", "event 1"]
    yield found


@case("tree outputs", OTHERS)
def _(d):
    kept = {"forest_wt": "oob", "case_depth": True, "split_depth": "by.tree"}
    o = grow("mpg", d.cars, sampsize=lambda n: n / 2, **kept)
    yield from (o.forest_wt, o.case_depth, o.split_depth)
    yield o.predict(d.cars[:5], forest_wt=True, marginal_xvar="wt").forest_wt
    pruned = o.predict(d.cars[:5], ptn_count=2)
    yield np.hstack([pruned.membership, pruned.ptn_membership])
    yield o.predict(importance="permute", importance_xvar=["wt", "hp"]).importance[["wt", "hp"]]
    yield codes(grow("status", d.whole, rfq=True).class_oob)
    yield codes(grow("status", d.whole).predict(d.whole, rfq=True).class_)


@case("partial", OTHERS)
def _(d):
    yield rf.partial(grow("Species", d.iris), "Petal.Width", [2, 0.5])
    held = {"partial_xvar2": "Petal.Width", "partial_values2": 1}
    for oob in (True, False):
        o = grow("Sepal.Length", d.iris)
        yield rf.partial(o, "Species", ["versicolor", "virginica"], oob=oob, **held)
    yield kept(rf.partial(grow(DAYS, d.pbc), "bili", [1, 9], oob=False))
    curve = {
        "partial_type": "cif",
        "partial_time": (o := grow(SURVIVAL, d.wihs)).time_interest[[2, 8]],
    }
    yield rf.partial(o, "ageatfda", [30, 50], oob=False, **curve)
    yield kept(rf.partial(o := grow(DAYS, d.pbc), "bili", [1, 9]))
    yield kept(rf.partial(o, "bili", [1, 9], partial_type="surv", partial_time=[500, 3000]))
    found = rf.partial(
        grow(SURVIVAL, d.wihs), "ageatfda", [30, 50], partial_type="cif", partial_time=2
    )
    assert found.columns[1] == (30, 2, 2)
    assert found.columns.names == ["ageatfda", "event", "time"]
    yield found
    yield rf.partial(
        grow(["mpg", "disp"], d.cars), "wt", [2, 4], m_target="disp", get_tree=range(1, 16)
    )


@case("tune", OTHERS)
def _(d):
    found = rf.tune("mpg", d.cars, nodesize_try=[1, 5], ntree_try=9, max_iter=3, seed=-1)
    return found.results, list(found.optimal.values()), found.rf.predicted_oob


@case("fast", OTHERS)
def _(d):
    yield grow(SURVIVAL, d.veteran, rf.rfsrc_fast).survival_oob
    yield grow("mpg", d.cars, rf.rfsrc_fast, forest=True).predict(d.cars).predicted


@case("missforest", OTHERS)
def _(d):
    yield rf.impute(data=d.air, mf_q=1, ntree=9, max_iter=2, seed=-1)
    yield rf.impute(data=d.air, blocks=2, ntree=9, restore_integer=False, seed=-1)


@case("missforest with a formula", OTHERS)
def _(d):
    yield rf.impute("Temp ~ .", d.air, mf_q=1, ntree=9, max_iter=2, seed=-1)
    yield rf.impute("Temp ~ .", d.air, full_sweep=True, ntree=9, seed=-1)


@case("some outcomes missing at test", OTHERS)
def _(d):
    one, several = (
        grow(formula, d.clear).predict(d.air, na_action="na.impute")
        for formula in ("Ozone", "cbind(Ozone, Temp) ~ .")
    )
    return one.predicted, one.err_rate, rf.get_mv_error(several)


@case("quantiles", OTHERS)
def _(d):
    for method in ("exchangeable", "forest"):
        o = grow("mpg", d.cars[:24], rf.quantreg, method=method)
        p = rf.quantreg(object=o, newdata=d.cars[24:], method=method)
        yield from (rf.get_quantile(o), rf.get_quantile(p, [0.1, 0.9]), rf.get_quantile_stat(p))
        yield from (rf.get_quantile_crps(o), rf.get_pinball_error(p, [0.2, 0.7]))


@case("measures", OTHERS)
def _(d):
    o = grow("Species", d.iris)
    y = d.iris["Species"]
    two = grow("status", d.whole).predicted_oob
    votes = o.predicted_oob
    yield from (rf.get_auc(y, votes), rf.get_brier_error(y, votes))
    yield from (
        rf.get_brier_error(y, votes, normalized=False, vector=True),
        rf.get_logloss(y, votes),
    )
    yield from (rf.get_misclass_error(y, o.class_oob), rf.get_confusion(y, votes))
    yield from (codes(rf.get_bayes_rule(two.round(1))), codes(rf.get_bayes_rule(two, [0.7, 0.3])))
    yield from (rf.get_pr_auc(d.whole["status"], two), rf.get_pr_curve(d.whole["status"], two["R"]))


def monthly(d):
    """The training rows and the new ones."""
    table = d.air.iloc[:, :5].astype({"Month": "category"})
    return table[::2], table[1::2]


def learn(*arguments, **options):
    sweep = {"ntree": 25, "nsplit": 5}
    return rf.impute_learn(*arguments, full_sweep_options=sweep, seed=-1, **options)


def fill(imputer, rows, **options):
    return codes(imputer.predict(rows, max_predict_iter=2, **options))


def scores(found):
    return found.score, found.score_percentile, found.targets_used


@case("learnt imputation", OTHERS)
def _(d):
    training, new = monthly(d)
    imputer = pickle.loads(pickle.dumps(learn(data=training, ntree=25, mf_q=1, max_iter=5)))
    yield fill(imputer, new)
    numbers = new.astype({"Ozone": float, "Solar.R": float})
    yield fill(imputer, numbers, targets="Ozone", restore_integer=False)


@case("out of distribution", OTHERS)
def _(d):
    training, new = monthly(d)
    imputer = learn(data=training, ntree=25, target_mode="all", weight={"Wind": 2, "Month": 1})
    found = rf.impute_ood(imputer, new, return_details=True, return_reconstruction=True)
    yield from scores(found)
    yield from (found.target_score, found.target_delta, codes(found.target_reconstruction))
    spiky = {"aggregate": "weighted.lp", "aggregate_args": {"p": 4}}
    yield from scores(rf.impute_ood(imputer, new, weight={"Ozone": 1, "Temp": 3}, **spiky))


@case("supervised imputer", OTHERS)
def _(d):
    training, new = monthly(d)
    imputer = learn(
        data=training,
        supervised_formula="Temp ~ .",
        supervised_args={"ntree": 50, "nsplit": 5},
        deployment_xvars={"Ozone": ["Wind", "Month"]},
    )
    new = new.drop(columns="Temp")
    return fill(imputer, new), *scores(rf.impute_ood(imputer, new))


@case("imputer of factors", OTHERS)
def _(d):
    factors = dict.fromkeys(["sex", "edema", "stage", "treatment"], "category")
    coded = d.pbc[["days", "status", *factors, "chol"]].astype(factors)
    training = coded[::2]
    imputer = learn(DAYS, training[~training["stage"].isin([1])], ntree=20, target_mode="all")
    found = rf.impute_ood(imputer, coded[1::2])
    assert found.unseen_rows.any()
    return fill(imputer, coded[1::2])[["treatment", "chol"]], found.unseen_rows, *scores(found)


def clusters(*arguments, **options):
    found = rf.sidClustering(*arguments, ntree=50, seed=-1, **options)
    return found.clustering, found.dist


@case("clusters", OTHERS)
def _(d):
    yield from clusters(d.cars, ntree_reduce=200)
    yield from clusters(d.cars, method="sh")
    yield from clusters(d.cars, method="sh2", k=[4, 2])
    yield from clusters(d.cars, method="unsupv", k=3, x_only="am", y_only="mpg", dist_sharpen=False)
    yield from clusters(d.iris[::2], k=3, reduce=False, x_no_sid="Sepal.Width", nodesize=3)
    yield from clusters(d.iris[::2], k=3, ntree_reduce=200, fast=True, use_sid_for_x=False)


@case("purity", OTHERS)
def _(d):
    found, _ = clusters(d.iris.iloc[:, :4], k=4, reduce=False)
    return [rf.sid_perf_metric(d.iris["Species"], found, mode) for mode in ("entropy", "gini")]


@pytest.mark.parametrize("name", PAGES | OTHERS)
def test_python_gives_rs_numbers(name, r_side):
    if is_too_new(name):
        pytest.skip(f"needs randomForestSRC {FIRST_VERSION[name]}")
    d, numbers = r_side
    for i, (ours, theirs) in enumerate(zip((PAGES | OTHERS)[name](d), numbers[name], strict=True)):
        scale = max(np.nanmax(np.abs(theirs)) / 1e4, 1)  # a squared house price has no 1e-10
        assert_close(
            np.asarray(ours, dtype=float) / scale, np.array(theirs) / scale, f"{name}, {i}"
        )


def test_every_case_is_on_both_sides(r_side):
    assert len(PAGES) == 48
    assert set(r_side[1]) == {name for name in PAGES | OTHERS if not is_too_new(name)}
