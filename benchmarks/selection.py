"""The two main rules beside other selectors, on real tables with decoys and on synthetic ones."""

import argparse
import contextlib
import signal
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd
from joblib import Parallel, delayed, parallel_config

import rfsrc_py as rf
from benchmarks import summary, tables
from benchmarks.judging import Split, jaccard
from benchmarks.peers import SELECTORS, SLOW
from benchmarks.scenarios import SCENARIOS

_OTHER_SEED = 1000  # added to a split's seed, for the second opinion


@contextlib.contextmanager
def _patience(seconds: int) -> Iterator[None]:
    """Raise TimeoutError after this long; never, if it is 0."""

    def give_up(*_: object) -> NoReturn:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)


def _splits(name: str, options: argparse.Namespace) -> list[tuple[Split, set[str]]]:
    """For each seed, the rows and the features that are not noise."""
    if name in SCENARIOS:
        drawn = {seed: SCENARIOS[name](seed) for seed in options.seeds}
        return [(Split(data, seed), set(relevant)) for seed, (data, relevant) in drawn.items()]
    data = tables.load(name, options.data_dir)
    real = set(data.columns) - {"y"}
    return [(Split(tables.with_decoys(data, seed), seed), real) for seed in options.seeds]


def _trial(selector: str, split: Split, real: set[str], seed: int, twice: bool) -> dict[str, Any]:
    kept, seconds = SELECTORS[selector](split.train, seed)
    noise = set(split.train.columns) - real - {"y"}
    again = SELECTORS[selector](split.train, seed + _OTHER_SEED).kept if twice else None
    return {
        "rows": len(split.train),
        "real": len(real),
        "noise": len(noise),
        "real_kept": len(real.intersection(kept)),
        "noise_kept": len(noise.intersection(kept)),
        **(split.scores(kept) - split.scores(real)),
        "jaccard": None if again is None else jaccard(kept, again),
        "seconds": seconds,
    }


def _on_table(name: str, options: argparse.Namespace) -> list[dict[str, Any]]:
    """A record for each selector and split. A selector that runs out of time has none."""
    warnings.simplefilter("ignore", rf.RfsrcWarning)  # empty selections are results here
    splits, records = _splits(name, options), []
    for selector in options.selectors:
        trials = []
        with contextlib.suppress(TimeoutError):
            for seed, (split, real) in zip(options.seeds, splits):
                twice = seed == options.seeds[0] and name not in SCENARIOS
                seconds = options.patience * (2 if twice else 1)
                with _patience(seconds if selector in SLOW else 0):
                    trials.append(_trial(selector, split, real, seed, twice))
            records += [{"table": name, "selector": selector} | trial for trial in trials]
    print(f"{name} is done", file=sys.stderr, flush=True)
    return records


def main() -> None:
    names = [*tables.NAMES, *SCENARIOS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203], help="one a split")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="TABLE")
    parser.add_argument("--selectors", nargs="+", choices=SELECTORS, default=list(SELECTORS))
    parser.add_argument("--patience", type=int, default=60, help="seconds for a slow peer (60)")
    parser.add_argument("--jobs", type=int, default=-1, help="tables at a time (one a core)")
    parser.add_argument("--chart", type=Path, default="selection.png", help="(selection.png)")
    parser.add_argument("--records", type=Path, help="a CSV file for every trial's figures")
    options = parser.parse_args()
    for name in set(options.only) & set(tables.NAMES):
        tables.load(name, options.data_dir)  # so that no two jobs download the same package
    with parallel_config(backend="loky", inner_max_num_threads=1):
        done = Parallel(options.jobs, batch_size=1)(
            delayed(_on_table)(name, options) for name in options.only
        )
    records = pd.DataFrame([record for table in done for record in table])
    if options.records:
        records.to_csv(options.records, index=False)
    summary.show(records, options.chart)


if __name__ == "__main__":
    main()
