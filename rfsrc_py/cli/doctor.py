"""``rfsrc-py doctor``."""

import platform
import re
from argparse import Namespace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from rfsrc_py import __version__
from rfsrc_py.bridge.installation import (
    TESTED_ENGINES,
    engine_complaint,
    engine_standing,
    install_package,
)
from rfsrc_py.bridge.internals import binding_mode
from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import RError, held_warnings, warn
from rfsrc_py.core.machine import free_memory, usable_cores
from rfsrc_py.running.seeds import OTHER_TREES_IN_BATCHES, generator_is_known

_WITHOUT_OPENMP = "no, so each forest grows on one core. conda-forge's build is made this way"
_NOT_IN_3_6_0 = (
    "get_auct_survival, some options of get_brier_survival and get_cindex, 'hybrid' proximity "
    "and distance, quantreg's method 'exchangeable', impute_ood, and some options of impute_learn"
)


def _line(name: str, value: object) -> None:
    print(f"{name:<17}{value}", flush=True)


def _installed(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def run(options: Namespace) -> int:
    _line("rfsrc_py", __version__)
    _line("Python", platform.python_version())
    for package in ("rpy2", "numpy", "pandas", "scikit-learn", "matplotlib"):
        _line(package, _installed(package))
    _line("Dask (optional)", _installed("distributed"))
    if options.install:
        install_package()
    with held_warnings() as messages:
        versions = call("versions")
    for name, [found] in versions.items():
        _line(name, found)
    [engine] = versions["randomForestSRC"]
    if complaint := engine_complaint(engine):
        raise RError(complaint)
    _line("Tested", engine_standing(engine))
    for message in messages:
        warn(message)
    _line("rpy2's mode", binding_mode())
    [library] = call("native_library")
    threaded = re.search(rb"GOMP_parallel|__kmpc_fork_call", Path(library).read_bytes())
    _line("OpenMP", "yes" if threaded else _WITHOUT_OPENMP)
    if engine == "3.6.0":
        _line("Lacks", _NOT_IN_3_6_0)
    _line("Cores", usable_cores())
    _line("Free memory", f"{free_memory() / 1e9:.1f} GB")
    if not generator_is_known():  # which grows tiny forests
        print(f"\nR grew a test forest. {OTHER_TREES_IN_BATCHES}")
    elif engine in TESTED_ENGINES:
        print("\nR grew a test forest. Everything works.")
    else:
        print("\nR grew a test forest, with the seeds that the tested versions give its trees.")
    return 0
