"""``rfsrc-py predict``."""

import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.errors import InputError, held_warnings, merged, warn
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.new_rows import NewRows, Wanted
from rfsrc_py.files.reader import opened_table, resolved_columns
from rfsrc_py.files.streaming import print_pieces, write_pieces
from rfsrc_py.files.writer import TABLE_ENDINGS
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.scoring.explanation import warn_of_limits
from rfsrc_py.scoring.reasons import in_words
from rfsrc_py.scoring.scores import Scores, Scoring, survival_name
from rfsrc_py.table.frames import columns_of


def _predictions(scores: Scores) -> pd.DataFrame:
    if scores.class_ is None:
        table = scores.predicted.to_frame()
    else:
        table = scores.predicted.rename(columns=lambda label: f"p({label})")
        table.insert(0, "predicted", scores.class_.array)
    if scores.survival is None:
        return table
    return pd.concat([table, scores.survival.rename(columns=survival_name)], axis=1)


def _reasons(
    scorer: Scorer, rows: pd.DataFrame, scores: Scores, count: int, n_jobs: int | None
) -> pd.DataFrame:
    """For classes, the reasons for the row's own. Any other target has no decision to explain, and
    gets the largest either way."""
    model = model_in(scorer)
    contributions = scorer.explain(rows, n_jobs=n_jobs)
    label = contributions.attrs.get("label", model.target.name)
    subjects = [str(label)] * len(rows)
    directions = None
    if scores.class_ is not None and model.target.positive is not None:
        directions = np.where(scores.class_.isin([label]), 1, -1)
    elif scores.class_ is not None:
        subjects = list(map(str, scores.class_))
        directions = np.ones(len(rows), dtype=int)
    groups = model.provenance.column_groups
    return in_words(contributions, rows, subjects, count, directions, groups)


def _carried(rows: pd.DataFrame, names: list[Hashable], is_for_text: bool) -> pd.DataFrame:
    """A feature is read as floats, but a whole number should not come out as 5.0."""
    carried = columns_of(rows, names).copy()
    for name in (name for name in names if is_for_text and rows[name].dtype == float):
        carried[name] = rows[name].map(
            lambda x: repr(float(x)).removesuffix(".0"), na_action="ignore"
        )
    return carried


def _scored(
    scorer: Scorer, file: NewRows, count: int, options: Namespace
) -> Iterator[pd.DataFrame]:
    """The output, piece by piece. The warnings come at the end, and are about the whole file."""
    model = model_in(scorer)
    carried = resolved_columns(options.carry or [], file.columns, "--carry")
    own_names = {str(name): name for name in scorer.xvar_names}
    names = [own_names.get(name, name) for name in carried]
    is_for_text = not (options.output or "").lower().endswith((".json", ".xlsx", ".parquet"))
    scoring = Scoring(model, options.times, options.n_jobs)
    said: list[str] = []
    for number, rows in enumerate(file.frames(Wanted(carried))):
        with held_warnings() as messages:
            scores = scoring.of(rows)
        columns = [_carried(rows, names, is_for_text), _predictions(scores)]
        if count:
            if not number:
                warn_of_limits(model, len(rows))
            with held_warnings():  # which would count the same rows again
                columns.append(_reasons(scorer, rows, scores, count, options.n_jobs))
        said = merged(said + messages)
        table = pd.concat(columns, axis=1)
        for name in table.columns[table.columns.duplicated()]:
            raise InputError(f"--carry {name!r} has the name of a column of predictions.")
        yield table
    for message in said:
        warn(message)
    scoring.finish()


def run(options: Namespace) -> int:
    common.check_outputs(options, {"output": TABLE_ENDINGS}, {"the model": options.model})
    count = 0 if options.reasons is None else checked_int("--reasons", options.reasons)
    scorer = common.load_scorer(options.model)
    model = model_in(scorer)
    hints = Hints.checked(**common.read_options(options))
    with opened_table(options.file) as content:
        file = NewRows(content, model.schema, model.spelling, hints, in_pieces=True)
        pieces = _scored(scorer, file, count, options)
        if options.output:
            write_pieces(pieces, Path(options.output))
            print(f"Wrote {options.output}", file=sys.stderr)
        else:
            print_pieces(pieces, sys.stdout)
    return 0
