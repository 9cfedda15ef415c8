"""What the docs claim for the validated and calibrated rules, at full size."""

import argparse
import statistics
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rfsrc_py as rf
from benchmarks import peers, scenarios
from benchmarks.judging import Split, agreement, stage_seconds
from benchmarks.measure import measured, print_table
from rfsrc_py.datasets.uci import load


def validated(options: argparse.Namespace) -> None:
    """A real table keeps one split, so that only the seed varies; each simulation is new."""
    rows = []
    for name in [*scenarios.REAL, "Simulation"]:
        kept, losses, costs, noise = [], [], [], 0
        for seed in options.seeds:
            if name == "Simulation":
                data, relevant = scenarios.simulation(seed)
                split = Split(data, 0.7, seed)
            elif seed == options.seeds[0]:
                split, relevant = Split(load(name, options.data_dir), 0.7, seed), None
            with stage_seconds() as seconds:
                chosen = rf.select(split.train, split.target, random_state=seed).selected
            kept.append(chosen)
            losses.append(split.scores(split.features)[0] - split.scores(chosen)[0])
            costs.append(seconds["Validating"] / seconds["Ranking"])
            noise += len(set(chosen) - set(relevant or chosen))
        rows.append(
            [name, ", ".join(str(len(chosen)) for chosen in kept), noise if relevant else "–"]
            + [f"{statistics.mean(losses):.3f}", f"{max(losses):.3f}"]
            + ["–" if relevant else f"{agreement(kept):.2f}", f"{max(costs):.2f}"]
        )
        print(rows[-1], file=sys.stderr, flush=True)
    header = ["Table", "Kept", "Noise kept", "Mean G-mean lost", "Worst", "Jaccard"]
    print_table("validated, 70/30 split", [*header, "Checks ÷ forest, worst"], rows)


def calibrated(options: argparse.Namespace) -> None:
    records = []
    for draw, seed in enumerate(options.seeds):
        data, relevant = scenarios.simulation(seed)
        choices = [peers.calibrated(data, seed)]
        if draw < options.boruta_draws:
            choices.append(peers.boruta(data, seed, 500))
        record: list[float] = []
        for kept, seconds in choices:
            true = len(set(kept) & set(relevant or []))
            record += [true, len(kept) - true, seconds]
        records.append(record)
        print(record, file=sys.stderr, flush=True)
    table = pd.DataFrame(records, options.seeds).reindex(columns=range(6))
    table["ratio"] = table[2] / table[5]
    table.loc["Mean"] = table.mean()
    header = ["Draw", "True, of 24", "Noise, of 21", "Seconds"]
    header += ["Boruta: true", "noise", "seconds", "Time ÷ Boruta's"]
    rows = [[k, *(f"{v:.3g}".replace("nan", "–") for v in row)] for k, row in table.iterrows()]
    print_table("calibrated, on the simulation", header, rows)


def null(options: argparse.Namespace) -> None:
    draws = [100 * options.seeds[0] + i for i in range(40)]
    rows = []
    for rule in ("calibrated", "validated"):
        tables = ((scenarios.no_signal(seed, 600).data, seed) for seed in draws)
        found = [rf.select(data, "y", rule=rule, random_state=seed) for data, seed in tables]
        rows.append([rule, sum(bool(selection.selected) for selection in found)])
    print_table("No signal: 40 tables of 600 rows", ["Rule", "Tables with a selection"], rows)


def bank_noise(options: argparse.Namespace) -> None:
    bank, rows = load("Bank", options.data_dir), []
    for seed in options.seeds:
        noise = scenarios.mixed_noise(np.random.default_rng(seed), len(bank))
        found = rf.select(bank.join(noise), "y", rule="calibrated", random_state=seed)
        q_values = found.table.loc[noise.columns, "q_value"]
        real = len(set(found.selected) - set(noise))
        rows.append([seed, real, len(found.selected) - real, *(f"{q:.2f}" for q in q_values)])
    header = ["Draw", "Real kept, of 16", "Noise kept", "q: continuous", "binary", "30 levels"]
    print_table("calibrated, on Bank with three noise columns", header, rows)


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
    sections = {f.__name__: f for f in (validated, calibrated, null, bank_noise, diagnosis)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103, 104, 105])
    parser.add_argument("--boruta-draws", type=int, default=5, help="run Boruta on this many")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)  # empty selections are results here
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
