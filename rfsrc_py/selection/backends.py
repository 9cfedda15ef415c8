"""Where tasks run: joblib's configured backend, or else one worker process.

R cannot be interrupted while it grows trees, and a fault in it ends its process. A
worker can simply be killed or replaced. One worker with many threads is faster and
smaller than many workers with one, and joblib would run that case in the caller.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor, process_executor
from joblib.parallel import LokyBackend, MultiprocessingBackend, get_active_backend

from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.selection.tasks import Task, execute
from rfsrc_py.table.encoded import RTable

Outcome = tuple[Any, list[str]]
_IDLE_SECONDS = 120
_DIED = (
    "A worker process died while growing trees, most likely for lack of memory. With "
    "checkpoint= a new run takes up where this one stopped."
)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # loky would take R's working memory for a leak, and restart us with a warning.
    process_executor._USE_PSUTIL = False
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:  # a launcher may stand in between
        threading.Thread(target=watch, daemon=True).start()


class _Worker:
    """One spawned process, shared by all calls and started on first use."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._executor: Any = None

    def _attempt(self, *arguments: Any) -> Outcome:
        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),)
            )
        try:
            outcome: Outcome = self._executor.submit(execute, *arguments).result()
            return outcome
        except (BrokenExecutor, KeyboardInterrupt, SystemExit):
            executor, self._executor = self._executor, None
            executor.shutdown(kill_workers=True)
            raise

    def run(self, table: RTable, task: Task, n_jobs: int | None) -> Outcome:
        with self._lock:
            try:
                return self._attempt(table, task, n_jobs)
            except BrokenExecutor:
                return self._attempt(table, task, n_jobs)


_worker = _Worker()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_worker.forget)


def _execute_on_dask(table: RTable, task: Task, n_jobs: int | None) -> Outcome:
    """R runs one task at a time, so that task may use all of the worker's threads."""
    from distributed import get_worker

    share = get_worker().state.nthreads
    return execute(table, task, min(n_jobs, share) if n_jobs and n_jobs > 0 else share)


class Backend:
    """Runs tasks, and yields their outcomes in order."""

    def __init__(self, table: RTable, n_jobs: int | None) -> None:
        backend, workers = get_active_backend()
        if isinstance(backend, MultiprocessingBackend):
            raise InputError(
                "joblib's 'multiprocessing' backend forks, which R does not survive. "
                "Use 'loky' or 'dask'."
            )
        self._client = getattr(backend, "client", None)
        self.width = int(effective_n_jobs(workers))
        self._own_worker = (
            isinstance(backend, LokyBackend)
            and self.width == 1
            and not multiprocessing.current_process().daemon
        )
        self._n_jobs, self._table = n_jobs, table
        if self._client is not None:
            [self._table] = self._client.scatter([table], broadcast=True, hash=False)

    @property
    def is_remote(self) -> bool:
        return self._client is not None

    def _arguments(self, task: Task) -> tuple[RTable, Task, int | None]:
        """What a worker is sent. A draw is made here, so that only its result travels."""
        table = task.draw.make() if task.draw else self._table
        return table, replace(task, draw=None), self._n_jobs

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        try:
            if self._own_worker:
                for task in tasks:
                    yield _worker.run(*self._arguments(task))
            elif tasks:
                job = delayed(_execute_on_dask if self.is_remote else execute)
                parallel = Parallel(batch_size=1, return_as="generator", max_nbytes=None)
                yield from parallel(job(*self._arguments(task)) for task in tasks)
        except Exception as error:
            lost = type(error).__name__.endswith(("KilledWorker", "CancelledError"))
            if lost or isinstance(error, BrokenExecutor):
                raise RError(_DIED) from error
            raise
