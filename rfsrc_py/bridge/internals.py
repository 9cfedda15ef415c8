"""The private parts of rpy2 and joblib that the bridge cannot do without.

Neither library has a public way to do these things. tests/bridge/test_internals.py fails if a new
release moves one.
"""

import os
import sys


def ask_r_to_stop(wanted: bool) -> None:
    """Set or clear the flag that R's own handler of Ctrl-C sets. R must be running."""
    from rpy2.rinterface_lib.openrlib import rlib

    setattr(rlib, "UserBreak" if os.name == "nt" else "R_interrupts_pending", wanted)


def binding_mode() -> str:
    """How rpy2 calls R: by its compiled extension, or without it. R must be running."""
    return "API" if sys.modules.get("_rinterface_cffi_api") else "ABI"


def allow_memory_growth() -> None:
    """In a worker: stop loky from taking R's working memory for a leak, and restarting the
    process with a warning."""
    from joblib.externals.loky import process_executor

    process_executor._USE_PSUTIL = False
