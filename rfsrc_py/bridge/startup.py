"""Starting R inside this process, and leaving the process as it was."""

import atexit
import contextlib
import importlib
import locale
import logging
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from rfsrc_py.bridge.installation import clean_variables, find_r
from rfsrc_py.core.errors import RError

# The last rpy2 that loads an R before 4.5. It comes in three parts, and pip takes the newest
# of any that is not named.
RPY2_FOR_OLDER_R = "rpy2==3.6.6 rpy2-rinterface==3.6.5 rpy2-robjects==3.6.4"
_SET_BY_R = "EDITOR", "LN_S", "MAKE", "PAGER", "SED", "TAR"


def _is_rs_own(variable: str) -> bool:
    return variable.startswith("R_") or variable == "LD_LIBRARY_PATH"


@contextlib.contextmanager
def _undone_afterwards(variables: dict[str, str]) -> Iterator[None]:
    """Set these variables for a while. Put back the others that R sets, such as EDITOR, and the
    locale and Ctrl-C, which it takes."""
    before = dict(os.environ)
    python_locale = locale.setlocale(locale.LC_ALL)
    handler = signal.getsignal(signal.SIGINT)
    os.environ.update(variables)
    try:
        yield
    finally:
        changed = {name for name, _ in before.items() ^ os.environ.items() if not _is_rs_own(name)}
        for name in {*variables, *changed, *_SET_BY_R} - {"R_HOME"}:
            os.environ[name] = before.get(name, "")  # R may have set it without Python's knowing
            if name not in before:
                del os.environ[name]
        locale.setlocale(locale.LC_ALL, python_locale)
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)


@contextlib.contextmanager
def _away_from_a_workspace() -> Iterator[None]:
    """R would load and run this folder's .RData, and on Windows --no-restore does not stop it."""
    if not os.path.exists(".RData"):
        yield
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


@contextlib.contextmanager
def _held_log() -> Iterator[list[str]]:
    """What rpy2 says as it falls back from its compiled extension to ABI mode, where everything
    works too. So it matters only if R then fails to load."""
    messages: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("rpy2.rinterface_lib.openrlib")
    logger.addFilter(hold)
    try:
        yield messages
    finally:
        logger.removeFilter(hold)


def _advice(error: Exception, rscript: str, r_version: tuple[int, ...]) -> str:
    if re.search("CXXABI|GLIBCXX", str(error)):
        library = Path(rscript).parents[2] / "libstdc++.so.6"  # from lib/R/bin/Rscript
        return (
            "This R needs a newer libstdc++ than the one that Python has loaded, as conda's R does "
            f"beside another Python. Use conda's own Python, or set LD_PRELOAD={library}"
        )
    if r_version < (4, 5) or "symbol" in str(error):
        return (
            "The newest rpy2 needs R 4.5 or later. For R 4.3 or 4.4, run: "
            f"pip install {RPY2_FOR_OLDER_R}"
        )
    return "Rebuild it for this R: pip install --force-reinstall --no-cache-dir rpy2"


def _remove_at_exit(folder: str) -> None:
    owner = os.getpid()  # a forked child must leave it alone
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder, ignore_errors=True))


def embed_r() -> ModuleType:
    """Return rpy2.rinterface, with R running. A session that the user began is used as it is."""
    rscript, r_version = find_r()
    rinterface = sys.modules.get("rpy2.rinterface")
    if rinterface and rinterface.embedded.isinitialized():
        return rinterface
    with _undone_afterwards(clean_variables()), warnings.catch_warnings(), _held_log() as log:
        warnings.filterwarnings("ignore", module="rpy2")
        try:
            rinterface = importlib.import_module("rpy2.rinterface")
            with _away_from_a_workspace():
                is_ours = rinterface.initr() is not None  # or R is the host, as under reticulate
        except Exception as error:  # cffi's own error derives from nothing narrower
            said = " ".join([*log, str(error)])
            advice = _advice(error, rscript, r_version)
            raise RError(f"rpy2 could not load R ({said}). {advice}") from error
    if is_ours:
        _remove_at_exit(rinterface.baseenv["tempdir"]()[0])
    return rinterface
