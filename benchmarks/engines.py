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
from rfsrc_py.core.choices import DialectName
from rfsrc_py.export.dialects import Dialect

Engine = Callable[[rf.Scorer, pd.DataFrame, ArrayLike | None], pd.DataFrame]

_TYPES = {"b": "boolean", "i": "bigint", "f": "double precision", "M": "timestamp"}


def in_sqlite(
    model: rf.Scorer,
    rows: pd.DataFrame,
    times: ArrayLike | None,
    dialect: DialectName | None = None,
) -> pd.DataFrame:
    with closing(sqlite3.connect(":memory:")) as connection:
        rows.to_sql("new_rows", connection, index=False)
        return pd.read_sql(model.to_sql(times=times, dialect=dialect), connection)


def psql(script: str, *options: str) -> str:
    """On the server that psql finds, such as that of scripts/with-postgres."""
    command = ["psql", "--csv", "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1", *options]
    return subprocess.check_output(command, input=script, encoding="utf-8")


def _postgresql_type(column: pd.Series) -> str:
    is_zoned = isinstance(column.dtype, pd.DatetimeTZDtype)
    return "timestamptz" if is_zoned else _TYPES.get(column.dtype.kind, "text")


def in_postgresql(
    model: rf.Scorer,
    rows: pd.DataFrame,
    times: ArrayLike | None,
    dialect: DialectName | None = None,
    settings: str = "",
    database: str = "postgres",
) -> pd.DataFrame:
    """``settings`` are run once the rows are in the table."""
    rows = rows.assign(place=range(len(rows)))  # since a table does not keep the order of its rows
    query = f"{model.to_sql(carry='place', times=times, dialect=dialect)} ORDER BY place;"
    columns = [f"{Dialect().name(name)} {_postgresql_type(rows[name])}" for name in rows]
    script = f"SET jit = off;\nCREATE TEMPORARY TABLE new_rows ({', '.join(columns)});\n"
    script += f"COPY new_rows FROM STDIN CSV;\n{rows.to_csv(index=False, header=False)}\\.\n"
    said = psql(f"{script}{settings}\n{query}", f"--dbname={database}")
    return pd.read_csv(io.StringIO(said), dtype=object).drop(columns="place")


def in_postgresql_set_otherwise(
    model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None, settings: str = ""
) -> pd.DataFrame:
    """In its own dialect, with another time zone, date style and collation than the usual ones."""
    database = f"icu_{os.getpid()}"
    if database not in psql("SELECT datname FROM pg_database;").split():
        psql(
            f"CREATE DATABASE {database} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US';"
        )
    settings += """SET TimeZone = 'America/St_Johns'; SET DateStyle = 'German, DMY';
        SET standard_conforming_strings = off;"""
    return in_postgresql(model, rows, times, "postgresql", settings, database)


def in_duckdb(
    model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None, settings: str = ""
) -> pd.DataFrame:
    import duckdb

    with closing(duckdb.connect()) as connection:
        connection.register("given", rows)
        connection.execute(f"CREATE TABLE new_rows AS SELECT * FROM given; {settings}")
        return connection.execute(model.to_sql(times=times, dialect="duckdb")).df()


def in_spark(model: rf.Scorer, rows: pd.DataFrame, times: ArrayLike | None) -> pd.DataFrame:
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.driver.host", "localhost").config("spark.driver.memory", "4g")
    spark = builder.config("spark.sql.session.timeZone", "America/St_Johns").getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    with tempfile.TemporaryDirectory() as folder:
        rows.to_parquet(path := Path(folder, "rows.parquet"), index=False, coerce_timestamps="us")
        spark.read.parquet(str(path)).createOrReplaceTempView("new_rows")
        scored = spark.sql(model.to_sql(times=times, dialect="spark"))
        return pd.DataFrame(scored.collect(), columns=scored.columns)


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
    "postgresql, set otherwise": in_postgresql_set_otherwise,
    "duckdb": in_duckdb,
    "spark": in_spark,
}
_MODULES = {"onnxruntime": ["onnx", "onnxruntime"], "duckdb": ["duckdb"], "spark": ["pyspark"]}


def lacking(engine: str) -> str | None:
    """What this engine needs and does not have here."""
    if engine.startswith("postgresql") and "RFSRC_POSTGRES" not in os.environ:
        return "PostgreSQL, from scripts/with-postgres"
    return None if all(map(find_spec, _MODULES.get(engine, []))) else _MODULES[engine][-1]


def available() -> dict[str, Engine]:
    return {name: engine for name, engine in ENGINES.items() if not lacking(name)}
