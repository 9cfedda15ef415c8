"""The best 5, 10 and 20 features beside two searches with LightGBM, and the price that we print."""

import argparse
from collections.abc import Hashable
from functools import partial
from itertools import chain
from typing import Any
from unittest.mock import patch

import pandas as pd

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.judging import Split, scores_of
from benchmarks.peers import warm_up
from benchmarks.searches import Searches
from benchmarks.trials import Record, cases_for, in_parallel, show, timed
from rfsrc_py.selection import estimate

_MOST_ROWS = 30_000
_SIZES = 5, 10, 20
_PEERS = ["Elimination", "Forward search"]


def _split(name: str, seed: int, data_dir: str | None) -> tuple[Split, list[Hashable]]:
    """With the names of the features that are no decoys."""
    warm_up()
    data = tables.load(name, data_dir)
    data = data.sample(min(len(data), _MOST_ROWS), random_state=seed)
    return Split(tables.with_decoys(data, seed), seed), list(tables.features_of(data))


def _sets_trial(name: str, seed: int, data_dir: str | None) -> list[Record]:
    """One call gives our sets of every size, since max_features takes the first of one order."""
    split, real = _split(name, seed, data_dir)
    searches = Searches(split)
    eliminated, eliminating = timed(searches.elimination)
    ten, searching = timed(partial(searches.forward, eliminated, [], 10))
    options: dict[str, Any] = {"estimate": False, "random_state": seed, "n_jobs": 1}
    found, selecting = timed(partial(rf.select, split.train, "y", **options))
    ours = list(found.table.loc[found.selected, "enters_at"].sort_values().index)
    orders = {
        "Ours": (ours, selecting),
        "Elimination": (eliminated, eliminating),
        "Forward search": (searches.forward(eliminated, ten, 20), eliminating + searching),
    }
    whole = searches.judged(real)
    records = []
    for selector, (order, seconds) in orders.items():
        record: Record = {"table": name, "selector": selector}
        for size in _SIZES:
            change = searches.judged(order[:size]) - whole
            record |= {f"ROC-AUC, {size}": change["first"], f"PR-AUC, {size}": change["pr"]}
        record["Decoys in ten"] = len(set(order[:10]) - set(real))
        records.append(record | {"CPU ratio": seconds / (eliminating + searching)})
    return records


def _show_sets(trials: pd.DataFrame) -> None:
    by_selector = trials.drop(columns="table").groupby("selector", sort=False)
    means = by_selector.mean()
    means["Decoys in ten"] = by_selector["Decoys in ten"].sum()
    means["CPU ratio"] = by_selector["CPU ratio"].median()
    styles = {name: "+.4f" for name in means if "AUC" in name}
    title = "Change from all the real features; decoys in all trials; CPU on the median trial"
    show(title, means, styles | {"Decoys in ten": ".0f", "CPU ratio": ".2f"})
    scores = [name for name in styles if name.startswith("ROC")]
    by_table = trials.groupby(["selector", "table"])[scores].mean()
    lead = by_table.loc["Ours"] - by_table.loc[_PEERS].groupby("table").max()
    show("Ours less the better peer's, by table", lead, dict.fromkeys(scores, "+.3f"))


def _curve_trial(name: str, seed: int, data_dir: str | None) -> list[Record]:
    split, _ = _split(name, seed, data_dir)
    select = partial(rf.select, split.train, "y", random_state=seed, n_jobs=1)
    scores_by_size = estimate._scores_by_size
    on_the_curve = []

    def timing(*arguments: Any) -> object:
        scores, seconds = timed(partial(scores_by_size, *arguments))
        on_the_curve.append(seconds)
        return scores

    with patch.object(estimate, "_scores_by_size", timing):
        found, selecting = timed(select)
    own_model, fitting = timed(partial(found.fit, split.train, n_jobs=1))
    added = sum(on_the_curve) / (selecting + fitting - sum(on_the_curve))
    records: list[Record] = []
    own = len(found.selected)
    for size in sorted({5, 10, own} & set(found.curve.index)):
        model = own_model
        if size < own:
            model = select(max_features=size, estimate=False).fit(split.train, n_jobs=1)
        new = scores_of(split.test["y"], model.predict(split.test).predicted[1])["first"]
        printed = found.curve.loc[size]
        held = printed["roc_auc_low"] <= new <= printed["roc_auc_high"]
        figures = {"Printed less new": printed["roc_auc"] - new, "Held": held, "Time added": added}
        records.append({"size": f"The best {size}" if size < own else "The selection"} | figures)
    return records


def _show_curve(trials: pd.DataFrame) -> None:
    by_size = trials.groupby("size")
    means = by_size.mean()
    means["Its s.e."] = by_size["Printed less new"].sem()
    means["Worst"] = by_size["Printed less new"].agg(lambda errors: max(errors, key=abs))
    means["Trials"] = by_size.size()
    styles = {"Printed less new": "+.4f", "Its s.e.": ".4f", "Worst": "+.3f", "Held": ".0%"}
    styles |= {"Trials": ".0f", "Time added": ".0%"}
    show("The curve's ROC-AUC, and its time over the rest of the job's", means, styles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302], help="one a split")
    parser.add_argument("--only", choices=["sets", "curve"])
    parser.add_argument("--tables", nargs="+", default=tables.WIDE, metavar="TABLE")
    options = parser.parse_args()
    cases = cases_for(options.tables, options)
    if options.only != "curve":
        _show_sets(pd.DataFrame(chain.from_iterable(in_parallel(_sets_trial, cases))))
    if options.only != "sets":
        _show_curve(pd.DataFrame(chain.from_iterable(in_parallel(_curve_trial, cases))))


if __name__ == "__main__":
    main()
