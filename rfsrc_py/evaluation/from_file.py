"""Reading the columns that an evaluation needs from a file, as ``predict`` reads the features."""

from dataclasses import replace

import pandas as pd

from rfsrc_py.core.storage import PathLike
from rfsrc_py.evaluation.request import Request
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.new_rows import NewRows, Wanted
from rfsrc_py.files.reader import opened_table, resolved_columns
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.features.category import Category
from rfsrc_py.table.features.number import Number


def read_for_evaluation(
    source: PathLike, model: Model, request: Request, hints: Hints = Hints()
) -> tuple[pd.DataFrame, Request]:
    """The table, and the request with any columns that it takes from training."""
    with opened_table(source) as content:
        rows = NewRows(content, model.schema, model.spelling, hints, keeps_blanks=False)
        return _read(rows, model, request, hints)


def _read(
    rows: NewRows, model: Model, request: Request, hints: Hints
) -> tuple[pd.DataFrame, Request]:
    dropped = resolved_columns(hints.drop, rows.columns, "--drop")
    columns = [name for name in rows.columns if name not in dropped]
    by = [
        each
        for given in request.by
        for each in (
            resolved_columns([given], columns, "--by") if isinstance(given, str) else [given]
        )
    ]
    request = replace(request, by=by).completed(model, columns)

    event = Number("", "", "number") if model.target.cause is None else Category("", "", "category")
    described = [
        (request.target, model.schema.targets[0]),
        (request.event, event),
        (request.weights, Number("", "", "number")),
    ]
    known = [replace(column, name=name) for name, column in described if isinstance(name, str)]
    as_written = [request.groups] if isinstance(request.groups, str) else []
    guessed = [name for name in [*by, request.time, request.baseline] if isinstance(name, str)]
    if request.weights is not None:  # any column can show that the weights are no counts
        taken = {*guessed, *(str(column.name) for column in [*known, *model.schema.predictors])}
        as_written += [name for name in columns if name not in taken]
    [frame] = rows.frames(Wanted(list(dict.fromkeys(as_written)), known, guessed))
    return frame, request
