"""A process with an R of its own.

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
from typing import TypeVar

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from rfsrc_py.bridge.internals import allow_memory_growth
from rfsrc_py.bridge.session import remove_temporary_folder
from rfsrc_py.core.errors import held_warnings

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
def _tidy_in_advance() -> None:
    """A worker that is killed could not tidy up afterwards."""
    remove_temporary_folder()


def _perform(function: Callable[..., T], *arguments: object) -> tuple[T, list[str]]:
    with held_warnings() as messages:
        _tidy_in_advance()
        return function(*arguments), messages


class Worker:
    """Started on first use, and again after it has died or been idle."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Let go of the process without ending it, as a forked child must."""
        self._lock = threading.Lock()
        self._executor: ProcessPoolExecutor | None = None

    def kill(self) -> None:
        if self._executor is not None:
            executor, self._executor = self._executor, None
            executor.shutdown(kill_workers=True)

    def run(
        self,
        function: Callable[..., T],
        *arguments: object,
        meanwhile: Callable[[], object] = lambda: None,
    ) -> tuple[T, list[str]]:
        """The function's result and warnings. Any exception while waiting kills the worker.

        If it died, this raises BrokenExecutor.
        """
        with self._lock:
            self._executor = self._executor or ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, initializer=_begin, initargs=(os.getpid(),)
            )
            try:
                future = self._executor.submit(_perform, function, *arguments)
                while not wait([future], _POLL_SECONDS).done:
                    meanwhile()
                if isinstance(future.exception(), BrokenExecutor):
                    self.kill()
            except BaseException:
                self.kill()
                raise
            outcome: tuple[T, list[str]] = future.result()
            return outcome
