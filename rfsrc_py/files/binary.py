"""Formats that carry their own column types: Parquet and R's .rds."""

import io
from importlib.util import find_spec
from typing import Any

import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.table.frames import as_frame
from rfsrc_py.table.from_r import series_from_r


def _through_r(function: str, content: bytes, source: object) -> Any:
    call("versions")  # so that a missing R is not blamed on the file
    try:
        return call(function, content=content)
    except RError as error:
        raise InputError(f"{source} is truncated or damaged. {error}") from None


def _frame(columns: list[dict[str, Any]]) -> pd.DataFrame:
    if not columns:
        raise InputError("The table is empty: it has no columns.")
    return as_frame(pd.concat(map(series_from_r, columns), axis=1))


def read_rds(content: bytes, source: object) -> pd.DataFrame:
    found = _through_r("read_rds_frame", content, source)
    if found["columns"] is None:
        raise InputError(f"{source} holds an R {found['kinds'][0]}, not a data frame.")
    return _frame(found["columns"])


def read_parquet(content: bytes, source: object) -> pd.DataFrame:
    """With pyarrow if it is installed, or else with R's nanoparquet."""
    if find_spec("pyarrow"):
        try:
            return as_frame(pd.read_parquet(io.BytesIO(content)))
        except (OSError, ValueError) as error:
            raise InputError(f"{source} is a damaged Parquet file ({error}).") from None
    columns = _through_r("read_parquet_frame", content, source)
    if columns is None:
        raise InputError("Reading Parquet needs pyarrow. Run: pip install pyarrow")
    frame = _frame(columns)
    return frame.drop(columns=frame.filter(regex=r"^__index_level_\d+__$").columns)
