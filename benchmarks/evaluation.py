"""``Scorer.evaluate``: its intervals and false alarms, its verdicts on Bank, and its time."""

import argparse
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import measured, print_table
from benchmarks.trials import in_parallel, timed

_TRAINING_ROWS = 4000
_ROWS_FOR_THE_TRUTH = 1_000_000
_ROWS_TIMED = 1_000_000
_ROWS_IN_A_GROUP = 5
_TRAINING_SHARE = 0.7  # of Bank


class _Setting(NamedTuple):
    title: str
    target: str
    rows: int  # in a batch
    has_groups: bool = False
    has_weights: bool = False


_SETTINGS = [
    _Setting("Two classes", "two", 500),
    _Setting("Two classes", "two", 2000),
    _Setting("Two classes", "two", 40_000),
    _Setting("– with groups", "two", 2000, has_groups=True),
    _Setting("– with weights", "two", 2000, has_weights=True),
    _Setting("Three classes", "three", 1000),
    _Setting("A quantity", "quantity", 1000),
    _Setting("Survival", "survival", 1000),
]


def _simulated(setting: _Setting, rows: int, seed: int) -> pd.DataFrame:
    """About a tenth of two classes is positive. A group's rows share their features, and half of
    what those leave unexplained."""
    rng = np.random.default_rng(seed)
    owner = np.arange(rows) // (_ROWS_IN_A_GROUP if setting.has_groups else 1)
    table = pd.DataFrame(rng.normal(size=(rows, 4))[owner]).add_prefix("x")
    shop = rng.integers(8, size=rows)[owner]
    table["shop"] = pd.Categorical.from_codes(shop, list("abcdefgh"))
    drive = table["x0"] + 0.7 * table["x1"] + 0.5 * table["x2"] * table["x3"] + shop % 2
    score = drive + rng.normal(size=rows)[owner] + rng.normal(size=rows)
    table["x1"] = table["x1"].mask(rng.random(rows)[owner] < 0.15)
    if setting.target == "survival":
        time = np.exp(-score)
        censoring = rng.exponential(size=rows)
        return table.assign(y=np.minimum(time, censoring), died=time < censoring)
    targets = {"two": score > 3, "three": np.digitize(score, [0, 3]), "quantity": score}
    table["y"] = targets[setting.target]
    if setting.has_groups:
        table["customer"] = owner
    if setting.has_weights:
        table["weight"] = rng.lognormal(sigma=0.7, size=rows)
    return table


def _model(setting: _Setting) -> rf.Scorer:
    train = _simulated(setting, _TRAINING_ROWS, 0)
    columns = {"event": "died", "groups": "customer", "sample_weight": "weight"}
    roles: dict[str, Any] = {role: name for role, name in columns.items() if name in train}
    return rf.select(train, "y", random_state=0, n_jobs=1, **roles).fit(train, n_jobs=1)


def _batches(setting: _Setting, count: int) -> list[str]:
    model = _model(setting)
    truth = model.evaluate(_simulated(setting, _ROWS_FOR_THE_TRUTH, 1), n_jobs=1)
    scores = truth.performance["value"]
    slopes = truth.calibration_summary.filter(like="slope", axis=0)["value"]
    found = []
    for seed in range(2, count + 2):
        batch = model.evaluate(_simulated(setting, setting.rows, seed), n_jobs=1)
        lines = batch.calibration_summary.filter(like="slope", axis=0)
        found.append(
            [
                *scores.between(batch.performance["low"], batch.performance["high"]),
                slopes.between(lines["low"], lines["high"]).mean(),
                batch.drift["moved"].any(),
                any("has moved" in sentence or "is off" in sentence for sentence in batch.verdicts),
                batch.promise_held is False,
            ]
        )
    *covered, slope, drifted, moved, broken = (f"{share:.1%}" for share in np.mean(found, axis=0))
    return [setting.title, f"{setting.rows:,}", ", ".join(covered), slope, drifted, moved, broken]


def intervals(options: argparse.Namespace) -> None:
    header = ["Target", "Rows", "Scores inside", "Slope inside", "Drift", "Rate or calibration"]
    rows = in_parallel(_batches, [(setting, options.batches) for setting in _SETTINGS])
    title = f"{options.batches} batches like the training rows"
    print_table(title, [*header, "Promise broken"], rows)


def bank(options: argparse.Namespace) -> None:
    whole = rf.load_bank(options.data_dir)
    count = round(_TRAINING_SHARE * len(whole))
    orders = {"in file order": whole, "at random": whole.sample(frac=1, random_state=0)}
    for order, table in orders.items():
        model = rf.select(table[:count], "y", random_state=0).fit(table[:count])
        print(f"\n### Bank, split {order}\n", *model.evaluate(table[count:]).verdicts, sep="\n")


def _times(title: str, model: rf.Scorer, rows: pd.DataFrame) -> list[str]:
    """In memory on one thread, and as commands on a CSV file."""
    _, predicting = timed(partial(model.predict, rows, n_jobs=1))
    _, evaluating = timed(partial(model.evaluate, rows, n_jobs=1))
    with tempfile.TemporaryDirectory() as folder:
        model.save(saved := Path(folder, "model"))
        rows.to_csv(file := Path(folder, "rows.csv"), index=False, float_format="%.6g")
        command = sys.executable, "-m", "rfsrc_py"
        scoring = measured(*command, "predict", saved, file, "--output", Path(folder, "out.csv"))
        checking = measured(*command, "evaluate", saved, file, "--json")
    pairs = [(predicting, evaluating), (scoring["wall"], checking["wall"])]
    return [title, str(model.ntree), *(f"{b:.1f} s ÷ {a:.1f} s = {b / a:.1f}" for a, b in pairs)]


def speed(options: argparse.Namespace) -> None:
    whole = tables.load("Bank", options.data_dir)
    model = rf.select(whole, "y", estimate=False, random_state=0).fit(whole)
    rows = [_times("Bank", model, whole.sample(_ROWS_TIMED, replace=True, random_state=0))]
    for setting in [_SETTINGS[0], *_SETTINGS[-3:]]:
        rows.append(_times(setting.title, _model(setting), _simulated(setting, _ROWS_TIMED, 1)))
    header = ["Table", "Trees", "In memory", "From a file"]
    print_table(f"evaluate ÷ predict, on {_ROWS_TIMED:,} rows", header, rows)


def main() -> None:
    sections = {f.__name__: f for f in (intervals, bank, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--batches", type=int, default=200)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
