"""The private switches of rpy2 and joblib still exist, and still do their jobs."""

import inspect

from joblib.externals.loky import process_executor

from rfsrc_py.bridge.internals import allow_memory_growth
from tests.helpers import run_python


def test_rs_interrupt_flag_can_be_set_and_cleared():
    code = """
        from rfsrc_py.bridge.internals import ask_r_to_stop
        from rfsrc_py.bridge.session import call

        call("versions")
        from rpy2.rinterface_lib.openrlib import rlib

        for wanted in (True, False):
            ask_r_to_stop(wanted)
            print(rlib.R_interrupts_pending)
    """
    assert run_python(code).stdout.split() == ["1", "0"]


def test_lokys_workers_still_read_the_switch_for_memory_leaks(monkeypatch):
    monkeypatch.setattr(process_executor, "_USE_PSUTIL", True)  # fails if there is none
    allow_memory_growth()
    assert process_executor._USE_PSUTIL is False
    assert "if _USE_PSUTIL" in inspect.getsource(process_executor._process_worker)
