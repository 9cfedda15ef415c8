"""Running a benchmark's trials, one on each core, and printing their figures."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

import pandas as pd
from joblib import Parallel, delayed, parallel_config

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import print_table

Result = TypeVar("Result")
Record = dict[str, object]


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result and its CPU seconds, with R in this process, where its time is counted."""
    began = time.process_time()
    with parallel_config(backend="sequential"):
        return work(), time.process_time() - began


def _quietly(trial: Callable[..., Result], *arguments: object) -> Result:
    with warnings.catch_warnings(), parallel_config(backend="sequential"):
        warnings.simplefilter("ignore", rf.RfsrcWarning)
        return trial(*arguments)


def in_parallel(trial: Callable[..., Result], cases: Iterable[tuple[object, ...]]) -> list[Result]:
    with parallel_config(backend="loky", inner_max_num_threads=1):
        return list(Parallel(-1, batch_size=1)(delayed(_quietly)(trial, *case) for case in cases))


def records_of(trial: Callable[..., Record], cases: Iterable[tuple[object, ...]]) -> pd.DataFrame:
    return pd.DataFrame(in_parallel(trial, cases))


def cases_for(names: list[str], options: argparse.Namespace) -> list[tuple[object, ...]]:
    for name in names:
        tables.load(name, options.data_dir)  # so that no two jobs download the same package
    return [(name, seed, options.data_dir) for name in names for seed in options.seeds]


def show(title: str, table: pd.DataFrame, styles: dict[str, str]) -> None:
    """``styles`` has the columns to show, each with its format."""
    rows = [
        [name, *("" if pd.isna(row[k]) else format(row[k], style) for k, style in styles.items())]
        for name, row in table.iterrows()
    ]
    print_table(title, ["", *styles], rows)
