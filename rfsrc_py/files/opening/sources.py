"""Opening a file, taking off its wrapping, and telling its format from its first bytes."""

import contextlib
import io
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from rfsrc_py.core.compression import compression_of, is_rds, read_decompressed
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.storage import PathLike
from rfsrc_py.files.opening import limits

BLOCK = 1 << 19  # bytes that are worked on at a time, few enough to stay in the cache
_MOST_WRAPPINGS = 4
_MOST_IN_MEMORY = 32_000_000  # bytes of a stream, or of an unpacked file
_READABLE = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\0-\x1f]",
    "Feather": rb"ARROW1\0|FEA1\0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb"(?s).{456,470}S[\r\n]*P[\r\n]*S[\r\n]*SPORT",
}
_UNREADABLE = {
    "an R workspace (.RData)": rb"RD[XA][23]\n",
    "an SQLite database": rb"SQLite format 3",
    "an Access database": rb".{4}Standard (Jet|ACE)",
    "a DuckDB database": rb".{8}DUCK.\0",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an HDF5 file": rb"\x89HDF",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\0-\x08\x0e-\x1f]|ORC\n[\0-\x1f]",
    "an Arrow stream": rb"\xff{4}",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an HTML or XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table[ >])",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar(\x0000|  \0)",
    "an OpenDocument file (.ods)": rb"PK.{28}mimetypeapplication/vnd.oasis",
}
_UNREADABLE_BY_MEMBER = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "content.xml": "an OpenDocument file (.ods)",
}
Stream = IO[str] | IO[bytes]


@dataclass(frozen=True)
class Source:
    """A file's content, without its compression."""

    stream: IO[bytes]  # seekable
    name: str  # for messages
    size: int
    stored: int  # bytes, as the user has it
    wrappings: tuple[str, ...] = ()
    format: str = "text"

    def rewound(self) -> IO[bytes]:
        self.stream.seek(0)
        return self.stream


def _read_all(stream: Stream, name: str, packed: Source | None = None) -> IO[bytes]:
    """All of a stream, which goes to a temporary file if it is large. If it unpacks another, it is
    held against as much as was read of that."""
    with contextlib.ExitStack() as on_failure:
        content = on_failure.enter_context(tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY))
        while block := stream.read(BLOCK):
            content.write(block.encode() if isinstance(block, str) else block)
            size = content.tell()
            stored = packed.stored * packed.stream.tell() // packed.size if packed else size
            limits.check_bytes(size, stored, name)
        on_failure.pop_all()
    return content


def _unreadable(name: str, what: str) -> InputError:
    remedy = "Unpack the table" if what.endswith("archive") else "Save the table as CSV or Parquet"
    return InputError(f"{name} is {what}, not a table format that can be read. {remedy}.")


def _unzipped(source: Source) -> IO[bytes] | None:
    """The archive's one file, or None if the archive is a workbook."""
    name = source.name
    try:
        with zipfile.ZipFile(source.rewound()) as archive:
            limits.check_bytes(sum(f.file_size for f in archive.infolist()), source.stored, name)
            files = [f for f in archive.namelist() if not f.endswith("/") and "__MACOSX" not in f]
            for member in _UNREADABLE_BY_MEMBER.keys() & files:
                raise _unreadable(name, _UNREADABLE_BY_MEMBER[member])
            if "[Content_Types].xml" in files:
                return None
            if len(files) != 1:
                raise InputError(f"{name} is an archive of {listing(files)}. Unpack the table.")
            with archive.open(files[0]) as member_stream:
                return _read_all(member_stream, name, source)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(f"{name} is a truncated, damaged or locked zip file.") from None


def _identified(source: Source, stack: contextlib.ExitStack) -> Source:
    head = source.rewound().read(512)
    name = source.name
    if len(source.wrappings) > _MOST_WRAPPINGS:
        raise InputError(f"{name} is compressed more than {_MOST_WRAPPINGS} times. Unpack it.")
    for what, magic in _UNREADABLE.items():
        if re.match(magic, head, re.S):
            raise _unreadable(name, what)
    content: IO[bytes] | None
    if wrapping := compression_of(head):
        content = read_decompressed(
            source.rewound(), wrapping, name, lambda plain: _read_all(plain, name, source)
        )
    elif head.startswith(b"PK\x03\x04"):
        wrapping = "zip"
        content = _unzipped(source)
        if content is None:
            return replace(source, format="xlsx")
    else:
        known = (kind for kind, magic in _READABLE.items() if re.match(magic, head))
        return replace(source, format="R data frame" if is_rds(head) else next(known, "text"))
    wrappings = (*source.wrappings, wrapping)
    stream = stack.enter_context(content)
    return _identified(
        replace(source, stream=stream, size=stream.tell(), wrappings=wrappings), stack
    )


@contextlib.contextmanager
def opened(given: PathLike | Stream) -> Iterator[Source]:
    """A path, an open file or '-' for standard input. A plain file stays on its disk."""
    with contextlib.ExitStack() as stack:
        stream: Stream
        if not isinstance(given, str) and hasattr(given, "read"):
            name = "the stream"
            stream = stack.enter_context(_read_all(given, name))  # type: ignore[arg-type]
        elif str(given) == "-":
            name = "standard input"
            stream = stack.enter_context(_read_all(sys.stdin.buffer, name))
        else:
            name = str(given)
            try:
                stream = stack.enter_context(Path(given).expanduser().open("rb"))
            except OSError as error:
                raise InputError(f"Cannot read {name}: {error.strerror}.") from None
            stream = stream if stream.seekable() else stack.enter_context(_read_all(stream, name))
        size = stream.seek(0, io.SEEK_END)
        limits.check_bytes(size, size, name)
        yield _identified(Source(stream, name, size, stored=size), stack)
