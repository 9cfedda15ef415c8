"""``Scorer.evaluate``: its intervals, false alarms and power, its verdicts on Bank, and its
time."""

import argparse
import re
import sys
import tempfile
import warnings
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import measured, print_table
from benchmarks.populations import BASELINE, POPULATIONS, Population
from benchmarks.trials import Record, in_parallel, show, timed

_SIZES = 25, 80, 500, 2000, 10_000
_ROWS_FOR_POWER = 500
_ROWS_TIMED = 1_000_000
_TRAINING_SHARE = 0.7  # of Bank
_FEWEST_INTERVALS = 100  # in a cell, for their coverage to be given
_ALARMS = {
    "Drift": "drifted since|but the score has",
    "Rate": "(rate|mean) of .* has moved",
    "Calibration": "calibration (has moved|is off)",
    "Did not hold": "did not hold",
    "Training rows": "learnt from",
}


def _model(population: Population, seed: int = 0) -> rf.Scorer:
    train = population.train
    return rf.select(train, "y", random_state=seed, n_jobs=1, **population.roles).fit(
        train, n_jobs=1
    )


def _evaluated(model: rf.Scorer, rows: pd.DataFrame) -> rf.Evaluation:
    has_one = BASELINE in rows and (model.positive is not None or model.family != "class")
    return model.evaluate(rows, baseline=BASELINE if has_one else None, n_jobs=1)


def _is_inside(truth: float, low: float, high: float) -> float:
    return np.nan if np.isnan(low) else float(low <= truth <= high)


def _unchanged(check: rf.Evaluation, truth: rf.Evaluation) -> Record:
    said = "\n".join(check.verdicts)
    record: Record = {alarm: bool(re.search(words, said)) for alarm, words in _ALARMS.items()}
    record["Held"] = check.promise_held is True
    for title, (name, row) in zip(["First score", "PR-AUC"], check.performance.iterrows()):
        record[title] = _is_inside(truth.performance["value"][name], row["low"], row["high"])
    if len(check.baseline):
        ends = check.baseline.iloc[0][["difference_low", "difference_high"]]
        record["Paired"] = _is_inside(truth.baseline["difference"].iloc[0], *ends)
    return record


def _shuffled(rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    """In a table of counts, it is the cases' outcomes that are shuffled."""
    are_counts = "weight" in rows and rows["weight"].dtype.kind == "i"
    if are_counts:
        rows = rows.loc[rows.index.repeat(rows["weight"])].drop(columns="weight")
    outcomes = rows.filter(["y", "event"]).sample(frac=1, random_state=seed).set_axis(rows.index)
    rows = rows.assign(**outcomes)
    if not are_counts:
        return rows
    return rows.groupby(list(rows), observed=True, dropna=False).size().reset_index(name="weight")


def _finds_a_shift(model: rf.Scorer, population: Population, seed: int) -> float:
    """Of one standard deviation, in each of the model's numbers in turn."""
    numbers = population.train[model.xvar_names].select_dtypes("number")
    if numbers.empty:
        return np.nan
    name = numbers.columns[seed % numbers.shape[1]]
    rows = population.draw(_ROWS_FOR_POWER, seed).drop(columns=["y", "event"], errors="ignore")
    rows[name] += numbers[name].std()
    return float(model.evaluate(rows, n_jobs=1).drift["moved"][name])


def _cells(name: str, options: argparse.Namespace) -> list[Record]:
    population = POPULATIONS[name](options.data_dir)
    model = _model(population)
    truth = _evaluated(model, population.whole)
    cells = []
    for size in (size for size in options.sizes if size <= population.most_rows):
        records = []
        for seed in range(2, options.batches + 2):
            rows = population.draw(size, seed)
            record = _unchanged(_evaluated(model, rows), truth)
            if size < max(_SIZES):  # where it is sure not to hold, and slow
                shuffled = model.evaluate(_shuffled(rows, seed), n_jobs=1)
                record["Held, shuffled"] = shuffled.promise_held is True
            if size == _ROWS_FOR_POWER:
                record["Shift found"] = _finds_a_shift(model, population, seed)
            records.append(record)
        found = pd.DataFrame(records).astype(float)
        shares = found.mean().where(found.count() >= min(_FEWEST_INTERVALS, options.batches / 2))
        cells.append({"cell": f"{name}, {size:,}", **shares})
    return cells


def grid(options: argparse.Namespace) -> None:
    cells = in_parallel(_cells, [(name, options) for name in options.populations])
    table = pd.DataFrame(chain.from_iterable(cells)).set_index("cell")
    title = f"Shares of {options.batches} batches like the training rows; intervals that held"
    show(title, table, dict.fromkeys(table.columns, ".1%"))
    ends = [
        [k, *(f"{table[k][at]:.1%} ({at})" for at in (table[k].idxmin(), table[k].idxmax()))]
        for k in table
    ]
    print_table("The extreme cells", ["", "Lowest", "Highest"], ends)


def _loss_found(strength: float, seed: int, batches: int) -> float:
    """A tenth of the rows is positive. In the batches, the one feature tells less."""

    def drawn(positives: int, apart: float, own_seed: int) -> pd.DataFrame:
        y = np.arange(10 * positives) % 10 == 0
        noise = np.random.default_rng([seed, own_seed]).normal(size=(len(y), 3))
        return pd.DataFrame(noise + np.outer(y, [apart, 0, 0])).add_prefix("x").assign(y=y)

    def apart_for(area: float) -> float:
        return float(2**0.5 * NormalDist().inv_cdf(area))

    train = drawn(1000, apart_for(strength), 0)
    model = rf.select(train, "y", random_state=seed, n_jobs=1).fit(train, n_jobs=1)
    weaker = (drawn(200, apart_for(strength - 0.1), k) for k in range(1, batches + 1))
    return float(np.mean([model.evaluate(rows).promise_held is False for rows in weaker]))


def loss(options: argparse.Namespace) -> None:
    rows = []
    for strength in (0.7, 0.8, 0.9):
        found = in_parallel(
            _loss_found, [(strength, seed, options.batches // 5) for seed in range(10)]
        )
        rows.append([str(strength), f"{np.mean(found):.1%}", f"{min(found):.1%}"])
    title = "A loss of 0.1 is found, with 1,000 positive rows in training and 200 in the batch"
    print_table(title, ["ROC-AUC", "Mean of 10 models", "Worst model"], rows)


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
    for name in ("two classes", "three classes", "quantity", "survival"):
        population = POPULATIONS[name](None)
        rows.append(_times(name, _model(population), population.draw(_ROWS_TIMED, 1)))
    header = ["Table", "Trees", "In memory", "From a file"]
    print_table(f"evaluate ÷ predict, on {_ROWS_TIMED:,} rows", header, rows)


def main() -> None:
    sections = {f.__name__: f for f in (grid, loss, bank, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--batches", type=int, default=200)
    parser.add_argument("--sizes", type=int, nargs="+", default=_SIZES)
    parser.add_argument("--populations", nargs="+", choices=POPULATIONS, default=list(POPULATIONS))
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
