"""The Python and the R that repeat a selection, for the report."""

from collections.abc import Mapping

from rfsrc_py.selection.result import Selection
from rfsrc_py.verification.reference import EXPORTED_TABLE, reference_options


def _call(start: str, arguments: list[str]) -> str:
    return f"{start}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def python_code(s: Selection, source: str, read_options: Mapping[str, object]) -> str:
    reading = [repr(source), *(f"{k}={v!r}" for k, v in read_options.items() if v)]
    selecting = ["data", repr(s.target), *(f"{k}={v!r}" for k, v in s.settings.items())]
    steps = [_call("data = rf.read_table", reading), _call("result = rf.select", selecting)]
    return "\n".join(["import rfsrc_py as rf", "", *steps, "print(result)"])


def r_code(s: Selection) -> str:
    """A command for the plain R script. It has no text of the user's in it."""
    options = reference_options(s)
    return " \\\n  ".join([f"Rscript reference.R {EXPORTED_TABLE}", *options])
