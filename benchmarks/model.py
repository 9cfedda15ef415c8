"""The model of the selected features, its cuts, and whether new rows bear out the printed score."""

import argparse
import pickle
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score, roc_auc_score

import rfsrc_py as rf
from benchmarks import boosters, scenarios, tables
from benchmarks.judging import Split, scores_of
from benchmarks.trials import Record, cases_for, in_parallel, records_of, show, timed
from rfsrc_py.core.arrays import Floats
from rfsrc_py.measures.metrics import concordance

_NEW_ROWS = 20_000  # that score a model of a simulated table
_FLAG = 0.05
_RECALL = 0.8
_ENOUGH_RARE_ROWS = 500
_MOST_FOREST_ROWS = 100_000  # a forest on more takes many minutes
_MOST_ROWS_BESIDE_PEERS = 30_000  # CatBoost takes minutes on more
_WHOLE_JOB = "Our whole job"
_EVERY_FEATURE = "Our booster on every feature"
_SCORE_NAMES = {"first": "ROC-AUC", "pr": "PR-AUC", "log_loss": "Log-loss"}
_EARLIER = 0.7  # the share of the rows that a model of later rows learns from


def _scores(model: rf.Scorer, rows: pd.DataFrame) -> pd.Series:
    return scores_of(rows["y"], model.predict(rows).predicted[1])


def _real_trial(name: str, seed: int, data_dir: str | None) -> Record:
    data = tables.load(name, data_dir)
    split = Split(tables.with_decoys(data, seed), seed)
    train = split.train
    test = split.test
    choose = partial(rf.select, train, "y", random_state=seed, n_jobs=1)
    _, choosing = timed(partial(choose, estimate=False))
    found, estimating = timed(choose)
    fit = partial(found.fit, train, n_jobs=1)
    model, boosting = timed(partial(fit, flag=_FLAG))
    ours = _scores(model, test)
    judge = split.scores(data.columns)
    printed = found.performance.loc["roc_auc"]
    record: Record = {
        "table": name,
        "ROC-AUC": ours["first"] - judge["first"],
        "PR-AUC": ours["pr"] - judge["pr"],
        "Log-loss": ours["log_loss"] / judge["log_loss"],
        "The judge's PR-AUC, same features": split.scores(found.selected)["pr"] - judge["pr"],
        "Seconds": boosting,
        "MB": len(pickle.dumps(model)) / 1e6,
        "Printed less new rows": printed["selected"] - ours["first"],
        "Inside": float(printed["selected_low"] <= ours["first"] <= printed["selected_high"]),
        "Seconds to choose": choosing,
        "With the estimate": estimating / choosing,
    }
    if len(train) <= _MOST_FOREST_ROWS:
        forest, growing = timed(partial(fit, kind="forest"))
        record["The forest's ROC-AUC"] = _scores(forest, test)["first"] - judge["first"]
        record["CPU ÷ the forest's"] = boosting / growing
    if train["y"].sum() >= _ENOUGH_RARE_ROWS:
        record["Flagged"] = np.mean(model.predict(test).class_ == 1)
        record["Found"] = np.mean(fit(recall=_RECALL).predict(test[test["y"] == 1]).class_ == 1)
    return record


def _on_real_tables(names: list[str], options: argparse.Namespace) -> None:
    cases = cases_for(names, options)
    means = records_of(_real_trial, cases).groupby("table", sort=False, observed=True).mean()
    means.loc["Mean"] = means.mean()
    styles = {"ROC-AUC": "+.4f", "PR-AUC": "+.4f", "Log-loss": ".3f"}
    styles |= {"The judge's PR-AUC, same features": "+.4f", "The forest's ROC-AUC": "+.4f"}
    styles |= {"Seconds": ".1f", "CPU ÷ the forest's": ".2f", "MB": ".2f"}
    show("The boosted model against the judge on all the real features", means, styles)
    styles = {"Printed less new rows": "+.3f", "Inside": ".0%", "Seconds to choose": ".1f"}
    styles |= {"With the estimate": ".2f", "Flagged": ".1%", "Found": ".1%"}
    show(f"The printed ROC-AUC, its cost, flag={_FLAG} and recall={_RECALL}", means, styles)


def untuned(options: argparse.Namespace) -> None:
    _on_real_tables(tables.UNTUNED, options)


def real(options: argparse.Namespace) -> None:
    _on_real_tables(options.tables, options)


