"""Whether the shipped model can be trusted on real tables: its worst runs, the notes that the
tables raise, and its deviance on counts and amounts."""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import mean_tweedie_deviance

import rfsrc_py as rf
from benchmarks import boosters, tables
from benchmarks.judging import Split, scores_of
from benchmarks.trials import Record, cases_for, in_parallel, records_of, show
from rfsrc_py.core.errors import held_warnings

_TWO_CLASSES = tables.NAMES + tables.UNTUNED
_POWERS = {"poisson": 1.0, "tweedie": 1.5}
_ROUTINE = "Missing values keep", "Constant, so never"  # these say only what was done


def _shipped(name: str, seed: int, data_dir: str | None) -> Record:
    split = Split(tables.with_decoys(tables.load(name, data_dir), seed), seed)
    found = rf.select(split.train, "y", estimate=False, random_state=seed, n_jobs=1)
    chances = found.fit(split.train, n_jobs=1).predict(split.test).predicted[1]
    ours = scores_of(split.test["y"], chances)["first"]
    return {
        "table": name,
        "ratio": chances.mean() / split.test["y"].mean(),
        "gap": ours - split.scores(found.selected)["first"],
    }


def worst(options: argparse.Namespace) -> None:
    runs = records_of(_shipped, cases_for(_TWO_CLASSES, options))
    by_table = runs.groupby("table", sort=False, observed=True)
    columns = {
        "Mean probability ÷ rate, lowest": by_table["ratio"].min(),
        "Highest": by_table["ratio"].max(),
        "ROC-AUC less the judge's, lowest": by_table["gap"].min(),
    }
    table = pd.DataFrame(columns)
    table.loc["Worst"] = runs["ratio"].min(), runs["ratio"].max(), runs["gap"].min()
    styles = dict(zip(columns, [".3f", ".3f", "+.4f"]))
    show("The model on new rows, against the judge on the same features", table, styles)


def _notes(name: str, data_dir: str | None) -> list[str]:
    data = tables.load(name, data_dir)
    target: dict[str, Any] = {"family": tables.family_of(data)}
    target["event"] = "event" if "event" in data else None
    with held_warnings() as warned:
        found = rf.select(data, "y", estimate=False, random_state=0, n_jobs=1, **target)
        found.fit(data, n_jobs=1)
    said = dict.fromkeys([*found.notes, *warned])
    return [f"- {name}: {note}" for note in said if not note.startswith(_ROUTINE)]


def notes(options: argparse.Namespace) -> None:
    others = [name for names in tables.OTHER_TARGETS.values() for name in names]
    names = list(dict.fromkeys([*_TWO_CLASSES, *others, *tables.COUNTS_AND_AMOUNTS]))
    cases = dict.fromkeys((name, folder) for name, _, folder in cases_for(names, options))
    print(f"\n### The notes and warnings of {len(names)} whole tables\n")
    print("\n".join(note for each in in_parallel(_notes, cases) for note in each), flush=True)


def _deviances(name: str, seed: int, data_dir: str | None) -> Record:
    data = tables.load(name, data_dir)
    split = Split(data, seed)
    train = split.train
    test = split.test
    found = rf.select(train, "y", family="regr", estimate=False, random_state=seed, n_jobs=1)
    loss = str(found.loss)
    predictions = {
        "Ours": found.fit(train, n_jobs=1).predict(test).predicted,
        "Our forest": found.fit(train, kind="forest", n_jobs=1).predict(test).predicted,
        "LightGBM": boosters.lightgbm_means(train, test, seed, loss, stops_early=False),
        "LightGBM, stopped early": boosters.lightgbm_means(train, test, seed, loss, True),
        "The mean": np.full(len(test), train["y"].mean()),
    }
    record: Record = {"table": f"{name} ({loss})"}
    for model, predicted in predictions.items():
        record[model] = mean_tweedie_deviance(test["y"], predicted, power=_POWERS[loss])
    return record | {"Our mean ÷ the rows'": predictions["Ours"].mean() / test["y"].mean()}


def deviance(options: argparse.Namespace) -> None:
    runs = records_of(_deviances, cases_for(tables.COUNTS_AND_AMOUNTS, options))
    means = runs.groupby("table", sort=False, observed=True).mean()
    show("Mean deviance on new rows", means, dict.fromkeys(means.columns, ".3f"))


def main() -> None:
    sections = {section.__name__: section for section in (worst, notes, deviance)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302, 303], help="one a split")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
