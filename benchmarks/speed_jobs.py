"""Python's side of the speed and memory benchmarks, one job to a process. Prints a JSON object."""

import json
import statistics
import sys
import time
import timeit
import tracemalloc
from typing import Any
from unittest import mock

import joblib
import pandas as pd

import rfsrc_py as rf
from rfsrc_py.bridge.session import call


def _select(data: pd.DataFrame, ntree: str, threads: str) -> float:
    began = time.perf_counter()
    rf.select(
        data,
        data.columns[-1],
        rule="standard",
        ntree=int(ntree),
        n_jobs=int(threads),
        random_state=0,
    )
    return time.perf_counter() - began


def select(path: str, ntree: str, threads: str) -> dict[str, float]:
    return {"seconds": _select(pd.read_csv(path), ntree, threads)}


def share(path: str, ntree: str, threads: str) -> dict[str, float]:
    """Time inside and outside R, and the peak of what Python and NumPy allocate."""
    in_r = []

    def timed_call(*args: Any, **kwargs: Any) -> Any:
        began = time.perf_counter()
        result = call(*args, **kwargs)
        in_r.append(time.perf_counter() - began)
        return result

    data = pd.read_csv(path)
    with joblib.parallel_config(backend="sequential"):
        _select(data.iloc[:500], "2", threads)  # imports, and starts R
        with mock.patch("rfsrc_py.selection.tree_tasks.call", timed_call):
            total = _select(data, ntree, threads)
        tracemalloc.start()
        _select(data, ntree, threads)
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    return {"r": sum(in_r), "ours": total - sum(in_r), "our_gb": peak}


def hold(path: str) -> dict[str, float]:
    """Keep a table in memory for long enough to be measured."""
    data = pd.read_pickle(path)
    time.sleep(1)
    return {"rows": len(data)}


def default(path: str) -> dict[str, float]:
    data = pd.read_pickle(path)
    began = time.perf_counter()
    rf.select(data, "y", estimate=False, random_state=0)
    return {"seconds": time.perf_counter() - began}


def subtree(path: str) -> dict[str, float]:
    forest = rf.Forest.load(path)

    def seconds(**options: Any) -> float:
        timer = timeit.Timer(lambda: rf.max_subtree(forest, **options))
        return statistics.median(timer.repeat(repeat=5, number=1))

    return {"subtree": seconds(), "sub_order": seconds(sub_order=True)}


if __name__ == "__main__":
    job: Any = {f.__name__: f for f in (select, share, hold, default, subtree)}[sys.argv[1]]
    print(json.dumps(job(*sys.argv[2:])))