def _trial_beside_peers(name: str, seed: int, data_dir: str | None) -> list[Record]:
    """Our whole job gets the decoys too. The others get the real features alone."""
    data = tables.load(name, data_dir)
    if len(data) > _MOST_ROWS_BESIDE_PEERS:
        data = data.sample(_MOST_ROWS_BESIDE_PEERS, random_state=seed)
    split = Split(tables.with_decoys(data, seed), seed)
    train = split.train[data.columns]
    test = split.test[data.columns]
    real = list(tables.features_of(data))
    about_the_job: Record = {}

    def whole_job() -> Floats:
        found = rf.select(split.train, "y", random_state=seed, n_jobs=1)
        chances = np.asarray(found.fit(split.train, n_jobs=1).predict(split.test).predicted[1])
        about_the_job["Kept"] = len(found.selected) / len(real)
        about_the_job.update(found.performance.loc["roc_auc"])
        return chances

    def every_feature() -> Floats:
        found = rf.select(train, "y", rule="standard", ntree=1, keep=real, random_state=seed)
        return np.asarray(found.fit(train, n_jobs=1).predict(test).predicted[1])

    jobs = {_WHOLE_JOB: whole_job, _EVERY_FEATURE: every_feature}
    jobs |= {peer: partial(job, train, test, seed) for peer, job in boosters.CLASSIFIERS.items()}
    records: list[Record] = []
    for model, job in jobs.items():
        chances, seconds = timed(job)
        record: Record = {"table": name, "model": model, "seconds": seconds}
        records.append(record | dict(scores_of(test["y"], chances)))
    records[0] |= about_the_job
    return records


def _beside_peers(names: list[str], title: str, options: argparse.Namespace) -> None:
    trials = in_parallel(_trial_beside_peers, cases_for(names, options))
    found = pd.DataFrame(chain.from_iterable(trials)).rename(columns=_SCORE_NAMES)
    by_table = found.groupby(["model", "table"], sort=False, observed=True).mean()
    behind = by_table[list(_SCORE_NAMES.values())] - by_table.loc["CatBoost"]
    cpu = by_table["seconds"] / by_table.loc["CatBoost", "seconds"]
    means = by_table.groupby("model", sort=False, observed=True).mean()
    means["Worst ROC-AUC less CatBoost's"] = behind["ROC-AUC"].groupby("model").min()
    means["CPU ÷ CatBoost's"] = cpu.groupby("model").median()
    scores = dict.fromkeys(_SCORE_NAMES.values(), ".4f")
    styles = {"Worst ROC-AUC less CatBoost's": "+.4f", "Kept": ".0%", "CPU ÷ CatBoost's": ".2f"}
    show(title, means, scores | styles)
    for model in (_WHOLE_JOB, _EVERY_FEATURE):
        table = behind.loc[model].assign(CPU=cpu[model])
        show(f"{model}, less CatBoost", table, dict.fromkeys(scores, "+.4f") | {"CPU": ".2f"})

    lead = behind.loc[_WHOLE_JOB, "ROC-AUC"]
    print(f"The whole job's lead in ROC-AUC: {lead.mean():+.4f}, s.e. {lead.sem():.4f}.")
    ours = found[found["model"] == _WHOLE_JOB]
    off = ours["selected"] - ours["ROC-AUC"]
    inside = ours["ROC-AUC"].between(ours["selected_low"], ours["selected_high"])
    print(
        f"The printed ROC-AUC less that of new rows: {off.mean():+.4f}. "
        f"Its interval held theirs in {inside.sum()} of {len(inside)} trials."
    )


def peers(options: argparse.Namespace) -> None:
    _beside_peers(tables.UNTUNED, "Beside other boosters, on tables not tuned on", options)


def tuned_peers(options: argparse.Namespace) -> None:
    _beside_peers(options.tables, "Beside other boosters, on the tuning tables", options)


def many_levels(options: argparse.Namespace) -> None:
    _beside_peers(tables.MANY_LEVELS, "Beside other boosters, on many levels", options)


def _score_of_another_target(model: rf.Scorer, rows: pd.DataFrame) -> float:
    """The classes' mean ROC-AUC, R², or the C-index."""
    predicted = model.predict(rows).predicted
    family = tables.family_of(rows)
    if family == "class":
        return float(np.mean([roc_auc_score(rows["y"] == k, predicted[k]) for k in predicted]))
    if family == "regr":
        return float(r2_score(rows["y"], predicted))
    time = rows["y"].to_numpy()
    has_event = rows["event"].to_numpy() > 0
    return float(concordance(time, has_event, np.ravel(predicted), np.ones(len(rows))))


