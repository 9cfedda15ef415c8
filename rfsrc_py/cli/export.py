"""``rfsrc-py export``."""

import sys
from argparse import Namespace
from pathlib import Path

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.storage import write_atomically
from rfsrc_py.files.writer import check_destination, same_file


def run(options: Namespace) -> int:
    path = Path(options.file)
    check_destination(path, "The file", (".sql", ".onnx"))
    if same_file(path, Path(options.model).expanduser()):
        raise InputError(f"{path} would overwrite the model.")
    scorer = common.load_scorer(options.model)
    for_sql = common.given(options, "table", "carry", "dialect")
    if path.suffix.lower() == ".onnx":
        for name in for_sql:
            warn_of_no_effect(f"--{name}", "on ONNX")
        scorer.to_onnx(path, times=options.times)
    else:
        for_sql["carry"] = [name for names in options.carry or [] for name in names.split(",")]
        write_atomically(path, f"{scorer.to_sql(times=options.times, **for_sql)};\n".encode())
    print(f"Wrote {path}", file=sys.stderr)
    return 0
