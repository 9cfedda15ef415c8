"""The worker: one process with an R of its own, for all work that may take long.

R cannot be interrupted while it grows trees, and a fault in it ends its process. A worker
can simply be killed or replaced.
"""

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from typing import TypeVar, cast

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from rfsrc_py.bridge.internals import allow_memory_growth
from rfsrc_py.bridge.session import remove_temporary_folder
from rfsrc_py.core.errors import held_warnings, warn

T = TypeVar("T")
_IDLE_SECONDS = 120  # before a worker with nothing to do exits
_POLL_SECONDS = 0.25


def can_start_one() -> bool:
    """A daemon, such as a Dask worker, may have no children."""
    return not multiprocessing.current_process().daemon


def _exit_with(parent: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(1)


def _begin(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    allow_memory_growth()
    os.environ.setdefault("R_DEFAULT_PACKAGES", "utils,stats")  # the others would double R's start
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()


@functools.cache
def _remove_r_temporary_folder() -> None:
    """Done at the start, since a worker that is killed could not do it at the end."""
    remove_temporary_folder()


def _perform(function: Callable[..., T], *arguments: object) -> tuple[T, list[str]]:
    with held_warnings() as messages:
        _remove_r_temporary_folder()
        return function(*arguments), messages


class _Worker:
    """Started on first use, and again after it has died, been killed or had nothing to do."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Let go of the process without ending it, as a forked child must."""
        self.lock = threading.Lock()
        self._executor: ProcessPoolExecutor | None = None

    def started(self) -> ProcessPoolExecutor:
        self._executor = self._executor or ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_begin, initargs=(os.getpid(),)
        )
        return self._executor

    def kill(self) -> None:
        if self._executor is not None:
            executor = self._executor
            self._executor = None
            executor.shutdown(kill_workers=True)


_worker = _Worker()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_worker.forget)


def run_in_worker(
    function: Callable[..., T],
    *arguments: object,
    meanwhile: Callable[[], object] = lambda: None,
    then_stop: bool = False,
) -> T:
    """The function's result, with its warnings given here. If the worker dies, this raises
    BrokenExecutor. An exception while waiting, such as Ctrl-C, kills the worker."""
    with _worker.lock:
        is_reusable = False
        try:
            future = _worker.started().submit(_perform, function, *arguments)
            while not wait([future], _POLL_SECONDS).done:
                meanwhile()
            is_reusable = not isinstance(future.exception(), BrokenExecutor)
        finally:
            if then_stop or not is_reusable:
                _worker.kill()
    result, messages = future.result()
    for message in messages:
        warn(message)
    return cast(T, result)
