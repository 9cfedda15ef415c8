"""A table that is a folder: Parquet parts, or a Delta Lake table."""

import contextlib
import graphlib
import re
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import groupby, pairwise
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.formats.binary import blamed_on_file, optional, typed_pieces
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import opened
from rfsrc_py.table.from_arrow import from_arrow, with_levels_sorted

# These formats keep the files of deleted and replaced rows, so their parts are not the table.
_LOGS = {
    "Delta Lake": "_delta_log",
    "Apache Iceberg": "metadata/*.metadata.json*",
    "Apache Hudi": ".hoodie",
}
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# A folder's name has no type. A partition's values get the first of these that fits them all.
_PARTITION_TYPES: dict[str, Callable[[str], object]] = {
    r"0|-?[1-9]\d{0,17}": int,
    r"-?(0|[1-9]\d*)\.(0|\d*[1-9])": float,
    r"(?i)true|false": lambda text: text.lower() == "true",
    r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d+)?)?": pd.Timestamp,
}


def _lakehouse(folder: Path) -> tuple[str, Path] | None:
    """The format and the top of a table that this folder is, is a part of, or holds."""
    above = [folder.resolve()]
    while "=" in above[-1].name or above[-1].name == "data":
        above.append(above[-1].parent)
    for kind, log in _LOGS.items():
        found = [path for each in above for path in each.glob(log)] or list(folder.rglob(log))
        if found:
            return kind, found[0].resolve().parents[log.count("/")]
    return None


def _delta_pieces(folder: Path, in_pieces: bool) -> Iterator[pd.DataFrame]:
    deltalake = optional("deltalake", f"{folder} is a Delta Lake table, which")
    pyarrow = optional("pyarrow", "A Delta Lake table")
    # Nanoseconds reach only to 2262, and Spark's tables often have dates in 9999.
    options = import_module("pyarrow.dataset").ParquetReadOptions(coerce_int96_timestamp_unit="us")
    with blamed_on_file(str(folder), "Delta Lake"):
        try:
            table = deltalake.DeltaTable(folder)
            dataset = table.to_pyarrow_dataset(parquet_read_options=options)
        except deltalake.exceptions.DeltaProtocolError as error:
            raise InputError(
                f"{folder} is a Delta Lake table that deltalake cannot read ({error}). Export its "
                "rows as Parquet."
            ) from None
        paths = pyarrow.table(table.get_add_actions())["path"].to_pylist()
        if elsewhere := [path for path in paths if re.match(r"/|\w+:/", path)]:
            raise InputError(
                f"{folder} is a Delta Lake table with files elsewhere, such as {elsewhere[0]}, as "
                "a shallow clone has. Name the original table, or export its rows as Parquet."
            )
        rows = dataset.count_rows()
        limits.check_shape(rows, len(dataset.schema))
        if not in_pieces or not rows:
            yield from_arrow(dataset.to_table())
            return
        size = parquet.rows_in_a_piece(len(dataset.schema))
        batches = dataset.to_batches(batch_size=size, batch_readahead=0, fragment_readahead=0)
        yield from map(from_arrow, tracked(batches, "Reading", 0, "batches"))


def _partition_values(files: list[Path]) -> pd.DataFrame:
    """Files by the keys of their ``key=value`` folders."""
    pairs = [[name.split("=", 1) for name in path.parts[:-1] if "=" in name] for path in files]
    texts = [{unquote(key): unquote(value) for key, value in each} for each in pairs]
    table = pd.DataFrame(texts, range(len(files)))
    for key in table:
        table[key] = table[key].mask(table[key] == _NO_VALUE)
        for pattern, convert in _PARTITION_TYPES.items():
            if all(re.fullmatch(pattern, text) for text in table[key].dropna()):
                with contextlib.suppress(ValueError):  # as for 2021-13-45
                    values = [None if pd.isna(text) else convert(text) for text in table[key]]
                    table[key] = pd.array(values) if None in values else values
                break
    return table


