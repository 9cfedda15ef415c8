"""A scorer's exports, run by the engines that they are for. The tests use these too."""

import io
import os
import sqlite3
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

import rfsrc_py as rf

Engine = Callable[[rf.Scorer, pd.DataFrame, ArrayLike | None], pd.DataFrame]

_TYPES = {"b": "boolean", "i": "bigint", "f": "double precision", "M": "timestamp"}


def in_sqlite(model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None) -> pd.DataFrame:
    with closing(sqlite3.connect(":memory:")) as connection:
        rows.to_sql("new_rows", connection, index=False)
        return pd.read_sql(model.to_sql(times=times), connection)


def in_postgresql(model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None) -> pd.DataFrame:
    """On the server that psql finds, such as that of scripts/with-postgres."""
    rows = rows.assign(place=range(len(rows)))  # since a table does not keep the order of its rows
    query = f"{model.to_sql(carry='place', times=times)} ORDER BY place;"
    quoted = ['"{}"'.format(name.replace('"', '""')) for name in rows]
    columns = [f"{name} {_TYPES.get(t.kind, 'text')}" for name, t in zip(quoted, rows.dtypes)]
    script = f"SET jit = off;\nCREATE TEMPORARY TABLE new_rows ({', '.join(columns)});\n"
    script += f"COPY new_rows FROM STDIN CSV;\n{rows.to_csv(index=False, header=False)}\\.\n"
    command = ["psql", "--csv", "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
    said = subprocess.check_output(command, input=script + query, text=True)
    return pd.read_csv(io.StringIO(said), dtype=object).drop(columns="place")


def in_onnxruntime(model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None) -> pd.DataFrame:
    import onnx
    import onnxruntime

    with tempfile.TemporaryDirectory() as folder:
        model.to_onnx(path := Path(folder, "model.onnx"), times=times)
        onnx.checker.check_model(path)
        session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    inputs = {}
    for each in session.get_inputs():
        column = rows[each.name]
        if each.type == "tensor(string)":
            column = column.astype(object).map(str, na_action="ignore").fillna("")
        elif column.dtype.kind == "M":
            column = (column - pd.Timestamp(0)).dt.total_seconds()
        inputs[each.name] = column.to_numpy(object if each.type == "tensor(string)" else float)
    names = [each.name for each in session.get_outputs()]
    return pd.DataFrame(dict(zip(names, session.run(None, inputs))))


ENGINES: dict[str, Engine] = {
    "sqlite": in_sqlite,
    "onnxruntime": in_onnxruntime,
    "postgresql": in_postgresql,
}


def lacking(engine: str) -> str | None:
    """What this engine needs and does not have here."""
    if engine == "postgresql" and "RFSRC_POSTGRES" not in os.environ:
        return "PostgreSQL, from scripts/with-postgres"
    if engine == "onnxruntime" and not (find_spec("onnx") and find_spec("onnxruntime")):
        return "onnxruntime"
    return None


def available() -> list[Engine]:
    return [engine for name, engine in ENGINES.items() if not lacking(name)]
