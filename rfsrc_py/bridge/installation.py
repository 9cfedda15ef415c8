"""The user's R: finding it and its packages, or saying exactly what is missing."""

import functools
import logging
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from rfsrc_py.core.errors import RError, warn

R_CODE = Path(__file__).with_name("r")
OLDEST_R = (4, 3, 0)
OLDEST_ENGINE = "3.6.0"
# The randomForestSRC that is installed, and whose trees the manual and the frozen references show.
ENGINE_OF_RECORD = "3.9.0"
TESTED_ENGINES = (OLDEST_ENGINE, ENGINE_OF_RECORD)
_GET_R = (
    "Install R 4.3 or later (Debian 13 or Ubuntu 24.04: sudo apt install r-base r-base-dev "
    "libuv1-dev; macOS: brew install r libuv; Windows: winget install RProject.R), then run: "
    "rfsrc-py doctor --install"
)
_CAUSE_OF_STATUS = {  # that install.R ends with
    3: "R could not reach its CRAN mirror. Check the network and any proxy (https_proxy), or give "
    "another mirror's address in the environment variable RFSRC_CRAN.",
    4: "R's repositories do not offer it. Give a CRAN mirror's address in the environment variable "
    "RFSRC_CRAN.",
}
_ANY_OTHER_CAUSE = (
    "R's messages above say why. If they are about compiling, it needs a C compiler, and its "
    "dependency fs needs libuv (Debian or Ubuntu: sudo apt install r-base-dev libuv1-dev)."
)


def _release(text: str) -> tuple[int, ...]:
    found = re.search(r"(\d+)\.(\d+)\.(\d+)", text)
    return tuple(map(int, found.groups())) if found else ()


@functools.cache  # it starts two processes
def find_r() -> tuple[str, tuple[int, ...]]:
    """The Rscript and the version of the R that rpy2 will embed, if that R is recent enough."""
    try:
        from rpy2.situation import get_r_home
    except ImportError:
        raise RError("rpy2 is not installed. Run: pip install rpy2") from None
    logger = logging.getLogger("rpy2.situation")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        home = get_r_home()
    finally:
        logger.disabled = was_disabled
    rscript = shutil.which("Rscript", path=Path(home, "bin")) if home else None
    if not rscript:
        where = f" in R_HOME ({home})" if home else ""
        raise RError(f"R was not found{where}. {_GET_R}")
    banner = subprocess.run([rscript, "--version"], capture_output=True, text=True)
    version = _release(banner.stdout + banner.stderr)
    if version and version < OLDEST_R:
        raise RError(f"R {'.'.join(map(str, version))} is too old for randomForestSRC. {_GET_R}")
    return rscript, version


def _home_and_libraries(*options: str) -> list[str]:
    """R's home as it spells it, then its package libraries."""
    with tempfile.TemporaryDirectory() as folder:
        script = R_CODE / "libraries.R"
        answer = Path(folder, "answer")
        command = [find_r()[0], "--default-packages=NULL", *options, str(script), str(answer)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if not answer.exists():
            said = " ".join(done.stderr.decode(errors="replace").split())[-300:]
            raise RError(f"R stopped as it started. {said}".strip())
        return list(map(os.fsdecode, answer.read_bytes().splitlines()))


@functools.cache
def clean_variables() -> dict[str, str]:
    """Environment variables under which R reads none of the user's start-up files, and yet
    finds their packages.

    Only those files know where the packages are, as under renv. So they run once, in a
    process of their own, where what they print, attach or change does no harm.
    """
    try:
        home, *libraries = _home_and_libraries()
    except RError as error:
        home, *libraries = _home_and_libraries("--no-site-file", "--no-init-file")
        warn(f"Your .Rprofile was skipped, and so is any library that it names. {error}")
    unread = dict.fromkeys(("R_ENVIRON_USER", "R_PROFILE", "R_PROFILE_USER"), os.devnull)
    return unread | {"R_HOME": home, "R_LIBS": os.pathsep.join(libraries)}


def engine_complaint(version: str) -> str | None:
    """What is wrong with this version of randomForestSRC, if anything."""
    if _release(version) >= _release(OLDEST_ENGINE):
        return None
    known = " Before 3.5.0 its depth thresholds differ." if _release(version) < (3, 5, 0) else ""
    return (
        f"randomForestSRC {version} is too old: only {OLDEST_ENGINE} or later is tested.{known} "
        "Run: rfsrc-py doctor --install"
    )


def engine_standing(version: str) -> str:
    """Whether this version of randomForestSRC is tested, and how to get one that is."""
    if version == ENGINE_OF_RECORD:
        return "yes, this is the version of record"
    tested = "yes" if version in TESTED_ENGINES else f"no, only {' and '.join(TESTED_ENGINES)} are"
    if _release(version) > _release(ENGINE_OF_RECORD):
        return f"{tested}. The same seed may grow other trees than the manual shows"
    return f"{tested}. To get {ENGINE_OF_RECORD}, remove it and run: rfsrc-py doctor --install"


def install_package() -> None:
    """Install the version of record, with the user's own profile, library and mirror. Any
    version that is recent enough is left alone."""
    script = [find_r()[0], str(R_CODE / "install.R"), ENGINE_OF_RECORD, OLDEST_ENGINE]
    if status := subprocess.run(script, stdout=2).returncode:
        cause = _CAUSE_OF_STATUS.get(status, _ANY_OTHER_CAUSE)
        raise RError(f"randomForestSRC could not be installed. {cause}")
