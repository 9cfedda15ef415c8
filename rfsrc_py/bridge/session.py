"""The only way into R: ``call`` runs a function from the .R files beside this one."""

import functools
import os
import shutil
import threading
import weakref
from typing import Any, TypedDict

import numpy as np

from rfsrc_py.bridge.installation import R_CODE, engine_complaint
from rfsrc_py.bridge.internals import ask_r_to_stop
from rfsrc_py.bridge.signals import signals_delivered
from rfsrc_py.bridge.startup import embed_r
from rfsrc_py.core.errors import RError, warn
from rfsrc_py.table.encoded import RTable

_SOURCES = ("guard.R", "forests.R", "analysis.R", "workflows.R", "files.R", "parquet.R", "worker.R")
_R_INTEGER_NA = -(2**31)


class Request(TypedDict):
    """What ``guarded``, in guard.R, is asked to do."""

    name: str
    arguments: dict[str, object]
    seed: int
    threads: int


class Reply(TypedDict):
    """What it answers. R's text always comes as a list of lines."""

    value: Any
    warnings: list[str] | None
    error: list[str] | None
    engine: list[str] | None  # randomForestSRC's version


class RObject:
    """Keeps an R object alive for as long as this Python object lives."""

    def __init__(self, session: "_Session", sexp: Any) -> None:
        self.box = [sexp]
        weakref.finalize(self, session.release, self.box).atexit = False  # type: ignore[misc]

    def for_user(self) -> Any:
        """The object as an ``rpy2.robjects`` list."""
        with _session().lock:
            from rpy2.robjects.vectors import ListVector

            return ListVector(self.box[0])


def _by_field(table: RTable) -> dict[str, object]:
    """A table as ``as_frame`` takes it. A list for each column would cross several times slower."""
    columns = table.targets + table.predictors
    return {
        "names": [column.name for column in columns],
        "values": [column.values for column in columns],
        "levels": [column.levels for column in columns],
        "ordered": np.array([column.ordered for column in columns]),
        "targets": len(table.targets),
        "multivariate": table.multivariate,
    }


class _Session:
    """Embedded R. Values cross as bare vectors: rpy2's converters are never used."""

    def __init__(self) -> None:
        self.ri = ri = embed_r()
        from rpy2.rinterface_lib.openrlib import rlock

        self.lock = rlock  # rpy2's own, so that a user's rpy2 calls wait for ours too
        self.pid = os.getpid()
        self._released: list[Any] = []
        with self.lock, signals_delivered(lambda _: None):  # too brief to be worth stopping
            self._code = ri.baseenv["new.env"](parent=ri.baseenv)
            for name in _SOURCES:
                ri.baseenv["sys.source"](self._to_r(str(R_CODE / name)), self._code)

    def release(self, box: list[Any]) -> None:
        """Let go of an R object: now, or after the call that another thread is in.

        rpy2 frees objects without its lock, from whichever thread drops them.
        """
        self._released.append(box.pop())
        if self.lock.acquire(blocking=False):
            try:
                self._released.clear()
            finally:
                self.lock.release()

    def run(self, request: Request) -> Reply:
        with self.lock, signals_delivered(ask_r_to_stop):
            reply: Reply = self._from_r(self._code["guarded"](self._to_r(request)))
            self._released.clear()
            return reply

    def serve(self, folder: str) -> None:
        try:
            with self.lock:
                self._code["serve"](self._to_r(folder))
        except self.ri.embedded.RRuntimeError as error:
            raise RError(f"R could not hand back its result through {folder}. {error}") from None

    def _to_r(self, value: object) -> Any:
        ri = self.ri
        if value is None:
            return ri.NULL
        if isinstance(value, RObject):
            return value.box[0]
        if isinstance(value, RTable):
            return self._to_r(_by_field(value))
        if isinstance(value, bool):
            return ri.BoolSexpVector([value])
        if isinstance(value, str):
            return ri.StrSexpVector([value])
        if isinstance(value, bytes):
            return ri.ByteSexpVector.from_memoryview(memoryview(value))
        if isinstance(value, dict):
            named = ri.ListSexpVector([self._to_r(item) for item in value.values()])
            if value:
                named.do_slot_assign("names", ri.StrSexpVector(list(value)))
            return named
        if isinstance(value, tuple | list):
            if value and all(isinstance(item, str) for item in value):
                return ri.StrSexpVector(list(value))
            return ri.ListSexpVector([self._to_r(item) for item in value])
        array = np.asarray(value, dtype=float)
        vector = ri.FloatSexpVector.from_memoryview(memoryview(array.ravel("F").copy()))
        if array.ndim > 1:
            vector.do_slot_assign("dim", ri.IntSexpVector(list(array.shape)))
        return vector

    def _from_r(self, sexp: Any) -> Any:
        """Named lists become dicts, text a list, and numbers an array."""
        types = self.ri.RTYPES
        if sexp is self.ri.NULL or sexp.typeof == types.NILSXP:
            return None
        attributes = set(sexp.list_attrs())
        if sexp.typeof == types.VECSXP:
            if "kept_in_r" in attributes:
                return RObject(self, sexp[0])
            items = [self._from_r(item) for item in sexp]
            if "names" in attributes:
                return dict(zip(sexp.do_slot("names"), items))
            return items
        if sexp.typeof == types.STRSXP:
            return [item if type(item) is str else None for item in sexp]
        if sexp.typeof == types.RAWSXP:
            return np.asarray(sexp).tobytes()  # rpy2 has no memoryview for raw vectors
        array = np.array(sexp.memoryview()) if len(sexp) else np.zeros(0)
        # R's numeric NA is a signalling NaN, which NumPy warns of in arithmetic.
        missing = np.isnan(array) if array.dtype.kind == "f" else array == _R_INTEGER_NA
        return np.where(missing, np.nan, array) if missing.any() else array


_started: list[_Session] = []
_starting = threading.Lock()


def _session() -> _Session:
    with _starting:
        if not _started:
            _started.append(_Session())
    if _started[0].pid != os.getpid():
        raise RError(
            "This process was forked from one that had started R, where R would hang. "
            "Use joblib's default backend or multiprocessing's 'spawn' start method."
        )
    return _started[0]


def serve(folder: str) -> None:
    """In a worker: carry out the request that is in this folder."""
    _session().serve(folder)


def remove_temporary_folder() -> None:
    shutil.rmtree(_session().ri.baseenv["tempdir"]()[0], ignore_errors=True)


@functools.cache  # so that it warns once
def _check_engine(version: str) -> None:
    if complaint := engine_complaint(version):
        warn(complaint)


def value_of(reply: Reply) -> Any:
    """R's errors are raised as RError and its warnings as RfsrcWarning."""
    if reply["engine"]:
        _check_engine(*reply["engine"])
    for message in reply["warnings"] or []:
        warn(f"R: {' '.join(message.split())}")
    if reply["error"]:
        raise RError(" ".join(" ".join(reply["error"]).split()))
    return reply["value"]


def call(function: str, *, seed: int = 1, threads: int = 1, **arguments: object) -> Any:
    """Call one of our R functions, with R's generator seeded and its state restored."""
    request = Request(name=function, arguments=arguments, seed=seed, threads=threads)
    return value_of(_session().run(request))