def _check_parts(folder: Path, files: list[Path]) -> None:
    """From their footers alone."""
    rows = 0
    for path in files:
        with opened(folder / path) as source:
            if source.format != "Parquet":
                raise InputError(f"{folder} is a folder, and {path} in it is not a Parquet file.")
            parquet.require_library()
            with blamed_on_file(source.name, source.format):
                more, columns = parquet.shape_of(source)
        rows += more
        limits.check_shape(rows, columns)


def _parts(
    folder: Path, files: list[Path], notes: list[str], in_pieces: bool
) -> Iterator[pd.DataFrame]:
    _check_parts(folder, files)
    partitions = _partition_values(files)
    first_columns = None
    for number, path in enumerate(tracked(files, "Reading", len(files), "files")):
        said: list[str] = []
        with opened(folder / path) as source:
            for piece in typed_pieces(source, said, in_pieces):
                for key in (key for key in partitions if key not in piece):
                    piece[key] = partitions[key].iloc[[number] * len(piece)].set_axis(piece.index)
                first_columns = first_columns or set(piece)
                if odd := set(piece) ^ first_columns:
                    raise InputError(
                        f"The parts {files[0]} and {path} differ in the columns {listing(odd)}."
                    )
                notes += [note for note in said if note not in notes]
                yield piece


def _shared_levels(columns: list[pd.Series]) -> pd.CategoricalDtype | None:
    """A part may list only its own levels. Ordered ones are merged into the order that all fit."""
    if not any(isinstance(column.dtype, pd.CategoricalDtype) for column in columns):
        return None
    lists = [column.astype("category").cat for column in columns]
    if all(each.categories.equals(lists[0].categories) for each in lists):
        return pd.CategoricalDtype(lists[0].categories, lists[0].ordered)
    levels = list(dict.fromkeys(level for each in lists for level in each.categories))
    if not any(each.ordered for each in lists):
        return with_levels_sorted(pd.Series(levels)).dtype
    order = graphlib.TopologicalSorter({level: () for level in levels})
    for each in lists:
        for lower, higher in pairwise(each.categories if each.ordered else ()):
            order.add(higher, lower)
    try:
        return pd.CategoricalDtype(list(order.static_order()), ordered=True)
    except graphlib.CycleError:
        raise InputError(
            f"The parts order the levels of {columns[0].name!r} differently."
        ) from None


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)] or parts[:1]
    levels = {name: _shared_levels([part[name] for part in parts]) for name in parts[0]}
    types = {name: dtype for name, dtype in levels.items() if dtype is not None}
    return pd.concat([part.astype(types) for part in parts], ignore_index=True)


def _in_order(files: list[Path]) -> list[Path]:
    """By name; but where a folder's names differ only in their numbers, by those."""
    ordered = []
    for _, beside in groupby(sorted(files), lambda path: path.parent):
        paths = list(beside)
        if len({re.sub("[0-9]+", "0", path.name) for path in paths}) == 1:
            paths.sort(key=lambda path: list(map(int, re.findall("[0-9]+", path.name))))
        ordered += paths
    return ordered


def read_folder(
    folder: Path, notes: list[str], in_pieces: bool
) -> tuple[Iterator[pd.DataFrame], str]:
    """The table, whole or in pieces, and words for its format. Parts go in order of their names."""
    if lakehouse := _lakehouse(folder):
        kind, top = lakehouse
        if kind == "Delta Lake" and top == folder.resolve():
            return _delta_pieces(folder, in_pieces), kind
        remedy = f"Name {top} itself" if kind == "Delta Lake" else "Export its rows as Parquet"
        raise InputError(
            f"{folder} has files of the {kind} table {top}, which may hold deleted rows. {remedy}."
        )
    files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    files = _in_order([path for path in files if not any(p[0] in "._" for p in path.parts)])
    if not files:
        raise InputError(f"{folder} is a folder with no Parquet files in it.")
    parts = _parts(folder, files, notes, in_pieces)
    words = f"Parquet in {counted(len(files), 'part')}"
    return parts if in_pieces else iter([_joined(list(parts))]), words
