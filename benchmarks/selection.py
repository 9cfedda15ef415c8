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
from benchmarks.peers import SELECTORS, SLOW, Choice, warm_up
from benchmarks.scenarios import SCENARIOS

_OTHER_SEED = 1000  # added to a split's seed, for the second opinion
_RARE_ROWS = {"300 rare rows": 300, "100 rare rows": 100}
_PARTS = {
    "Not tuned on": tables.UNTUNED,
    **dict.fromkeys(["Two classes", *_RARE_ROWS], tables.NAMES),
    **tables.OTHER_TARGETS,
    summary.SYNTHETIC: list(SCENARIOS),
}
_USUAL_SELECTORS = [name for name in SELECTORS if name not in SLOW]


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


def _splits(
    name: str, rare_rows: int | None, options: argparse.Namespace
) -> list[tuple[Split, set[str]]]:
    """For each seed, the rows and the features that are not noise."""
    if name in SCENARIOS:
        drawn = {seed: SCENARIOS[name](seed) for seed in options.seeds}
        return [(Split(data, seed), set(relevant)) for seed, (data, relevant) in drawn.items()]
    data = tables.load(name, options.data_dir)
    if rare_rows and data["y"].sum() < 2 * rare_rows:
        return []
    real = set(tables.features_of(data))
    return [(Split(tables.with_decoys(data, s), s, rare_rows), real) for s in options.seeds]


def _figures(split: Split, real: set[str], choice: Choice) -> dict[str, Any]:
    noise = set(tables.features_of(split.train)) - real
    return {
        "rows": len(split.train),
        "real": len(real),
        "noise": len(noise),
        "real_kept": len(real.intersection(choice.kept)),
        "noise_kept": len(noise.intersection(choice.kept)),
        **(split.scores(choice.kept) - split.scores(real)),
        "seconds": choice.seconds,
    }


def _trials(
    split: Split, real: set[str], seed: int, twice: bool, selectors: list[str], patience: int
) -> Iterator[dict[str, Any]]:
    """A record for each selector that finishes in time."""
    made: dict[str, Choice] = {}
    for name in selectors:
        with contextlib.suppress(TimeoutError):
            with _patience(patience if name in SLOW else 0):
                made[name] = SELECTORS[name](split.train, seed)
            record = _figures(split, real, made[name]) | {"selector": name, "jaccard": None}
            if twice and name not in SLOW:
                again = SELECTORS[name](split.train, seed + _OTHER_SEED)
                record["jaccard"] = jaccard(made[name].kept, again.kept)
            yield record
    if {"validated", "SelectFromModel"} <= set(made):
        peer = made["SelectFromModel"]
        at_our_size = peer._replace(kept=list(peer.ranking[: len(made["validated"].kept)]))
        yield _figures(split, real, at_our_size) | {"selector": "Importance, at our size"}


def _on_table(part: str, name: str, options: argparse.Namespace) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", rf.RfsrcWarning)  # empty selections are results here
    is_main = part in ("Two classes", summary.SYNTHETIC)
    selectors = [each for each in options.selectors if is_main or each not in SLOW]
    warm_up()
    records: list[dict[str, Any]] = []
    for seed, (split, real) in zip(options.seeds, _splits(name, _RARE_ROWS.get(part), options)):
        twice = seed == options.seeds[0] and name not in SCENARIOS
        records += _trials(split, real, seed, twice, selectors, options.patience)
    print(f"{part}: {name} is done", file=sys.stderr, flush=True)
    return [{"part": part, "table": name} | record for record in records]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302], help="one a split")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--only", nargs="+", metavar="TABLE")
    parser.add_argument("--selectors", nargs="+", choices=SELECTORS, default=_USUAL_SELECTORS)
    parser.add_argument("--patience", type=int, default=60, help="seconds for a slow peer (60)")
    parser.add_argument("--jobs", type=int, default=-1, help="tables at a time (one a core)")
    parser.add_argument("--chart", type=Path, default="selection.png", help="(selection.png)")
    parser.add_argument("--records", type=Path, help="a CSV file for every trial's figures")
    options = parser.parse_args()
    work = [(part, name) for part in options.parts for name in _PARTS[part]]
    work = [(part, name) for part, name in work if not options.only or name in options.only]
    for name in {name for _, name in work} - set(SCENARIOS):
        tables.load(name, options.data_dir)  # so that no two jobs download the same package
    with parallel_config(backend="loky", inner_max_num_threads=1):
        done = Parallel(options.jobs, batch_size=1)(
            delayed(_on_table)(part, name, options) for part, name in work
        )
    records = pd.DataFrame([record for table in done for record in table])
    if options.records:
        records.to_csv(options.records, index=False)
    summary.show(records, options.chart)


if __name__ == "__main__":
    main()
