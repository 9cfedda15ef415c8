"""Time and memory beside plain Rscript, on the same data, threads and R build."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rfsrc_py as rf
from benchmarks.measure import measured, print_table
from rfsrc_py.core.machine import usable_cores

SECTIONS = ("subtree", "select", "short", "scale", "startup", "memory", "auto")


class Bench:
    def __init__(self, data_dir: str | None, folder: Path) -> None:
        self.data_dir = data_dir
        self.folder = folder
        self.threads = usable_cores()
        self.adult = rf.load_adult(data_dir).fillna("unknown")
        self.csv = self._written(self.adult, "adult")

    def _written(self, data: pd.DataFrame, name: str) -> Path:
        data.to_csv(path := self.folder / f"{name}.csv", index=False)
        return path

    def _r(self, job: str, ntree: int, *rest: object, csv: Path | None = None) -> dict[str, Any]:
        script = Path(__file__).with_name("speed.R")
        return measured("Rscript", script, job, csv or self.csv, ntree, self.threads, *rest)

    def _python(self, *job: object) -> dict[str, Any]:
        return measured(sys.executable, "-m", "benchmarks.speed_jobs", *job)

    def subtree(self) -> None:
        saved = self.folder / "forest.rds"
        r = self._r("subtree", 24, saved)
        ours = self._python("subtree", saved)
        rows = [
            [label, f"{r[k]:.1f} s", f"{ours[k]:.3f} s", f"{r[k] / ours[k]:.0f}×"]
            for k, label in [("subtree", "Default fields"), ("sub_order", "sub_order")]
        ]
        print_table("max_subtree, 24 trees", ["Work", "R", "rfsrc_py", "Faster by"], rows)

    def select(self) -> None:
        full = self._r("full", 500)
        # The machine's pace drifts, so the close comparison runs in both orders.
        ours = [self._python("select", self.csv, 500, self.threads)]
        bare = [self._r("bare", 500), self._r("bare", 500)]
        ours.append(self._python("select", self.csv, 500, self.threads))
        runs = {
            "rfsrc_py: select": ([run["seconds"] for run in ours], ours[0]["gb"]),
            "R: imbalanced + max.subtree": ([full["grow"] + full["subtree"]], full["gb"]),
            "R: growing alone": ([run["grow"] for run in bare], bare[0]["gb"]),
        }
        own_times, own_gb = runs["rfsrc_py: select"]
        rows = [
            [
                label,
                ", ".join(f"{seconds:.0f}" for seconds in times),
                f"{statistics.mean(times) / statistics.mean(own_times):.2f}",
                f"{gb:.2f}",
                f"{gb / own_gb:.1f}",
            ]
            for label, (times, gb) in runs.items()
        ]
        header = ["Work", "Seconds", "Time ÷ ours", "Peak GB", "Memory ÷ ours"]
        print_table("Selection, 500 trees", header, rows)

    def short(self) -> None:
        """A short run, where imports and the start of R weigh most."""
        csv = self._written(rf.load_bank(self.data_dir), "bank")
        ours = []
        bare = []
        for _ in range(3):
            ours.append(self._python("select", csv, 100, self.threads)["seconds"])
            bare.append(self._r("bare", 100, csv=csv)["grow"])
        a, b = map(statistics.median, (ours, bare))
        row = [f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}"]
        print_table(
            "Selection, 100 trees on Bank", ["select, s", "Growing alone, s", "Ratio"], [row]
        )

    def scale(self) -> None:
        rng = np.random.default_rng(0)
        adult = self.adult
        # Copies of a row would end in one leaf; a fresh fnlwgt keeps the trees growing.
        tall = pd.concat([adult] * 10, ignore_index=True)
        tall["fnlwgt"] += rng.integers(0, 1000, len(tall))
        tall["income"] = tall["income"].where(
            rng.random(len(tall)) > 0.15, rng.permutation(tall["income"])
        )
        predictors = adult.drop(columns="income")
        shuffled = [
            predictors.sample(frac=1, random_state=i, ignore_index=True).add_suffix(str(i))
            for i in range(9)
        ]
        tables = {
            "Adult": adult,
            "10× rows": tall,
            "10× columns": pd.concat([*shuffled, adult], axis=1),
        }
        rows = []
        for label, table in tables.items():
            run = self._python("share", self._written(table, "scaled"), 8, self.threads)
            rows.append(
                [label, f"{run['r']:.1f}", f"{run['ours']:.2f}"]
                + [f"{run['ours'] / run['r']:.1%}", f"{run['gb']:.2f}"]
                + [f"{run['our_gb']:.3f}", f"{run['our_gb'] / run['gb']:.1%}"]
            )
        header = ["Table", "In R, s", "Outside R, s", "Ratio", "Peak GB", "Ours, GB", "Ratio"]
        print_table("Our share of one batch of 8 trees", header, rows)

    def startup(self) -> None:
        def seconds(*arguments: str) -> float:
            command = [sys.executable, *arguments]
            timer = timeit.Timer(lambda: subprocess.check_output(command))
            return statistics.median(timer.repeat(repeat=9, number=1))

        times = {
            "Python alone": seconds("-c", "pass"),
            "import rfsrc_py": seconds("-c", "import rfsrc_py"),
            "rfsrc-py --help": seconds("-m", "rfsrc_py", "--help"),
        }
        rows = [[k, f"{t:.3f}", f"{t / times['Python alone']:.1f}"] for k, t in times.items()]
        print_table("Start-up", ["Command", "Seconds", "÷ Python alone"], rows)

    def memory(self) -> None:
        runs = {n: self._python("select", self.csv, n, self.threads) for n in (500, 5000)}
        rows = [
            [f"{n:,}", f"{run['gb']:.3f}", f"{run['gb'] / runs[500]['gb']:.2f}"]
            for n, run in runs.items()
        ]
        print_table("Peak memory, all processes", ["Trees", "GB", "÷ 500 trees"], rows)

    def auto(self) -> None:
        rows = []
        for name, load, target in [("Bank", rf.load_bank, "y"), ("Coupon", rf.load_coupon, "Y")]:
            data = load(self.data_dir)
            full = rf.select(data, target, rule="standard", ntree=5000, random_state=0)
            for seed in (1, 2, 3):
                auto = rf.select(data, target, rule="standard", ntree="auto", random_state=seed)
                differ = set(auto.selected) ^ set(full.selected)
                rows.append(
                    [name, seed, auto.ntree, len(auto.selected), len(full.selected)]
                    + [len(auto.close_calls), len(differ - set(auto.close_calls))]
                )
        header = ["Table", "Seed", "Trees", "Kept", "Kept by 5,000", "Close calls"]
        print_table("ntree='auto' under standard", [*header, "Other differences"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.data_dir, Path(folder))
        print(f"Adult, {bench.threads} threads")
        for section in options.only:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
