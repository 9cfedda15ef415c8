"""A journal of finished tasks: a stamped header line, then one JSON line for each."""

import json
import os
from pathlib import Path

from rfsrc_py.core.errors import InputError
from rfsrc_py.core.storage import Document, PathLike, parse_document, stamp, write_atomically


class Checkpoint:
    """Reads what an earlier run left at ``path``. Nothing is written until ``begin``."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.header: Document = {}
        self.results: Document = {}
        if not self.path.parent.is_dir() or self.path.is_dir():
            raise InputError(f"The checkpoint {path} must be a file in a folder that exists.")
        content = self.path.read_bytes() if self.path.exists() else b""
        # A kill can leave half a line at the end; that task is simply done again.
        self._intact_bytes = content.rfind(b"\n") + 1
        if content:
            first, *lines = content[: self._intact_bytes].splitlines() or [b""]
            self.header = parse_document(first, "Checkpoint", path)
            try:
                self.results = dict(map(json.loads, lines))
            except (ValueError, TypeError):
                raise InputError(
                    f"The checkpoint {path} is damaged. Delete it to start again."
                ) from None

    def begin(self, fingerprint: str, settings: Document) -> None:
        """Start the journal, or check that it was made by the same job."""
        if not self.header:
            self.header = {**stamp("Checkpoint"), "data": fingerprint, "settings": settings}
            write_atomically(self.path, json.dumps(self.header).encode() + b"\n")
            return
        saved = self.header["settings"]
        changes = [
            f"{name} was {saved.get(name)!r} and is now {settings.get(name)!r}"
            for name in saved | settings
            if saved.get(name) != settings.get(name)
        ]
        if self.header["data"] != fingerprint:
            changes.insert(0, "the data are not the same")
        if changes:
            raise InputError(
                f"The checkpoint {self.path} belongs to another run: "
                f"{'; '.join(changes)}. Delete it, or name another file."
            )
        os.truncate(self.path, self._intact_bytes)

    def record(self, key: str, result: object) -> None:
        with self.path.open("a", encoding="ascii") as stream:
            stream.write(json.dumps([key, result], separators=(",", ":")) + "\n")
            stream.flush()
            os.fsync(stream.fileno())
