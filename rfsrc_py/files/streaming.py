"""Writing a table that comes in pieces, in memory that does not grow with it.

The pieces are gathered in a temporary file, so that a failure halfway leaves nothing behind.
"""

import codecs
import io
import json
import pickle
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import IO

import pandas as pd

from rfsrc_py.core.storage import written_atomically
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.writer import as_text, check_fits, separator_for, write_table, write_utf_8


def _finest(times: pd.Series) -> pd.Series:
    """One of these times, that needs as many digits as any; or none, if they are whole days."""
    for unit in ("us", "ms", "s", "D"):
        if len(finer := times[times.notna() & (times != times.dt.floor(unit))]):
            return finer.iloc[:1]
    return times.iloc[:0]


def _with_times_in_one_form(pieces: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """pandas writes a column of times with the digits that its values need, which one piece does
    not show. So the pieces wait in a file of their own until all have been seen."""
    finest: dict[Hashable, list[pd.Series]] = defaultdict(list)
    waiting = 0
    with tempfile.TemporaryFile() as spool:
        for piece in pieces:
            for name, times in piece.select_dtypes(["datetime", "timedelta"]).items():
                finest[name].append(_finest(times))
            if finest:
                pickle.dump(piece, spool)
                waiting += 1
            else:
                yield piece
        spool.seek(0)
        for _ in range(waiting):
            piece = pickle.load(spool)
            for name in finest.keys() & piece.select_dtypes(["datetime", "timedelta"]):
                times = pd.concat([piece[name], *filter(len, finest[name])])
                piece[name] = times.astype("string").iloc[: len(piece)]
            yield piece


def _gather_text(pieces: Iterable[pd.DataFrame], separator: str, spool: IO[bytes]) -> bool:
    """In UTF-8. Returns whether it is all ASCII, with the spool rewound."""
    is_ascii = True
    for number, piece in enumerate(_with_times_in_one_form(pieces)):
        text = as_text(piece, separator, with_header=not number)
        is_ascii &= text.isascii()
        spool.write(text.encode(errors="replace"))
    spool.seek(0)
    return is_ascii


def print_pieces(pieces: Iterable[pd.DataFrame], output: IO[str]) -> None:
    """As CSV in UTF-8, whatever the console's encoding is."""
    if isinstance(output, io.TextIOWrapper):
        output.reconfigure(encoding="utf-8")
    with tempfile.TemporaryFile() as spool:
        _gather_text(pieces, ",", spool)
        shutil.copyfileobj(codecs.getreader("utf-8")(spool), output)


def _write_text(pieces: Iterable[pd.DataFrame], path: Path, spool: IO[bytes]) -> None:
    is_ascii = _gather_text(pieces, separator_for(path), spool)
    write_utf_8(spool, is_ascii, path)


def _write_parquet(pieces: Iterable[pd.DataFrame], path: Path, spool: IO[bytes]) -> None:
    """A column's type is only known at the end, since it may be missing throughout a piece."""
    pa = import_module("pyarrow")
    schemas = []
    for piece in pieces:
        table = pa.Table.from_pandas(parquet.storable(piece), preserve_index=False)
        schemas.append(table.schema)
        with pa.ipc.new_stream(spool, table.schema) as stream:
            stream.write_table(table)
    # pandas makes floats of whole numbers unless it knows that some piece had missing values.
    described = zip(*(schema.pandas_metadata["columns"] for schema in schemas))
    columns = [min(each, key=lambda column: column["numpy_type"].islower()) for each in described]
    metadata = {"pandas": json.dumps(schemas[0].pandas_metadata | {"columns": columns})}
    schema = pa.unify_schemas(schemas, promote_options="permissive").with_metadata(metadata)
    spool.seek(0)
    with written_atomically(path) as file:
        with import_module("pyarrow.parquet").ParquetWriter(file, schema) as writer:
            for _ in schemas:
                writer.write_table(pa.ipc.open_stream(spool).read_all().cast(schema))


def write_pieces(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """In the format that the name ends in. JSON and workbooks are made in memory."""
    ending = path.suffix.lower()
    if ending in (".json", ".xlsx") or ending == ".parquet" and not parquet.has_pyarrow():
        whole = pd.concat(pieces, ignore_index=True)
        check_fits(whole, path)
        return write_table(whole, path)
    write = _write_parquet if ending == ".parquet" else _write_text
    with tempfile.TemporaryFile(dir=path.resolve().parent) as spool:
        write(pieces, path, spool)
