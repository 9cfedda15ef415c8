"""Arrow's tables as DataFrames, in the types that they state. Parquet, Feather, Delta Lake and
polars all come through here."""

import json
import uuid
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from rfsrc_py.table.from_r import whole_numbers
from rfsrc_py.table.values import UnknownType

_POLARS_OWN = "Int128", "UInt128", "Object"  # whose cells are taken as Python has them


class Piece(NamedTuple):
    """Where some rows are in their file."""

    first_row: int
    rows_in_all: int


def _without_a_null_level(chunk: Any) -> Any:
    """Arrow allows a null among a dictionary's values. It is a missing value."""
    levels = chunk.dictionary.drop_null()
    places = import_module("pyarrow.compute").index_in(chunk.dictionary_decode(), levels)
    codes = places.cast(chunk.type.index_type)
    return type(chunk).from_arrays(codes, levels, ordered=chunk.type.ordered)


def _in_a_type_for_pandas(column: Any) -> Any:
    """Text of any kind as plain text, and a time of day to the microsecond, as Python holds it."""
    pa = import_module("pyarrow")
    kind = column.type
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        octets = column.cast(kind.storage_type).to_pylist()
        return pa.chunked_array(
            [[each and str(uuid.UUID(bytes=each)) for each in octets]], "string"
        )
    if kind == pa.time64("ns"):
        return column.cast(pa.time64("us"), safe=False)
    is_dictionary = pa.types.is_dictionary(kind)
    if is_dictionary and any(chunk.dictionary.null_count for chunk in column.chunks):
        column = pa.chunked_array(list(map(_without_a_null_level, column.chunks)), kind)
    values = str(kind.value_type if is_dictionary else kind)
    if values not in ("string_view", "binary_view", "binary", "large_binary"):
        return column
    text = pa.large_string()
    try:
        return column.cast(
            pa.dictionary(kind.index_type, text, kind.ordered) if is_dictionary else text
        )
    except pa.ArrowInvalid:  # These bytes are not UTF-8, and so stay bytes.
        return column if is_dictionary else column.cast(pa.large_binary())


def _with_missing_in_its_own_type(series: pd.Series, column: Any) -> pd.Series:
    """pandas makes incomplete integers floats, which rounds a long identifier, and makes such
    booleans objects."""
    types = import_module("pyarrow.types")
    if column.null_count and types.is_integer(column.type):
        numbers = column.fill_null(0).to_numpy(zero_copy_only=False)
        missing = column.is_null().to_numpy(zero_copy_only=False)
        return pd.Series(whole_numbers(numbers, missing))
    return (
        series.astype("boolean") if column.null_count and types.is_boolean(column.type) else series
    )


def index_fields(metadata: dict[str, Any], fields: list[str]) -> list[str]:
    """Those of a file's fields in which pandas stored its index."""
    return [level for level in metadata.get("index_columns", []) if level in fields]


def ranges_that_do_not_fit(metadata: dict[str, Any], rows: int) -> list[str]:
    """The names of such indexes, which are left out."""
    ranges = (level for level in metadata.get("index_columns", []) if isinstance(level, dict))
    return [
        level["name"]
        for level in ranges
        if level["name"] and len(range(level["start"], level["stop"], level["step"])) != rows
    ]


def with_index_restored(
    frame: pd.DataFrame, metadata: dict[str, Any], stored: pd.DataFrame, piece: Piece | None = None
) -> pd.DataFrame:
    """pandas records its index as the ``stored`` fields, or as a range's three numbers. It copies
    those into every part of a folder, where they say nothing of that part's rows."""
    first_row, whole = piece or (0, len(frame))
    names = {column.get("field_name"): column["name"] for column in metadata.get("columns", [])}
    levels = []
    for level in metadata.get("index_columns", []):
        if isinstance(level, dict):
            numbers = range(level["start"], level["stop"], level["step"])
            if len(numbers) == whole:
                levels.append(pd.Index(numbers[first_row:][: len(frame)], name=level["name"]))
        elif level in stored:
            levels.append(pd.Index(stored[level]).rename(names.get(level, level)))
    if len(levels) > 1:
        return frame.set_axis(pd.MultiIndex.from_arrays(levels))
    return frame.set_axis(levels[0]) if levels else frame


def _as_columns(table: Any, metadata: dict[str, Any]) -> pd.DataFrame:
    pa = import_module("pyarrow")
    # pandas has no type for a union, and Arrow then converts no column at all.
    unknown = {i: each.type for i, each in enumerate(table.columns) if pa.types.is_union(each.type)}
    columns = [
        pa.nulls(len(column)) if i in unknown else _in_a_type_for_pandas(column)
        for i, column in enumerate(table.columns)
    ]
    described = {"pandas": json.dumps(metadata | {"index_columns": []})} if metadata else None
    frame = pd.DataFrame(
        pa.table(columns, names=table.column_names, metadata=described).to_pandas()
    )
    for position, column in enumerate(columns):
        if position in unknown:
            frame.isetitem(position, [UnknownType(str(unknown[position]))] * len(frame))
        elif column.null_count:
            frame.isetitem(position, _with_missing_in_its_own_type(frame.iloc[:, position], column))
    return frame


def from_arrow(table: Any, piece: Piece | None = None) -> pd.DataFrame:
    """A table or a record batch."""
    table = import_module("pyarrow").table(table)
    metadata = table.schema.pandas_metadata or {}
    fields = index_fields(metadata, table.column_names)
    frame = _as_columns(table.drop_columns(fields), metadata)
    # The index is converted as columns are, so that it keeps its type as they do.
    return with_index_restored(frame, metadata, _as_columns(table.select(fields), {}), piece)


def with_levels_sorted(series: pd.Series, ordered: bool = False) -> pd.Series:
    """As a categorical whose levels are sorted, and not in the order that they were met."""
    levels = series.astype("category").cat
    return levels.reorder_categories(sorted(levels.categories), ordered=ordered)


def _arrow_lacks(kind: Any) -> bool:
    """Whether a type of polars is, or holds, one that Arrow cannot take."""
    if (inner := getattr(kind, "inner", None)) is not None:
        return _arrow_lacks(inner)
    if (fields := getattr(kind, "fields", None)) is not None:
        return any(_arrow_lacks(field.dtype) for field in fields)
    return str(kind) in _POLARS_OWN


def from_polars(table: Any) -> pd.DataFrame:
    """An Enum keeps the order that the user gave it."""
    foreign = {name: str(kind) for name, kind in table.schema.items() if _arrow_lacks(kind)}
    nothing = import_module("polars").lit(None)
    frame = from_arrow(table.with_columns(nothing.alias(name) for name in foreign).to_arrow())
    for name, kind in foreign.items():
        cells = table[name].to_list() if kind in _POLARS_OWN else [UnknownType(kind)] * len(frame)
        frame[name] = pd.Series(cells, frame.index, object)
    for name, kind in table.schema.items():
        if type(kind).__name__ == "Categorical":
            frame[name] = with_levels_sorted(frame[name])
        elif type(kind).__name__ == "Enum":
            frame[name] = frame[name].cat.set_categories(list(kind.categories), ordered=True)
    return frame


def with_arrow_columns_converted(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas can hold some of Arrow's types that it cannot compute with, such as string views."""
    converted = frame
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype):
            pa = import_module("pyarrow")
            column = pa.chunked_array(pa.array(frame.iloc[:, position].array))
            if (plain := _in_a_type_for_pandas(column)) is not column:
                converted = converted.copy(deep=False)
                converted.isetitem(position, pd.arrays.ArrowExtensionArray(plain))
    return converted
