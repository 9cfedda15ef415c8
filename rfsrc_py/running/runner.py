"""Running tasks with a progress bar, skipping those that a checkpoint has."""

import contextlib
import logging
import time
from collections.abc import Iterator, Sequence

from tqdm import tqdm

from rfsrc_py.core.errors import warn
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.running.backends import Backend
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.tasks import Result, Task
from rfsrc_py.table.encoded import RTable

logger = logging.getLogger("rfsrc_py")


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
