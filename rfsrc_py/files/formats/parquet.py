"""Parquet and Feather: by pyarrow if it is installed, and otherwise Parquet by R's nanoparquet."""

import io
import json
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.from_arrow import from_arrow
from rfsrc_py.table.from_r import INTEGER64_NA, frame_from_r, whole_numbers
from rfsrc_py.table.values import as_numbers, kind_of

_FEATHER_1 = b"FEA1"  # how a file of the first version begins


def _has_pyarrow() -> bool:
    return find_spec("pyarrow") is not None


def require_library() -> None:
    """Fail now if Parquet could be neither read nor written."""
    try:
        if _has_pyarrow() or call("has_nanoparquet")[0]:
            return
    except RError:  # there is no R either, as on a host that only predicts
        pass
    raise InputError("Parquet needs pyarrow. Run: pip install pyarrow")


def _with_index_as_columns(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """pandas users keep an identifier or a date in the index. Bare row numbers are left out."""
    index, frame = frame.index, frame.reset_index(drop=True)
    for level in reversed(range(index.nlevels)):
        values = pd.Series(index.get_level_values(level))
        if values.name is None:
            if values.dtype.kind not in "iu":
                notes.append("The index has no name, and is left out. Name it to have it read.")
            continue
        name = values.name
        if name in frame and frame[name].equals(values):
            continue
        while name in frame:
            name = f"{name}_index"
        frame.insert(0, name, values)
        notes.append(f"The index is read as the column {name!r}.")
    return frame


def _with_index_restored(frame: pd.DataFrame, metadata: dict[str, Any]) -> pd.DataFrame:
    """pandas records its index as some of the file's columns, or as a range's three numbers."""
    names = {column.get("field_name"): column["name"] for column in metadata.get("columns", [])}
    levels = []
    for level in metadata.get("index_columns", []):
        if isinstance(level, str):
            name = names.get(level, level)
            levels.append(pd.Index(frame.pop(level)).rename(name))
        elif len(numbers := range(level["start"], level["stop"], level["step"])) == len(frame):
            levels.append(pd.Index(numbers, name=level["name"]))
    return frame.set_axis(pd.MultiIndex.from_arrays(levels)) if levels else frame


def _read_by_r(content: bytes) -> pd.DataFrame:
    limits.check_shape(*map(int, call("parquet_shape", content=content)))
    found = call("read_parquet_file", content=content)
    frame = frame_from_r(found["columns"])
    # R has one kind of float and no unsigned numbers, so the file's own types are put back.
    for name, stored in zip(list(frame), found["types"]):
        if stored == "FLOAT":
            frame[name] = frame[name].astype("float32")
        elif stored.startswith(("INT_", "UINT_")) and frame[name].dtype.kind in "if":
            numbers = frame[name].to_numpy(np.int64, na_value=0)
            kind = stored.replace("_", "").lower()
            frame[name] = whole_numbers(numbers.astype(kind), frame[name].isna().to_numpy())
    return _with_index_restored(frame, json.loads(found["pandas"][0]) if found["pandas"] else {})


def read_parquet(source: Source, notes: list[str]) -> pd.DataFrame:
    if not _has_pyarrow():
        return _with_index_as_columns(_read_by_r(source.rewound().read()), notes)
    file = import_module("pyarrow.parquet").ParquetFile(source.rewound())
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    return _with_index_as_columns(from_arrow(file.read()), notes)


def read_feather(source: Source, notes: list[str]) -> pd.DataFrame:
    if not _has_pyarrow():
        raise InputError("A Feather file is read by pyarrow. Run: pip install pyarrow")
    if source.rewound().read(len(_FEATHER_1)) == _FEATHER_1:
        with warnings.catch_warnings():  # pyarrow deprecates its only reader of this version
            warnings.filterwarnings("ignore", "pyarrow.feather|Feather V1")
            table = import_module("pyarrow.feather").read_table(source.rewound())
    else:
        table = import_module("pyarrow.ipc").open_file(source.rewound()).read_all()
    return _with_index_as_columns(from_arrow(table), notes)


def _storable(column: pd.Series) -> pd.Series:
    """Parquet has categories only of text, no mixed columns, and no integers beyond 64 bits."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        if all(isinstance(level, str) for level in column.cat.categories):
            return column
        column = column.astype(object).convert_dtypes(convert_string=False)
    kind = pd.api.types.infer_dtype(column) if column.dtype == object else ""
    if kind.startswith("mixed"):  # such as the classes 3 and "not 3"
        return column.map(str, na_action="ignore")
    if kind == "integer":
        present = column.dropna()
        fits = -(2**63) < present.min() and present.max() < 2**63
        return column.astype("Int64") if fits else column.map(str, na_action="ignore")
    return column


def _for_r(column: pd.Series) -> dict[str, object]:
    """What the R function ``parquet_column`` takes."""
    gaps, dtype = column.isna().to_numpy(), column.dtype
    described: dict[str, object] = {"name": str(column.name), "gaps": gaps}
    if isinstance(dtype, pd.CategoricalDtype):
        levels = {"levels": list(dtype.categories), "ordered": bool(dtype.ordered)}
        return described | levels | {"kind": "factor", "values": column.cat.codes.to_numpy()}
    if dtype.kind in "iu":
        numbers = column.to_numpy(f"{dtype.kind}8", na_value=0).view(np.int64)
        values = np.where(gaps, INTEGER64_NA, numbers).tobytes() if dtype.itemsize == 8 else numbers
        storage = {"bits": 8 * dtype.itemsize, "signed": dtype.kind == "i"}
        return described | storage | {"kind": "integer", "values": values}
    kind = kind_of(column, column.name)
    if kind == "category":
        return described | {"kind": "text", "values": list(column.mask(gaps, ""))}
    described["values"] = as_numbers(column, column.name, kind) if dtype.kind != "f" else column
    if pd.api.types.infer_dtype(column) == "boolean":
        kind = "boolean"
    return described | {"kind": "float32" if dtype == "float32" else kind}


def as_parquet(frame: pd.DataFrame) -> bytes:
    """The content of a file with these columns, in their types, and without the index."""
    frame = pd.DataFrame({str(name): _storable(column) for name, column in frame.items()})
    if _has_pyarrow():
        frame.to_parquet(content := io.BytesIO(), engine="pyarrow", index=False)
        return content.getvalue()
    return bytes(call("parquet_content", columns=[_for_r(column) for _, column in frame.items()]))
