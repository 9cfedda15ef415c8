"""Backends, checkpoints, interruptions and progress."""

import io
import os
import signal
import subprocess
import sys
import threading

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import rfsrc_py as rf
from rfsrc_py.bridge import worker
from rfsrc_py.cli.main import main
from rfsrc_py.running import runner
from rfsrc_py.running.tasks import Task, batch_size
from tests.helpers import assert_close, is_gone, mixed_table, run_python, wait_for

pytestmark = pytest.mark.usefixtures("few_stages")

JOBS = [
    {"ntree": 100, "estimate": False},
    {"rule": "standard", "ntree": "auto", "repeats": 2},
    {"rule": "calibrated", "estimate": False},
]
QUIETLY = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}


def results(jobs=JOBS, **options):
    data = mixed_table()
    return [rf.select(data, "y", random_state=3, **job, **options).to_json() for job in jobs]


@pytest.fixture(scope="module")
def expected():
    return results()


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **QUIETLY) as running:
        yield running


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def test_threads_and_local_backends_change_nothing(expected):
    assert results(n_jobs=1) == expected
    for backend in ("loky", "threading"):
        with joblib.parallel_config(backend=backend, n_jobs=2):
            assert results(JOBS[:2]) == expected[:2]


def test_a_dask_cluster_changes_nothing_and_gets_the_table_once(cluster, expected, monkeypatch):
    with Client(cluster) as client, joblib.parallel_config(backend="dask"):
        scatter = client.scatter
        sent = []
        monkeypatch.setattr(client, "scatter", lambda *a, **k: sent.append(a) or scatter(*a, **k))
        assert results() == expected
        assert len(sent) == len(JOBS)
        assert list(client.run(lambda: "rpy2" in sys.modules).values()) == [True, True]


def test_a_cluster_of_one_thread_and_a_selection_inside_its_task(expected):
    with Client(n_workers=1, threads_per_worker=1, **QUIETLY) as client:
        with joblib.parallel_config(backend="dask"):
            assert results(JOBS[:1]) == expected[:1]
        assert client.run(lambda: "rpy2" in sys.modules).popitem()[1]
        inside = client.submit(rf.select, mixed_table(), "y", random_state=3, **JOBS[0])
        assert inside.result().to_json() == expected[0]


def test_the_scheduler_option(cluster, tmp_path, capsys):
    mixed_table().to_csv(path := tmp_path / "t.csv", index=False)
    command = (
        f"select {path} --target y --ntree 100 --no-estimate --random-state 3 --json --scheduler"
    )
    before = cluster.scheduler.n_tasks
    assert main([*command.split(), cluster.scheduler_address]) == 0
    assert cluster.scheduler.n_tasks > before
    printed = capsys.readouterr().out.strip()
    here = rf.select(rf.read_table(path), "y", ntree=100, estimate=False, random_state=3)
    assert printed == here.to_json()


def kill_during(pid_of, path, **job):
    """Select with a checkpoint, killing a worker once two batches are done."""

    def kill():
        wait_for(lambda: lines(path) > 2)
        os.kill(pid_of(), signal.SIGKILL)

    (killer := threading.Thread(target=kill)).start()
    try:
        return results([job], checkpoint=path)
    finally:
        killer.join()


def test_a_killed_worker_is_replaced(cluster, tmp_path):
    job = {"rule": "standard", "ntree": 1000}
    undisturbed = results([job])
    [pid] = worker._worker._executor._processes
    assert kill_during(lambda: pid, tmp_path / "local", **job) == undisturbed
    with Client(cluster) as client, joblib.parallel_config(backend="dask"):
        pid = min(client.run(os.getpid).values())
        assert kill_during(lambda: pid, tmp_path / "dask", **job) == undisturbed


@pytest.mark.parametrize("workers", [1, 2])
def test_a_worker_that_always_dies_is_an_error(workers):
    with joblib.parallel_config(backend="loky", n_jobs=workers):
        with pytest.raises(rf.RError, match="worker process died"):
            list(runner.Backend(None, 1).run([Task(lambda *_: os._exit(9), {}, 1)]))


