"""Every rule beside other selectors, on ten scenarios."""

import argparse
import warnings

import pandas as pd

import rfsrc_py as rf
from benchmarks.judging import Split, agreement
from benchmarks.measure import print_table
from benchmarks.peers import Choice, every_selector
from benchmarks.scenarios import scenarios
from rfsrc_py.core.text import decimals

HEADER = ["Selector", "Kept", "True", "False", "G-mean", "PR-AUC", "Jaccard", "Seconds"]


def _row(choices: list[Choice], split: Split, relevant: list[str] | None) -> list[str]:
    """Means over the seeds. Scores are over the seeds that selected something."""
    records = []
    for kept, seconds in choices:
        true = float("nan") if relevant is None else len(set(kept) & set(relevant))
        records.append([len(kept), true, len(kept) - true, *split.scores(kept), seconds])
    *means, seconds = pd.DataFrame(records).mean()
    values = [*means, agreement([kept for kept, _ in choices]), seconds]
    return [decimals(v, digits, "–") for v, digits in zip(values, [1, 1, 1, 3, 3, 2, 1])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--rows", type=int, default=3000, help="training rows (3000)")
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203])
    parser.add_argument("--only", nargs="+", help="scenarios, by name")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)  # empty selections are results here
    for name, make in scenarios(options.seeds[0], options.rows, options.data_dir).items():
        if options.only and name not in options.only:
            continue
        data, relevant = make()
        data = data.sample(min(len(data), 4 * options.rows), random_state=0)
        split = Split(data, 500 if name == "n = 500" else options.rows, options.seeds[0])
        runs = [every_selector(split.train, seed) for seed in options.seeds]
        rows = [[who, *_row([run[who] for run in runs], split, relevant)] for who in runs[0]]
        rows.append(["All features", *_row([(split.features, 0.0)], split, relevant)[:-1], "–"])
        print_table(name, HEADER, rows)


if __name__ == "__main__":
    main()
