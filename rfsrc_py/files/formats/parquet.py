"""Parquet and Feather: by pyarrow if it is installed, and otherwise Parquet by R's nanoparquet."""

import base64
import io
import json
import math
import warnings
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.from_arrow import (
    Piece,
    from_arrow,
    index_fields,
    ranges_that_do_not_fit,
    with_index_restored,
    with_levels_sorted,
)
from rfsrc_py.table.from_r import INTEGER64_NA, frame_from_r, whole_numbers
from rfsrc_py.table.values import UnknownType, as_numbers, kind_of

_FEATHER_1 = b"FEA1"  # how a file of the first version begins
_UNNAMED_IN_DASK = "__null_dask_index__"
_CELLS_IN_A_PIECE = 1_500_000
_ROWS_SAMPLED = 100
_BUFFER = 1 << 20  # bytes of a column that are read at a time


def has_pyarrow() -> bool:
    return find_spec("pyarrow") is not None


def require_library() -> None:
    """Fail now if Parquet could be neither read nor written."""
    try:
        if has_pyarrow() or call("has_nanoparquet")[0]:
            return
    except RError:  # there is no R either, as on a host that only predicts
        pass
    raise InputError("Parquet needs pyarrow. Run: pip install pyarrow")


def _with_index_as_columns(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """pandas users keep an identifier or a date in the index. Bare row numbers are left out."""
    index = frame.index
    frame = frame.reset_index(drop=True)
    for level in reversed(range(index.nlevels)):
        values = pd.Series(index.get_level_values(level))
        if values.name in (None, _UNNAMED_IN_DASK):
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


def _read_by_r(content: bytes) -> pd.DataFrame:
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
    metadata = json.loads(found["pandas"][0]) if found["pandas"] else {}
    fields = index_fields(metadata, list(frame))
    return with_index_restored(frame.drop(columns=fields), metadata, frame[fields])


def _opened(source: Source) -> Any:
    """Nanoseconds reach only to 2262, so Spark's timestamps are read as microseconds."""
    options = {"coerce_int96_timestamp_unit": "us", "buffer_size": _BUFFER, "pre_buffer": False}
    return import_module("pyarrow.parquet").ParquetFile(source.rewound(), **options)


def shape_of(source: Source) -> tuple[int, int]:
    """The numbers of rows and columns in a Parquet file's footer."""
    if not has_pyarrow():
        rows, columns = call("parquet_shape", content=source.rewound().read())
        return int(rows), int(columns)
    footer = _opened(source).metadata
    return footer.num_rows, footer.num_columns


def _is_feather_1(source: Source) -> bool:
    return source.rewound().read(len(_FEATHER_1)) == _FEATHER_1


def names_in_footer(source: Source) -> list[str]:
    """Of a Parquet or Feather file, by pyarrow. An unnamed index's begins with two underscores."""
    if source.format == "Parquet":
        return list(_opened(source).schema_arrow.names)
    if _is_feather_1(source):
        return []
    return list(import_module("pyarrow.ipc").open_file(source.rewound()).schema.names)


def _categories_in(file: Any) -> dict[str, bool]:
    """By column, whether it is ordered. The file's Arrow schema records these, though pyarrow
    restores only the categories of text."""
    pa = import_module("pyarrow")
    if not (stored := (file.metadata.metadata or {}).get(b"ARROW:schema")):
        return {}
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
    return {
        field.name: field.type.ordered for field in schema if pa.types.is_dictionary(field.type)
    }


def _durations(cells: pd.Series) -> pd.Series:
    """Arrow leaves Parquet's intervals as bytes: months, days and milliseconds."""
    known = cells.dropna()
    months, days, milliseconds = np.frombuffer(b"".join(known), "<i4").reshape(-1, 3).T
    if months.any():  # which have no one length
        return pd.Series([UnknownType("interval of months")] * len(cells), cells.index)
    spans = days.astype("m8[D]") + milliseconds.view("<u4").astype("m8[ms]")
    return pd.Series(spans, known.index).reindex(cells.index)


def _as_frame(table: Any, file: Any, first_row: int, notes: list[str]) -> pd.DataFrame:
    """``table`` has the file's rows from ``first_row`` on."""
    rows = file.metadata.num_rows
    for name in ranges_that_do_not_fit(table.schema.pandas_metadata or {}, rows):
        notes.append(
            f"The index {name!r} is left out. It was saved as one range for all the parts, which "
            "does not say whose row is whose. Write it as a column."
        )
    frame = _with_index_as_columns(from_arrow(table, Piece(first_row, rows)), notes)
    for column in map(file.schema.column, range(len(file.schema))):
        if str(column.logical_type) == "Interval" and column.path in frame:
            frame[column.path] = _durations(frame[column.path])
    categories = _categories_in(file)
    for name in frame:
        if str(name) in categories and not isinstance(frame[name].dtype, pd.CategoricalDtype):
            frame[name] = with_levels_sorted(frame[name], categories[str(name)])
    return frame


def _unpacked_size(file: Any) -> int:
    """About, from the first rows. The footer's sizes are those with repeated values left out."""
    footer = file.metadata
    first = next(file.iter_batches(_ROWS_SAMPLED, use_threads=False), None)
    stored = sum(footer.row_group(i).total_byte_size for i in range(footer.num_row_groups))
    return int(max(first.nbytes * footer.num_rows // first.num_rows if first else 0, stored))


def read_parquet(source: Source, notes: list[str]) -> pd.DataFrame:
    limits.check_shape(*shape_of(source))
    if not has_pyarrow():
        return _with_index_as_columns(_read_by_r(source.rewound().read()), notes)
    file = _opened(source)
    limits.check_size(_unpacked_size(file), source.name)
    return _as_frame(file.read(), file, 0, notes)


def rows_in_a_piece(columns: int) -> int:
    return max(_CELLS_IN_A_PIECE // max(columns, 1), 1)


def read_in_pieces(source: Source, notes: list[str]) -> Iterator[pd.DataFrame]:
    """A Parquet file, by pyarrow."""
    rows, columns = shape_of(source)
    size = rows_in_a_piece(columns)
    if rows <= size:
        yield read_parquet(source, notes)
        return
    limits.check_shape(rows, columns)
    file = _opened(source)
    first_row = 0
    for batch in tracked(
        file.iter_batches(size, use_threads=False), "Reading", math.ceil(rows / size)
    ):
        yield _as_frame(batch, file, first_row, notes)
        first_row += len(batch)


def read_feather(source: Source, notes: list[str]) -> pd.DataFrame:
    if not has_pyarrow():
        raise InputError("A Feather file is read by pyarrow. Run: pip install pyarrow")
    if _is_feather_1(source):
        with warnings.catch_warnings():  # pyarrow deprecates its only reader of this version
            warnings.filterwarnings("ignore", "pyarrow.feather|Feather V1")
            table = import_module("pyarrow.feather").read_table(source.rewound())
    else:
        # A fragment counts its rows from the batches' headers, without unpacking them.
        fragment = import_module("pyarrow.dataset").IpcFileFormat().make_fragment(source.rewound())
        limits.check_shape(fragment.count_rows(use_threads=False), len(fragment.physical_schema))
        table = import_module("pyarrow.ipc").open_file(source.rewound()).read_all()
    return _with_index_as_columns(from_arrow(table), notes)


def _storable(column: pd.Series) -> pd.Series:
    """Parquet has categories only of text, no mixed columns, and no integers beyond 64 bits."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        if all(isinstance(level, str) for level in column.cat.categories):
            return column
        column = column.astype(object).convert_dtypes()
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
    missing = column.isna().to_numpy()
    dtype = column.dtype
    described: dict[str, object] = {"name": str(column.name), "gaps": missing}
    if isinstance(dtype, pd.CategoricalDtype):
        levels = {"levels": list(dtype.categories), "ordered": bool(dtype.ordered)}
        return described | levels | {"kind": "factor", "values": column.cat.codes.to_numpy()}
    if dtype.kind in "iu":
        numbers = column.to_numpy(f"{dtype.kind}8", na_value=0).view(np.int64)
        values = (
            np.where(missing, INTEGER64_NA, numbers).tobytes() if dtype.itemsize == 8 else numbers
        )
        storage = {"bits": 8 * dtype.itemsize, "signed": dtype.kind == "i"}
        return described | storage | {"kind": "integer", "values": values}
    kind = kind_of(column, column.name)
    if kind == "category":
        return described | {"kind": "text", "values": list(column.mask(missing, ""))}
    described["values"] = as_numbers(column, column.name, kind) if dtype.kind != "f" else column
    if pd.api.types.infer_dtype(column) == "boolean":
        kind = "boolean"
    return described | {"kind": "float32" if dtype == "float32" else kind}


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({str(name): _storable(column) for name, column in frame.items()})


def as_parquet(frame: pd.DataFrame) -> bytes:
    """The content of a file with these columns, in their types, and without the index."""
    frame = storable(frame)
    if has_pyarrow():
        frame.to_parquet(content := io.BytesIO(), engine="pyarrow", index=False)
        return content.getvalue()
    return bytes(call("parquet_content", columns=[_for_r(column) for _, column in frame.items()]))