def test_workers_share_the_cores():
    with joblib.parallel_config(backend="loky", n_jobs=2):
        [(threads, _)] = runner.Backend(None, None).run([Task(lambda _, n: n, {}, 1)])
    assert threads == max(joblib.cpu_count() // 2, 1)


def test_a_forking_backend_is_refused(data):
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        with pytest.raises(rf.InputError, match="forks"):
            rf.select(data, "y")


def test_a_checkpoint_resumes_after_a_kill(tmp_path, capsys):
    mixed_table().to_csv(path := tmp_path / "t.csv", index=False)
    journal = tmp_path / "journal"
    command = f"select {path} --target y --ntree 1000 --no-estimate --json --checkpoint".split()
    command.append(str(journal))
    with subprocess.Popen([sys.executable, "-m", "rfsrc_py", *command]) as process:
        wait_for(lambda: lines(journal) > 3)
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_for(lambda: all(map(is_gone, workers)))
    done = journal.read_bytes()
    assert lines(journal) < 20
    journal.write_bytes(done + b'["half a li')

    assert main(command) == 0
    (tmp_path / "out.json").write_text(capsys.readouterr().out)
    resumed = rf.Selection.load(tmp_path / "out.json")
    assert rf.select(rf.read_table(path), "y", **resumed.settings).to_json() == resumed.to_json()
    saved = journal.read_bytes().splitlines()
    assert saved[:4] == done.splitlines()[:4]
    assert len(set(saved)) == len(saved)


@pytest.mark.parametrize("rule", ["validated", "calibrated"])
def test_a_checkpoint_resumes_to_the_same_result_on_another_processor(rule, tmp_path, monkeypatch):
    """There the last bit of exp differs. Only the booster's stages are grown again."""
    data = mixed_table(600)
    data["town"] = pd.Categorical((7 * data["a"] + data.index % 3).round())  # of many levels
    job = {"rule": rule, "random_state": 0, "checkpoint": tmp_path / "journal"}
    first = rf.select(data, "y", **job)
    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda values: np.nextafter(exp(values), np.inf))
    grown = set()
    run = runner.Backend.run

    def recorded(self, tasks):
        grown.update(task.function.__name__ for task in tasks if task.ntree)
        return run(self, tasks)

    monkeypatch.setattr(runner.Backend, "run", recorded)
    resumed = rf.select(data, "y", **job)
    assert grown == {"tree_splits"}
    assert resumed.selected == first.selected
    assert_close(resumed.performance, first.performance)
    assert_close(resumed.table["worth"], first.table["worth"])


def test_a_checkpoint_refuses_another_job_and_other_files(data, tmp_path):
    job = {"rule": "legacy", "ntree": 5, "checkpoint": tmp_path / "journal"}
    rf.select(data, "y", **job)
    saved = job["checkpoint"].read_bytes()
    with pytest.raises(rf.InputError, match="nodesize was 1 and is now 2"):
        rf.select(data, "y", nodesize=2, **job)
    data.loc[0, "a"] += 1e-9
    with pytest.raises(rf.InputError, match="data are not the same"):
        rf.select(data, "y", **job)
    assert job["checkpoint"].read_bytes() == saved
    job["checkpoint"].write_text("my notes")
    with pytest.raises(rf.InputError, match="not a saved Checkpoint"):
        rf.select(data, "y", **job)
    assert job["checkpoint"].read_text() == "my notes"


def test_ctrl_c_abandons_the_batch_and_leaves_r_usable():
    run_python(
        """
        import os, signal, threading, psutil, rfsrc_py as rf
        from tests.helpers import choose, is_gone, mixed_table, wait_for

        signal.signal(signal.SIGINT, signal.default_int_handler)
        small, large = mixed_table(), mixed_table(100_000)
        large["a"] += large.index * 1e-9
        before = choose(small, "y", ntree=9).to_json()
        worker = max(psutil.Process().children(), key=lambda child: child.cpu_times().user)
        idle = worker.cpu_times().user
        is_busy = lambda: worker.cpu_times().user > idle + 0.5
        threading.Thread(target=lambda: wait_for(is_busy) or os.killpg(0, signal.SIGINT)).start()
        try:
            rf.select(large, "y", nsplit=0, splitrule="auc", ntree=5000)
        except KeyboardInterrupt:
            assert is_gone(worker)
            assert choose(small, "y", ntree=9).to_json() == before
            assert rf.rfsrc("y ~ .", small, ntree=3).ntree == 3
        else:
            raise SystemExit("not interrupted")
        """,
        start_new_session=True,
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_out_stops_the_batches_under_way(workers):
    run_python(
        f"""
        import os, signal, threading, joblib, psutil, pytest, rfsrc_py as rf
        from tests.helpers import mixed_table, wait_for

        def time_is_up(*_):
            raise TimeoutError

        busy = lambda: [c for c in psutil.Process().children() if c.cpu_times().user > 2]
        signal.signal(signal.SIGALRM, time_is_up)
        ring = lambda: wait_for(busy) or os.kill(os.getpid(), signal.SIGALRM)
        threading.Thread(target=ring).start()
        large = mixed_table(60_000)
        large["a"] += large.index * 1e-9
        with joblib.parallel_config(backend="loky", n_jobs={workers}), pytest.raises(TimeoutError):
            rf.select(large, "y", rule="standard", nsplit=0, splitrule="auc")
        assert not busy()
        """
    )


@pytest.mark.parametrize("where", ["terminal", "notebook", "pipe"])
def test_progress_shows_where_someone_is_watching(where, data, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: where == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    if where == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    rf.select(data, "y", rule="legacy", ntree=60, random_state=0)
    shown = stream.getvalue()
    assert shown == "" if where == "pipe" else "/60 trees" in shown and " left" in shown


def test_batches_shrink_as_rows_grow():
    assert [batch_size(n) for n in (100, 48_842, 100_000, 490_000)] == [48, 48, 24, 8]
