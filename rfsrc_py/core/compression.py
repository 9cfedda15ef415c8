"""Undoing gzip, bzip2 and xz, recognised by content rather than by name."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable

from rfsrc_py.core.errors import InputError

_FORMATS: dict[str, tuple[bytes, Callable[[bytes], bytes]]] = {
    "gzip": (rb"\x1f\x8b", gzip.decompress),
    "bzip2": (rb"BZh\d1AY&SY", bz2.decompress),
    "xz": (rb"\xfd7zXZ", lzma.decompress),
}


def decompress(content: bytes, source: object) -> tuple[bytes, str | None]:
    """The plain content, and the name of the compression if there was one."""
    for name, (magic, undo) in _FORMATS.items():
        if re.match(magic, content):
            try:
                return undo(content), name
            except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError):
                raise InputError(f"{source} is a truncated or damaged {name} file.") from None
    return content, None


def is_rds(content: bytes) -> bool:
    """Whether decompressed content is in R's serialization format, version 2 or 3."""
    return bool(re.match(rb"X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n", content))
