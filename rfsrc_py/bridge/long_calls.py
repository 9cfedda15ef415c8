"""Calls that may take long. They run in a worker, so that Ctrl-C ends them at once.

The request and its result travel as files that R writes and reads, which spares the copies
that a pipe would make of a large forest.
"""

import multiprocessing
import re
import shutil
import tempfile
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any, NamedTuple

from rfsrc_py.bridge.session import Request, call, serve, value_of
from rfsrc_py.bridge.worker import run_in_worker
from rfsrc_py.core.errors import RError
from rfsrc_py.core.progress import progress_bar

# In units of ``Job.work``: about five seconds of one core, which is worth starting a worker for.
LONG = 1e7
# R reports trees as it grows them or sends rows down them, and subsamples as a percentage.
_PROGRESS = re.compile(rb"Trees Grown: *(\d+),|(\d+)%")
_NATIVE_FAULT = "RF-SRC: *** ERROR ***"  # how randomForestSRC's C code begins its own errors


class Job(NamedTuple):
    """``work`` is rows × trees × the predictors tried at a split, or what takes as long."""

    label: str
    ntree: int
    work: float
    forest_bytes: float
    may_crash: str = ""  # for a call that no check makes safe: what to say if it does


def _needs_worker(job: Job) -> bool:
    """A process that is itself a worker does not start one: its parent can stop it."""
    if job.work < LONG and not job.may_crash or multiprocessing.parent_process():
        return False
    return shutil.disk_usage(tempfile.gettempdir()).free > job.forest_bytes


def _percent_done(console: Path, ntree: int) -> float:
    trees, percent = [(b"", b"0"), *_PROGRESS.findall(console.read_bytes())][-1]
    return min(100 * int(trees) / ntree, 100) if trees else int(percent)


def long_call(job: Job, function: str, *, seed: int, threads: int, **arguments: object) -> Any:
    """As ``call``, and with the same result."""
    try:
        return _call_where_it_can_stop(job, function, seed, threads, arguments)
    except RError as error:
        # Whether such a fault is a crash or an error depends on how the package was compiled.
        if job.may_crash and _NATIVE_FAULT in str(error):
            raise RError(f"R failed. {job.may_crash}") from error
        raise


def _call_where_it_can_stop(
    job: Job, function: str, seed: int, threads: int, arguments: dict[str, object]
) -> Any:
    if not _needs_worker(job):
        return call(function, seed=seed, threads=threads, **arguments)
    with tempfile.TemporaryDirectory() as folder, progress_bar(job.label, 100) as bar:
        (console := Path(folder, "console")).touch()
        request = Request(name=function, arguments=arguments, seed=seed, threads=threads)
        call("write_request", request=request, folder=folder)

        def show_progress() -> None:
            bar.update(_percent_done(console, job.ntree) - bar.n)

        try:  # the worker stops, to free its memory before the result is read
            run_in_worker(serve, folder, meanwhile=show_progress, then_stop=True)
        except BrokenExecutor as error:
            if job.may_crash:
                raise RError(f"R crashed. {job.may_crash}") from error
            raise RError(
                f"R's process died while working on {job.ntree:,} trees, most likely for lack "
                "of memory. Lower ntree."
            ) from error
        return value_of(call("read_outcome", folder=folder))
