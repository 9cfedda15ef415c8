"""The four fixed thresholds on real tables with decoys, and whether what they print is true."""

import argparse
from collections.abc import Hashable
from functools import partial
from typing import Any
from unittest import mock

import pandas as pd

import rfsrc_py as rf
from benchmarks import tables, trials
from benchmarks.judging import Split
from rfsrc_py.selection.data import ADDS, LIKE_SHUFFLED
from rfsrc_py.selection.rules.base import Rule
from rfsrc_py.selection.rules.closed_form import ClosedForm

_MOST_ROWS = 20_000
_FEW_TREES = 8
_PARTS = {"Not tuned on": tables.UNTUNED, "Tuned on": tables.NAMES}


def _of_the_set(train: pd.DataFrame, kept: list[Hashable], seed: int) -> rf.Selection:
    """A selection of just these features, which is audited as the threshold's own would be."""
    bounds: dict[str, Any] = {"keep": kept, "max_features": len(kept)}
    return rf.select(
        train, "y", rule="standard", ntree=_FEW_TREES, random_state=seed, n_jobs=1, **bounds
    )


def _seconds_of_the_audit(train: pd.DataFrame, kept: list[Hashable], seed: int) -> float:
    work = partial(_of_the_set, train, kept, seed)
    with mock.patch.multiple(ClosedForm, described=Rule.described, assess=Rule.assess):
        _, without = trials.timed(work)
    return trials.timed(work)[1] - without


def _printed(selection: rf.Selection, cost: float) -> trials.Record:
    is_decoy = selection.table.index.str.startswith(tables.DECOY)
    is_marked = selection.reasons.str.endswith(LIKE_SHUFFLED)
    return {
        "decoys marked": int((is_marked & is_decoy).sum()),
        "real marked": int((is_marked & ~is_decoy).sum()),
        "decoys named": int((selection.reasons.str.endswith(ADDS) & is_decoy).sum()),
        "error": selection._threshold_scores["difference"].iloc[0] - cost,
    }


def _trial(name: str, seed: int, data_dir: str | None) -> list[trials.Record]:
    data = tables.load(name, data_dir)
    data = data.sample(min(len(data), _MOST_ROWS), random_state=seed)
    real = set(tables.features_of(data))
    split = Split(tables.with_decoys(data, seed), seed)
    whole, seconds = trials.timed(
        lambda: rf.select(split.train, "y", rule="standard", random_state=seed, n_jobs=1)
    )
    added = _seconds_of_the_audit(split.train, whole.selected, seed)
    records = []
    for rule in pd.Series(whole.thresholds).dropna().index:
        kept = list(whole.table.index[whole.table[rule]])
        record = {
            "table": name,
            "rule": rule,
            "share kept": len(real.intersection(kept)) / len(real),
            "real kept": len(real.intersection(kept)),
            "decoys": whole.p - len(real),
            "decoys kept": len(set(kept) - real),
            **(split.scores(kept) - split.scores(real)),
            "time added": added / (seconds - added),
        }
        if kept:
            cost = (split.scores(kept) - split.scores(whole.table.index))["first"]
            record |= _printed(_of_the_set(split.train, kept, seed), cost)
        records.append(record)
    return records


def _show(part: str, records: pd.DataFrame) -> None:
    by_rule = records.assign(distance=records["error"].abs()).groupby("rule")
    totals = by_rule.sum(numeric_only=True)
    means = by_rule.mean(numeric_only=True)
    kept = {
        "Trials": (by_rule.size(), ".0f"),
        "Real features kept": (means["share kept"], ".0%"),
        "Decoys kept": (totals["decoys kept"] / totals["decoys"], ".0%"),
        "ROC-AUC": (means["first"], "+.3f"),
        "Worst trial": (by_rule["first"].min(), "+.3f"),
        "PR-AUC": (means["pr"], "+.3f"),
    }
    printed = {
        "Kept decoys": (totals["decoys kept"], ".0f"),
        "Marked": (totals["decoys marked"] / totals["decoys kept"], ".0%"),
        "Kept real features marked": (totals["real marked"] / totals["real kept"], ".0%"),
        "Decoys said to add": (totals["decoys named"], ".0f"),
        "Printed difference less new rows'": (means["error"], "+.4f"),
        "Mean distance": (means["distance"], ".4f"),
        "Greatest": (by_rule["distance"].max(), ".3f"),
    }
    for title, columns in {"what is kept": kept, "what is printed": printed}.items():
        table = pd.DataFrame({name: values for name, (values, _) in columns.items()})
        trials.show(f"{part}: {title}", table, {k: style for k, (_, style) in columns.items()})
    added = records.groupby("table")["time added"].mean()
    print(
        f"The audit adds {added.median():.0%} to the time on the median table, and "
        f"{added.max():.0%} on {added.idxmax()}.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302], help="one a split")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    options = parser.parse_args()
    for part in options.parts:
        done = trials.in_parallel(_trial, trials.cases_for(_PARTS[part], options))
        _show(part, pd.DataFrame([record for trial in done for record in trial]))


if __name__ == "__main__":
    main()
