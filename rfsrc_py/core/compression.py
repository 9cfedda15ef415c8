"""Undoing gzip, bzip2 and xz, recognised by content rather than by name."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import IO, Any, TypeVar

from rfsrc_py.core.errors import InputError

Content = TypeVar("Content")
_FORMATS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


def compression_of(head: bytes) -> str | None:
    """The compression that a file's first bytes announce."""
    return next((name for name, (magic, _) in _FORMATS.items() if re.match(magic, head)), None)


def read_decompressed(
    stream: IO[bytes], compression: str, source: object, read: Callable[[IO[bytes]], Content]
) -> Content:
    """What ``read`` takes from the stream once it is decompressed."""
    try:
        with _FORMATS[compression][1](stream) as plain:
            return read(plain)
    except InputError:
        raise
    except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError):
        raise InputError(f"{source} is a truncated or damaged {compression} file.") from None


def decompress(content: bytes, source: object) -> bytes:
    """The plain content, whether or not it was compressed."""
    if compression := compression_of(content):
        return read_decompressed(io.BytesIO(content), compression, source, lambda s: s.read())
    return content


def is_rds(content: bytes) -> bool:
    """Whether decompressed content is in R's serialization format, version 2 or 3."""
    return bool(re.match(rb"X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n", content))
