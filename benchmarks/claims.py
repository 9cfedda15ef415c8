"""What the docs claim for the two main rules beyond the comparison with other selectors."""

import argparse
import contextlib
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest import mock

import numpy as np

import rfsrc_py as rf
from benchmarks import peers, scenarios, tables
from benchmarks.measure import measured, print_table
from benchmarks.trials import in_parallel
from rfsrc_py.datasets.uci import load
from rfsrc_py.selection.arguments import read_for_selecting

_SELECT = "rfsrc_py.selection.select"


def calibrated(options: argparse.Namespace) -> None:
    records = []
    for seed in options.seeds:
        data, relevant = scenarios.simulation(seed)
        kept, seconds, _ = peers.ours(data, seed, "calibrated")
        true = len(set(kept) & set(relevant))
        records.append([true, len(kept) - true, seconds])
    row = [f"{mean:.1f}" for mean in np.mean(records, axis=0)]
    print_table("calibrated, on the simulation", ["True, of 24", "Noise, of 21", "Seconds"], [row])


def _selects_from_noise(rule: str, rows: int, seed: int) -> bool:
    return bool(peers.ours(scenarios.no_signal(seed, rows).data, seed, rule).kept)


def null(options: argparse.Namespace) -> None:
    draws = [100 * options.seeds[0] + i for i in range(40)]
    sizes = (600, 6000)

    def alarms(rule: str, n: int) -> int:
        return sum(in_parallel(_selects_from_noise, [(rule, n, seed) for seed in draws]))

    rows = [[rule, *(alarms(rule, n) for n in sizes)] for rule in ("calibrated", "validated")]
    header = ["Rule", *(f"{n:,} rows" for n in sizes)]
    print_table(f"No signal: tables with a selection, of {len(draws)}", header, rows)


def bank_noise(options: argparse.Namespace) -> None:
    bank = tables.load("Bank", options.data_dir)
    rows = []
    for seed in options.seeds:
        noise = scenarios.mixed_noise(np.random.default_rng(seed), len(bank))
        kept = set(peers.ours(noise.join(bank), seed, "calibrated").kept)
        rows.append([seed, len(kept - set(noise)), len(kept & set(noise))])
    header = ["Draw", "Real kept, of 16", "Noise kept, of 3"]
    print_table("calibrated, on Bank with three noise columns", header, rows)


@contextlib.contextmanager
def _encoding_seconds() -> Iterator[list[float]]:
    seconds: list[float] = []

    def timed(*arguments: Any, **options: Any) -> Any:
        began = time.process_time()
        inputs = read_for_selecting(*arguments, **options)
        seconds.append(time.process_time() - began)
        return inputs

    with mock.patch(f"{_SELECT}.read_for_selecting", timed):
        yield seconds


def scale(options: argparse.Namespace) -> None:
    """The same tables at a tenth of their rows and at all of them."""
    rows = []
    for name, data in {
        "Flights": tables.with_decoys(tables.load("Flights", None), 0),
        "Simulation": scenarios.simulation(options.seeds[0], 500_000).data,
    }.items():
        encoding = []
        rest = []
        for part in (data.sample(frac=0.1, random_state=0), data):
            with _encoding_seconds() as seconds:
                whole = [peers.ours(part, seed, "validated").seconds for seed in options.seeds]
            encoding.append(fmean(seconds))
            rest.append(fmean(whole) - encoding[-1])
        pairs = ("{:.1f} and {:.1f}".format(*pair) for pair in (encoding, rest))
        rows.append([name, f"{len(data):,}", *pairs, f"{rest[1] / rest[0]:.2f}"])
    header = ["Table", "Rows", "Encoding, s", "The rest, s", "Ratio of the rest"]
    print_table("validated, on a tenth of the rows and on all", header, rows)


def memory(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flights.pickle")
        tables.with_decoys(tables.load("Flights", None), 0).to_pickle(path)
        alone, run = (
            measured(sys.executable, "-m", "benchmarks.speed_jobs", job, path)
            for job in ("hold", "default")
        )
    row = [f"{run['seconds']:.1f}", *(f"{gb:.2f}" for gb in (alone["gb"], run["gb"] - alone["gb"]))]
    header = ["Seconds, on every core", "GB to hold the table", "Peak GB beyond that"]
    print_table("validated, on all of Flights", header, [row])


def diagnosis(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        load("Adult", options.data_dir).to_csv(path := Path(folder, "adult.csv"), index=False)
        run = measured(
            sys.executable, "-m", "rfsrc_py", "diagnose", path, "--target", "income", "--json"
        )
    matrix = 8 * run["n"] ** 2 / 1e9
    row = [f"{run['wall']:.0f}", f"{run['gb']:.2f}", f"{run['gb'] / matrix:.3f}"]
    print_table("diagnose, on Adult", ["Seconds", "Peak GB", "÷ an n × n matrix"], [row])


def main() -> None:
    sections = {f.__name__: f for f in (calibrated, null, bank_noise, scale, memory, diagnosis)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103, 104, 105])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)  # empty selections are results here
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
