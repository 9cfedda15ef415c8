"""Running tasks with a progress bar, skipping those that a checkpoint has.

They run on a Dask cluster, on joblib's configured backend, or else in one worker process. One
worker with many threads is faster and smaller than many workers with one, and joblib would run that
case in the caller, where it could not be stopped.
"""

import contextlib
import logging
import sys
import time
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from rfsrc_py.bridge.worker import can_start_one, run_in_worker
from rfsrc_py.core.errors import InputError, RError, warn
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.joblib_setting import joblib_setting
from rfsrc_py.running.tasks import Result, Task, execute
from rfsrc_py.table.encoded import RTable

Finished = tuple[Result, list[str]]  # a task's result, and its warnings
Call = tuple[RTable, Task[Result], int | None]  # the arguments of ``execute``
_DIED = (
    "A worker process died while growing trees, most likely for lack of memory. With "
    "checkpoint= a new run takes up where this one stopped."
)
logger = logging.getLogger("rfsrc_py")


def _in_own_worker(calls: Iterable[Call[Result]]) -> Iterator[Finished[Result]]:
    for arguments in calls:
        try:
            yield run_in_worker(execute, *arguments)
        except BrokenExecutor:  # a worker that has died is replaced once
            yield run_in_worker(execute, *arguments)


def _by_joblib(calls: Iterable[Call[Result]]) -> Iterator[Finished[Result]]:
    parallel = Parallel(batch_size=1, return_as="generator", max_nbytes=None)
    yield from parallel(delayed(execute)(*arguments) for arguments in calls)


def _dask_threads() -> int:
    """The threads of the Dask worker whose task this is; 0 anywhere else."""
    with contextlib.suppress(KeyError, ValueError):
        return int(sys.modules["distributed"].get_worker().state.nthreads)
    return 0


def _execute_on_dask(table: RTable, task: Task[Result], n_jobs: int | None) -> Finished[Result]:
    """R runs one task at a time, so that task may use all of the worker's threads."""
    share = _dask_threads()
    return execute(table, task, min(n_jobs, share) if n_jobs and n_jobs > 0 else share)


def _on_cluster(client: Any, calls: Iterable[Call[Result]]) -> Iterator[Finished[Result]]:
    """Not through joblib, which keeps the work in the caller if the cluster has one thread."""
    futures = []
    try:
        for arguments in calls:
            futures.append(client.submit(_execute_on_dask, *arguments, pure=False))
        yield from (future.result() for future in futures)
    finally:
        client.cancel(futures)


class Backend:
    """Runs tasks, and yields their outcomes in order. Closing it stops any under way."""

    def __init__(self, table: RTable, n_jobs: int | None) -> None:
        self._joblib = joblib_setting()
        if self._joblib.forks:
            raise InputError(
                "joblib's 'multiprocessing' backend forks, which R does not survive. "
                "Use 'loky' or 'dask'."
            )
        # A task that waited for others on its own cluster could wait for ever.
        self._is_dask_task = _dask_threads() > 0
        self._client: Any = None if self._is_dask_task else self._joblib.dask_client
        self.width = 1 if self._is_dask_task else self._joblib.workers
        self.n_jobs = n_jobs
        self._table = table
        self._begun = contextlib.ExitStack()
        if self._client is not None:
            [self._table] = self._client.scatter([table], broadcast=True, hash=False)

    @property
    def is_remote(self) -> bool:
        return self._client is not None

    def _arguments(self, task: Task[Result]) -> Call[Result]:
        """What a worker is sent. A draw is made here, so that only its result travels."""
        table = task.draw.make() if task.draw else self._table
        return table, replace(task, draw=None), self.n_jobs

    def _outcomes(self, calls: Iterable[Call[Result]]) -> Generator[Finished[Result], None, None]:
        try:
            if self._is_dask_task:
                yield from (_execute_on_dask(*arguments) for arguments in calls)
            elif self.is_remote:
                yield from _on_cluster(self._client, calls)
            elif self._joblib.is_default and self.width == 1 and can_start_one():
                yield from _in_own_worker(calls)
            else:
                yield from _by_joblib(calls)
        except Exception as error:
            lost = type(error).__name__.endswith(("KilledWorker", "CancelledError"))
            if lost or isinstance(error, BrokenExecutor):
                raise RError(_DIED) from error
            raise

    def run(self, tasks: Sequence[Task[Result]]) -> Iterator[Finished[Result]]:
        if not tasks:
            return iter(())
        outcomes = self._outcomes(map(self._arguments, tasks))
        self._begun.callback(outcomes.close)
        return outcomes

    def close(self) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # that tasks were cancelled
            self._begun.close()


class Runner:
    """``progress=None`` shows a bar in a terminal or a notebook, and nowhere else."""

    def __init__(self, backend: Backend, progress: bool | None, part: str = "") -> None:
        self.backend = backend
        self._part = part
        self.checkpoint: Checkpoint | None = None
        self._visible = progress
        self._bar: tqdm | None = None

    @classmethod
    @contextlib.contextmanager
    def on(
        cls, table: RTable, n_jobs: int | None, progress: bool | None = None
    ) -> Iterator["Runner"]:
        """Leaving the block stops any task that is under way."""
        with contextlib.closing(Backend(table, n_jobs)) as backend:
            yield cls(backend, progress)

    @contextlib.contextmanager
    def for_part(self, table: RTable, name: str) -> Iterator["Runner"]:
        """A runner for work on another table, whose name marks its bars and its records."""
        with contextlib.closing(Backend(table, self.backend.n_jobs)) as backend:
            runner = Runner(backend, self._visible, f"{name}: ")
            runner.checkpoint = self.checkpoint
            yield runner

    @contextlib.contextmanager
    def stage(self, label: str, ntree: int) -> Iterator[None]:
        """A step of about ``ntree`` trees, with a bar of its own and a line in the log."""
        began = time.perf_counter()
        label = self._part + label
        self._bar = progress_bar(label, ntree, "trees", self._visible)
        try:
            yield
        finally:
            self._bar.close()
            self._bar = None
        logger.debug("%s: %.1f s", label, time.perf_counter() - began)

    def run(self, tasks: Sequence[Task[Result]], recorded: bool = True) -> Iterator[Result]:
        """The tasks' results, in order. Unless they are ``recorded``, the checkpoint has no part
        in them."""
        checkpoint = self.checkpoint if recorded else None
        saved = checkpoint.results if checkpoint else {}
        keys = [self._part + task.key if checkpoint else "" for task in tasks]
        pending = [task for task, key in zip(tasks, keys) if key not in saved]
        if self._bar is not None:  # so that the time left rests on real work only
            self._bar.total -= sum(t.ntree for t in tasks) - sum(t.ntree for t in pending)
        outcomes = self.backend.run(pending)
        for task, key in zip(tasks, keys):
            if key in saved:
                yield saved[key]
                continue
            result, messages = next(outcomes)
            if checkpoint:
                checkpoint.record(key, result)
            for message in messages:
                warn(message)
            if self._bar is not None:
                self._bar.total = max(self._bar.total, self._bar.n + task.ntree)
                self._bar.update(task.ntree)
            yield result
        next(outcomes, None)  # lets joblib finish its call
