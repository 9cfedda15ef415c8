"""Whether ``Selection.resample`` says what fresh rows would give.

A large table stands for the population. Many small tables are drawn from it, and what is selected
on those is the truth that the resamples of a single one are held to.
"""

import argparse
from typing import Any

import pandas as pd

import rfsrc_py as rf
from benchmarks import tables, trials

_POPULATIONS = ["Adult", "Bank", "Rain", "Telescope", "Letters", "Cards"]
_RULES = ["standard", "adjusted", "published", "validated"]
_ROWS = 1500
_FRESH_TABLES = 30
_RESAMPLED_TABLES = 2
_RESAMPLES = 20
_NTREE = 96


def _select(data: pd.DataFrame, rule: str, seed: int) -> rf.Selection:
    options: dict[str, Any] = {"rule": rule, "ntree": None if rule == "validated" else _NTREE}
    return rf.select(data, "y", estimate=False, random_state=seed, n_jobs=1, **options)


def _trial(name: str, seed: int, data_dir: str | None) -> list[trials.Record]:
    population = tables.with_decoys(tables.load(name, data_dir), seed)
    drawn = [population.sample(_ROWS, random_state=seed + k) for k in range(_FRESH_TABLES)]
    fixed, validated = (
        pd.concat([_select(data, rule, k).table for k, data in enumerate(drawn)])
        .groupby("feature")
        .mean()
        for rule in ("standard", "validated")
    )
    records: list[trials.Record] = []
    for rule in _RULES:
        truth = validated if rule == "validated" else fixed
        for k, data in enumerate(drawn[:_RESAMPLED_TABLES]):
            found = _select(data, rule, k).resample(data, _RESAMPLES, n_jobs=1).loc[truth.index]
            error = found["frequency"] - truth[rule]
            is_held = truth["depth"].between(found["depth_low"], found["depth_high"])
            records.append(
                {
                    "rule": rule,
                    "Frequency less the truth": error.mean(),
                    "Mean distance": error.abs().mean(),
                    "That of one selection": (found["selected"] - truth[rule]).abs().mean(),
                    "Depths inside the interval": is_held.mean(),
                }
            )
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301], help="one a population")
    done = trials.in_parallel(_trial, trials.cases_for(_POPULATIONS, parser.parse_args()))
    by_rule = pd.DataFrame([record for trial in done for record in trial]).groupby("rule")
    styles = dict(zip(by_rule.mean(), ["+.2f", ".2f", ".2f", ".0%"]))
    trials.show("Means over the trials", by_rule.mean(), styles)
    worst = by_rule.agg({"Mean distance": "max", "Depths inside the interval": "min"})
    trials.show("The worst trial", worst, {name: styles[name] for name in worst})


if __name__ == "__main__":
    main()
