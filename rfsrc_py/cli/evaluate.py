"""``rfsrc-py evaluate``."""

import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from rfsrc_py.cli import common
from rfsrc_py.evaluation.evaluate import evaluate
from rfsrc_py.evaluation.from_file import read_for_evaluation
from rfsrc_py.evaluation.request import Request
from rfsrc_py.files.hints import Hints
from rfsrc_py.scorer import model_in


def run(options: Namespace) -> int:
    common.check_outputs(options, {"report": common.REPORT_ENDINGS}, {"the model": options.model})
    if options.report:  # A host without its libraries should hear of that before any work.
        from rfsrc_py.evaluation.report import write_evaluation
    model = model_in(common.load_scorer(options.model))
    asked = Request(**common.given(options, *(each.name for each in fields(Request))))
    hints = Hints.checked(**common.read_options(options))
    evaluation = evaluate(
        model, *read_for_evaluation(options.file, model, asked, hints), options.n_jobs
    )
    try:
        print(evaluation.to_json() if options.json else evaluation, flush=True)
    finally:  # the report is written even if standard output is closed
        if options.report:
            names = [Path(options.model).name, Path(options.file).name]
            write_evaluation(evaluation, options.report, names)
            print(f"Wrote {options.report}", file=sys.stderr)
    return 0