def _other_trial(name: str, seed: int, data_dir: str | None) -> Record:
    data = tables.load(name, data_dir)
    split = Split(tables.with_decoys(data, seed), seed)
    event = "event" if "event" in data else None
    found = rf.select(split.train, "y", event=event, estimate=False, random_state=seed, n_jobs=1)
    ours = _score_of_another_target(found.fit(split.train, n_jobs=1), split.test)
    return {"table": name, "Ours": ours, "The judge": split.scores(data.columns)["first"]}


def other_targets(options: argparse.Namespace) -> None:
    names = list(chain.from_iterable(tables.OTHER_TARGETS.values()))
    found = records_of(_other_trial, cases_for(names, options))
    means = found.groupby("table", sort=False, observed=True).mean()
    show("Mean ROC-AUC, R² or the C-index", means, dict.fromkeys(means.columns, ".4f"))


def _simulated_trial(seed: int) -> Record:
    train, new = scenarios.small_and_wide(seed, _NEW_ROWS)
    select = partial(rf.select, train, "y", random_state=seed, n_jobs=1)
    found = select(min_features=1)
    keeping_all = select(rule="standard", ntree=1, keep=list(found.table.index))
    selected, everything = (
        _scores(each.fit(train, n_jobs=1), new)["first"] for each in (found, keeping_all)
    )
    actual = {"selected": selected, "all": everything, "difference": selected - everything}
    return dict(found.performance.loc["roc_auc"]) | {f"{k}_new": v for k, v in actual.items()}


def simulated(options: argparse.Namespace) -> None:
    seeds = [(100 * options.seeds[0] + i,) for i in range(options.simulations)]
    found = records_of(_simulated_trial, seeds)
    rows = {}
    for name in ("selected", "all", "difference"):
        new, low, high = (found[f"{name}_{end}"] for end in ("new", "low", "high"))
        off = found[name] - new
        rows[name] = [off.mean(), off.sem(), new.between(low, high).mean(), (high - low).mean()]
    styles = {"Printed less new rows": "+.4f", "s.e.": ".4f", "Inside": ".0%", "Width": ".3f"}
    table = pd.DataFrame(rows, list(styles)).T
    show(f"The printed ROC-AUC on {len(seeds)} simulated tables", table, styles)


def _later_trial(name: str, by_date: bool, seed: int, data_dir: str | None) -> Record:
    data = tables.load(name, data_dir).drop(columns="duration", errors="ignore")
    if by_date:
        data = data.sort_values(["month", "day"], kind="stable")
    cut = int(_EARLIER * len(data))
    train = data[:cut]
    later = data[cut:]
    select = partial(rf.select, train, "y", random_state=seed, n_jobs=1)
    found = select(time=np.arange(cut))
    printed = found.performance.loc["roc_auc"]
    return {
        "table": f"{name}, {'by date' if by_date else 'in file order'}",
        "Without time=": select().performance.loc["roc_auc", "selected"],
        "Printed": printed["selected"],
        "From": printed["selected_low"],
        "To": printed["selected_high"],
        "Later rows": _scores(found.fit(train, n_jobs=1), later)["first"],
    }


def later(options: argparse.Namespace) -> None:
    orders = ("Flights", False), ("Flights", True), ("Bank", False)
    cases = [(*order, seed, options.data_dir) for order in orders for seed in options.seeds]
    table = records_of(_later_trial, cases).set_index("table")
    title = f"ROC-AUC, from the first {_EARLIER:.0%} of the rows to the rest"
    show(title, table, dict.fromkeys(table.columns, ".3f"))


def main() -> None:
    usual = [untuned, real, other_targets, simulated, later]
    sections = {section.__name__: section for section in [*usual, peers, tuned_peers, many_levels]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302], help="one a split")
    parser.add_argument(
        "--only", nargs="+", choices=sections, help="the peers need the extra bench"
    )
    parser.add_argument("--tables", nargs="+", choices=tables.NAMES, default=tables.NAMES)
    parser.add_argument("--simulations", type=int, default=40)
    options = parser.parse_args()
    for name in options.only or [section.__name__ for section in usual]:
        sections[name](options)


if __name__ == "__main__":
    main()
