"""Atomic writes, and the format stamp that every saved file carries."""

import contextlib
import io
import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from rfsrc_py import __version__
from rfsrc_py.core.errors import InputError

PathLike = str | os.PathLike[str]
Document = dict[str, Any]  # a JSON object, as it is saved
FORMAT_VERSION = 5


def stamp(kind: str) -> Document:
    """The fields that open a saved document."""
    return {
        "format": f"rfsrc_py.{kind}",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
    }


def check_stamp(document: object, kind: str, source: object) -> Document:
    """The document, if it is of this kind and in a format that this release reads."""
    fields = dict(document) if isinstance(document, dict) else {}
    if (found := fields.get("format")) != f"rfsrc_py.{kind}":
        holds = f"; it holds a {found}" if found else ""
        raise InputError(f"{source} is not a saved {kind}{holds}.")
    version = fields.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{source} is damaged: it has no format version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} is in format {version}, from a newer rfsrc_py; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade rfsrc_py to open it."
        )
    return fields


def parse_document(text: str | bytes, kind: str, source: object) -> Document:
    """A stamped JSON document."""
    try:
        document = json.loads(text)
    except ValueError:
        raise InputError(f"{source} is truncated, damaged or not a saved {kind}.") from None
    return check_stamp(document, kind, source)


@contextlib.contextmanager
def written_atomically(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the path's place once it is whole. On a failure, what was there stays."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # a device or a pipe
        with target.open("wb") as stream:
            yield stream
        return
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_atomically(path: PathLike, content: bytes) -> None:
    with written_atomically(path) as stream:
        stream.write(content)


def pack(kind: str, manifest: Document, parts: Mapping[str, bytes]) -> bytes:
    """A zip archive of a stamped manifest and binary parts."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("manifest.json", json.dumps({**stamp(kind), **manifest}))
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unpack(content: bytes, kind: str, source: object) -> tuple[Document, dict[str, bytes]]:
    """The manifest and parts that ``pack`` wrote."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = parse_document(archive.read("manifest.json"), kind, source)
            return manifest, {name: archive.read(name) for name in archive.namelist()}
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile lets through whatever its seeks and decompressors raise
        raise InputError(f"{source} is truncated, damaged or not a saved {kind}.") from None
