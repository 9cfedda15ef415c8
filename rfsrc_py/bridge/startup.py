"""Starting R, or saying exactly what is missing."""

import logging
import re
import shutil
import signal
import subprocess
import threading
import warnings
from pathlib import Path
from typing import Any

from rfsrc_py.core.errors import RError

R_CODE = Path(__file__).with_name("r")
OLDEST_R = (4, 3)
_GET_R = (
    "Install R 4.3 or later (Debian 13 or Ubuntu: sudo apt install r-base r-base-dev; "
    "macOS: brew install r; Windows: winget install RProject.R), then run: "
    "rfsrc-py doctor --install"
)


def find_rscript() -> str:
    """The Rscript of the R that rpy2 will embed, if that R is recent enough."""
    try:
        from rpy2.situation import get_r_home
    except ImportError:
        raise RError("rpy2 is not installed. Run: pip install rpy2") from None
    logger = logging.getLogger("rpy2.situation")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        home = get_r_home()
    finally:
        logger.disabled = was_disabled
    rscript = shutil.which("Rscript", path=Path(home, "bin")) if home else None
    if not rscript:
        where = f" in R_HOME ({home})" if home else ""
        raise RError(f"R was not found{where}. {_GET_R}")
    banner = subprocess.run([rscript, "--version"], capture_output=True, text=True)
    version = re.search(r"(\d+)\.(\d+)\.\d+", banner.stdout + banner.stderr)
    if version and (int(version[1]), int(version[2])) < OLDEST_R:
        raise RError(f"R {version[0]} is too old for randomForestSRC. {_GET_R}")
    return rscript


def embed_r() -> Any:
    """Start R in this process, unless the user already has; return rpy2.rinterface."""
    find_rscript()
    handler = signal.getsignal(signal.SIGINT)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rpy2")
            from rpy2 import rinterface

            rinterface.initr()
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        raise RError(
            f"rpy2 could not load R ({error}). Rebuild it for this R: "
            "pip install --force-reinstall --no-cache-dir rpy2"
        ) from error
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
    return rinterface


def install_package() -> None:
    """Install randomForestSRC from CRAN, with R's progress on standard error."""
    script = [find_rscript(), str(R_CODE / "install.R")]
    if subprocess.run(script, stdout=2).returncode:
        raise RError(
            "randomForestSRC could not be installed; R's messages above say why. It "
            "needs a C compiler (Debian or Ubuntu: sudo apt install r-base-dev)."
        )
