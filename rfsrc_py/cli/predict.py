"""``rfsrc-py predict``."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.core.errors import InputError
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.reader import read_file
from rfsrc_py.files.writer import TABLE_ENDINGS, as_text, check_fits, write_table
from rfsrc_py.scorer.model import Scorer


def _new_rows(scorer: Scorer, options: Namespace, carried: list[str]) -> pd.DataFrame:
    """The columns that are needed. Labels stay labels, however the few in this file look."""
    labels = [
        column.name
        for column in scorer._schema.predictors
        if any(isinstance(level, str) for level in column.levels)
    ]
    as_written = labels + [name for name in carried if name not in scorer.xvar_names]
    hints, needed = Hints.checked(**common.read_options(options)), scorer.xvar_names + carried
    frame, _ = read_file(
        options.file, hints, only=list(map(str, needed)), as_written=list(map(str, as_written))
    )
    return frame.rename(columns={str(name): name for name in scorer.xvar_names})


def run(options: Namespace) -> int:
    common.check_outputs(options, {"output": TABLE_ENDINGS}, {"the model": options.model})
    try:
        scorer = Scorer.load(Path(options.model).expanduser())
    except OSError as error:
        raise InputError(f"Cannot read {options.model}: {error.strerror}.") from None
    carried = list(dict.fromkeys(options.carry or []))
    rows = _new_rows(scorer, options, carried)
    scores = scorer.predict(rows, times=options.times, n_jobs=options.n_jobs)
    if scores.class_ is None:
        table = scores.predicted.to_frame()
    else:
        table = scores.predicted.rename(columns=lambda label: f"p({label})")
        table.insert(0, "predicted", scores.class_.array)
    if scores.survival is not None:
        table = pd.concat(
            [table, scores.survival.rename(columns="survival({:.15g})".format)], axis=1
        )
    for name in set(carried) & set(table):
        raise InputError(f"--carry {name!r} has the name of a column of predictions.")
    table = pd.concat([rows[carried], table], axis=1)
    if options.output:
        check_fits(table, Path(options.output))
        write_table(table, Path(options.output))
        print(f"Wrote {options.output}", file=sys.stderr)
    else:
        sys.stdout.write(as_text(table, ","))
    return 0
