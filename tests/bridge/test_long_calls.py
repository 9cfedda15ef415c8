"""Ctrl-C, time-outs and progress, in calls that R takes long over."""

import io
import os
import sys

import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge import long_calls
from tests.helpers import assert_close, mixed_table, run_python

INTERRUPTED = """
import os, signal, threading, psutil, pytest
import rfsrc_py as rf
from rfsrc_py.bridge import long_calls, session
from tests.helpers import mixed_table, wait_for

def time_is_up(*_):
    raise TimeoutError

def interrupted(call, number, error, ready=lambda: True):
    def send():
        wait_for(ready)
        os.kill(os.getpid(), number)

    threading.Timer(0.3, send).start()
    with pytest.raises(error):
        call()

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, time_is_up)
grow = lambda: rf.rfsrc("y ~ .", mixed_table(), ntree=20, seed=1)
forest = grow()
"""
STILL_WORKS = """
assert grow().leaf_count.equals(forest.leaf_count) and session.call("sink.number")[0] == 1
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def test_signals_arrive_from_calls_in_this_process():
    """The subsampling would outlast the test's timeout."""
    calls = """
long_calls.LONG = float("inf")
endless = lambda: rf.subsample(forest, B=10**6)
interrupted(endless, signal.SIGINT, KeyboardInterrupt)
interrupted(endless, signal.SIGALRM, TimeoutError)
large = mixed_table(3000)
interrupted(lambda: rf.rfsrc("y ~ .", large, ntree=1000), signal.SIGINT, KeyboardInterrupt)
"""
    assert run_python(INTERRUPTED + calls + STILL_WORKS).stderr == ""


def test_ctrl_c_ends_a_long_fit_at_once_and_leaves_nothing(tmp_path):
    """With every split point tried, the forest would outlast the test's timeout."""
    calls = """
large = mixed_table(100_000)
large["a"] += large.index * 1e-9
busy = lambda: [c for c in psutil.Process().children() if c.cpu_times().user > 2]
endless = lambda: rf.imbalanced("y ~ .", large, ntree=150, nsplit=0)
interrupted(endless, signal.SIGINT, KeyboardInterrupt, busy)
assert not busy()
"""
    run_python(INTERRUPTED + calls + STILL_WORKS, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert not list(tmp_path.iterdir())


def test_a_worker_gives_the_same_results_and_errors(data, monkeypatch):
    def results():
        forest = rf.imbalanced("y ~ .", data, ntree=20, seed=1)
        return forest.predict(data).predicted, rf.vimp(forest)["all"], rf.subsample(forest, B=5)

    here = results()
    balanced = rf.imbalanced("y ~ .", data, ntree=5, method="brf")
    monkeypatch.setattr(long_calls, "LONG", 0)
    for ours, theirs in zip(results(), here):
        assert_close(ours, theirs)
    with pytest.raises(rf.RError, match="case weights"):
        rf.subsample(balanced)


def test_a_long_fit_shows_its_progress(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    seen = []

    def stop_once_under_way(console, ntree, read=long_calls._percent_done):
        seen.append(read(console, ntree))
        if seen[-2:-1] > [0]:
            raise KeyboardInterrupt
        return seen[-1]

    monkeypatch.setattr(long_calls, "_percent_done", stop_once_under_way)
    with pytest.raises(KeyboardInterrupt):
        rf.imbalanced("y ~ .", mixed_table(3000), ntree=3000, nsplit=0)
    assert 0 < seen[-2] < 100
    assert f"Growing trees: {seen[-2]:3.0f}%" in stream.getvalue()


def test_r_does_not_call_back_while_a_worker_prints(tmp_path):
    """From one of the engine's threads, that would hang."""
    run_python(
        """
        import os, sys
        from rfsrc_py.bridge.session import call, serve

        folder, sizes = sys.argv[1], set()
        request = {"name": "cat", "arguments": {"x": ["a"] * 1000}, "seed": 1, "threads": 1}
        call("write_request", request=request, folder=folder)
        open(console := os.path.join(folder, "console"), "w").close()
        from rpy2.rinterface_lib import callbacks
        callbacks.processevents = lambda: sizes.add(os.path.getsize(console))
        serve(folder)
        assert os.path.getsize(console) == 1999 and sizes <= {0, 1999}, sizes
        """,
        tmp_path,
    )


def test_a_worker_that_dies_names_ntree(data, monkeypatch):
    monkeypatch.setattr(long_calls, "LONG", 0)
    monkeypatch.setattr(long_calls, "serve", lambda _: os._exit(9))
    with pytest.raises(rf.RError, match="process died.*Lower ntree"):
        rf.rfsrc("y ~ .", data, ntree=5)


def test_a_forest_of_gigabytes_says_so_before_it_starts(monkeypatch):
    monkeypatch.setattr("rfsrc_py.forest.arguments.resources.free_memory", lambda: 64e9)
    monkeypatch.setattr("rfsrc_py.core.machine.free_memory", lambda: 64e9)
    table = pd.DataFrame({"x": [0.5, 1.5] * 25_000, "y": [0, 1] * 25_000})
    with pytest.raises(rf.RfsrcWarning, match="3,000 trees on 50,000 rows may need 18.0 GB.*ntree"):
        rf.imbalanced("y ~ .", table)
