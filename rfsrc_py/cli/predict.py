"""``rfsrc-py predict``."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.new_rows import read_new_rows
from rfsrc_py.files.writer import TABLE_ENDINGS, as_text, check_fits, write_table
from rfsrc_py.scorer.model import Scorer, Scores, parts_of, survival_name
from rfsrc_py.scorer.reasons import in_words


def _predictions(scores: Scores) -> pd.DataFrame:
    if scores.class_ is None:
        table = scores.predicted.to_frame()
    else:
        table = scores.predicted.rename(columns=lambda label: f"p({label})")
        table.insert(0, "predicted", scores.class_.array)
    if scores.survival is None:
        return table
    return pd.concat([table, scores.survival.rename(columns=survival_name)], axis=1)


def _reasons(scorer: Scorer, rows: pd.DataFrame, scores: Scores, count: int) -> pd.DataFrame:
    with held_warnings():  # predict has given them
        contributions = scorer.explain(rows)
    subjects = [
        str(contributions.attrs.get("label", parts_of(scorer).schema.targets[0].name))
    ] * len(rows)
    if scores.class_ is not None and "label" not in contributions.attrs:
        subjects = list(map(str, scores.class_))
    return in_words(contributions, rows, subjects, count)


def run(options: Namespace) -> int:
    common.check_outputs(options, {"output": TABLE_ENDINGS}, {"the model": options.model})
    count = 0 if options.reasons is None else checked_int("--reasons", options.reasons)
    scorer, hints = common.load_scorer(options.model), Hints.checked(**common.read_options(options))
    rows, carried = read_new_rows(
        options.file, parts_of(scorer).schema, parts_of(scorer).spelling, hints, options.carry or []
    )
    scores = scorer.predict(rows, times=options.times, n_jobs=options.n_jobs)
    parts = [rows[carried], _predictions(scores)]
    table = pd.concat(parts + [_reasons(scorer, rows, scores, count)] if count else parts, axis=1)
    for name in table.columns[table.columns.duplicated()]:
        raise InputError(f"--carry {name!r} has the name of a column of predictions.")
    if options.output:
        check_fits(table, Path(options.output))
        write_table(table, Path(options.output))
        print(f"Wrote {options.output}", file=sys.stderr)
    else:
        sys.stdout.write(as_text(table, ","))
    return 0
