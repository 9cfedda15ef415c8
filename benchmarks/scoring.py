"""The scorer beside R's predict, on Bank. Run: python -m benchmarks.scoring [--data-dir FOLDER]"""

import argparse
import json
import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import rfsrc_py as rf
from benchmarks.measure import measured, print_table
from rfsrc_py.core.errors import counted

_TREES, _MEMORY_LIMIT = 500, 2_500_000_000


def _seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(repeats))


def beside_r(data_dir: str | None, folder: Path) -> None:
    bank = rf.load_bank(data_dir)
    forest = rf.imbalanced("y ~ .", bank, ntree=_TREES, seed=-1)
    forest.save(folder / "forest")
    forest.save_rds(folder / "forest.rds")
    forest.scorer().save(folder / "scorer")
    scorer = rf.Scorer.load(folder / "scorer")
    in_r = measured("Rscript", Path(__file__).with_name("scoring.R"), folder / "forest.rds")
    rows = []
    for count in (1, 10_000):
        new, theirs = bank.drop(columns="y")[:count], in_r[str(count)]
        ours = _seconds(lambda: scorer.predict(new), 25 if count == 1 else 5)
        rows.append(
            [
                counted(count, "row"),
                f"{ours * 1e3:,.1f} ms",
                f"{theirs * 1e3:,.0f} ms",
                f"{theirs / ours:.1f}",
            ]
        )
    sizes = [(folder / name).stat().st_size for name in ("scorer", "forest")]
    rows.append(
        ["The file", *(f"{size / 1e6:.1f} MB" for size in sizes), f"{sizes[1] / sizes[0]:.1f}"]
    )
    print_table("Predicting", ["", "Scorer", "R's forest", "Ratio"], rows)


def _fit_within_limit(data_dir: str | None) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_LIMIT, _MEMORY_LIMIT))
    bank = rf.load_bank(data_dir)
    model = rf.RFQClassifier(_TREES, random_state=0).fit(bank.drop(columns="y"), bank["y"])
    model.predict(bank.drop(columns="y"))
    print(json.dumps({"batches": model.forest_ is None, "score": model.oob_score_}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--data-dir")
    parser.add_argument("--limited", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    if options.limited:
        _fit_within_limit(options.data_dir)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            beside_r(options.data_dir, Path(scratch))
        run = measured(sys.executable, "-m", "benchmarks.scoring", "--limited", *sys.argv[1:])
        row = [f"{run['wall']:.0f} s", f"{run['gb']:.2f} GB", run["batches"], f"{run['score']:.3f}"]
        header = ["Time", "Peak memory", "In batches", "Out-of-bag accuracy"]
        print_table("Fitting and predicting within 2.5 GB of address space", header, [row])
