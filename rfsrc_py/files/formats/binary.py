"""Formats that carry their own column types, read by the libraries that know them."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote

import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source, opened
from rfsrc_py.table.frames import as_frame
from rfsrc_py.table.from_r import frame_from_r

_TRANSPORT_ZERO = 16.0**-65  # what pandas makes of a zero in SAS's transport format


def optional(library: str, what: str) -> ModuleType:
    try:
        return import_module(library)
    except ImportError:
        raise InputError(f"{what} is read by {library}. Run: pip install {library}") from None


@contextlib.contextmanager
def blamed_on_file(name: str, kind: str) -> Iterator[None]:
    """On a bad file, readers let through whatever their parsers raise."""
    try:
        yield
    except (InputError, MemoryError, ModuleNotFoundError):
        raise
    except Exception as error:
        raise InputError(f"{name} is a truncated or damaged {kind} file ({error}).") from None


def _rds(source: Source, _: list[str]) -> pd.DataFrame:
    found = call("read_rds_frame", content=source.rewound().read())
    if found["columns"] is None:
        raise InputError(f"{source.name} holds an R {found['kinds'][0]}, not a data frame.")
    return frame_from_r(found["columns"])


def _blanks_as_missing(frame: pd.DataFrame) -> pd.DataFrame:
    """Stata, SAS and SPSS have no other missing value for text."""
    for name in [name for name in frame if frame[name].dtype.kind == "O"]:
        frame[name] = frame[name].mask(frame[name] == "")
    return frame


def _labelled(read: Callable[[bool], pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Value labels in place of their numbers, in the columns where every value has one."""
    frame = _blanks_as_missing(read(False))
    try:
        labelled = read(True)
    except ValueError:
        notes.append("Some value labels are repeated, so all are read as their numbers.")
        return frame
    partly = []
    for name in labelled.select_dtypes("category"):
        labels = labelled[name].cat.remove_unused_categories().cat.as_unordered()
        is_text = all(isinstance(label, str) for label in labels.cat.categories)
        if is_text and labels.nunique() == frame[name].nunique():
            frame[name] = labels
        else:
            partly.append(name)
    if partly:
        notes.append(
            f"Not every value has a label of its own in {listing(partly)}, so the numbers are "
            "read. If some of them mean missing, use --na-values."
        )
    return frame


def _stata(source: Source, notes: list[str]) -> pd.DataFrame:
    return _labelled(lambda on: pd.read_stata(source.rewound(), convert_categoricals=on), notes)


def _spss(source: Source, notes: list[str]) -> pd.DataFrame:
    library = optional("pyreadstat", "An SPSS file")
    read = library.read_sav if source.format == "SPSS" else library.read_por
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_bytes(source.rewound().read())
        return _labelled(lambda on: read(str(path), apply_value_formats=on)[0], notes)


def _sas(source: Source, notes: list[str]) -> pd.DataFrame:
    if source.format == "SAS":
        return pd.read_sas(source.rewound(), format="sas7bdat", encoding="infer")
    if source.rewound().read(25).endswith(b"LIBV8"):
        raise InputError(f"{source.name} is a SAS transport file of version 8. Save it as 5.")
    # The format does not record its encoding. Latin-1 keeps every byte, so UTF-8 can be tried.
    frame = pd.read_sas(source.rewound(), format="xport", encoding="latin-1")
    for name in frame:
        if frame[name].dtype.kind == "f":
            frame[name] = frame[name].mask(frame[name].abs() == _TRANSPORT_ZERO, 0.0)
            continue
        try:
            frame[name] = frame[name].str.encode("latin-1").str.decode("utf-8")
        except UnicodeDecodeError:
            notes.append(f"Column {name!r} is not UTF-8, and is read as Latin-1.")
    return _blanks_as_missing(frame)


READERS = {
    "R data frame": _rds,
    "Parquet": parquet.read_parquet,
    "Feather": parquet.read_feather,
    "Stata": _stata,
    "SPSS": _spss,
    "SPSS portable": _spss,
    "SAS": _sas,
    "SAS transport": _sas,
}


def read_typed(source: Source, notes: list[str]) -> pd.DataFrame:
    """A file in one of the formats of ``READERS``."""
    # A missing R or library is not to be blamed on the file.
    if source.format == "R data frame":
        call("versions")
    elif source.format == "Parquet":
        parquet.require_library()
    with blamed_on_file(source.name, source.format), warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
        frame = as_frame(READERS[source.format](source, notes))
    limits.check_shape(*frame.shape)
    frame.attrs = {}  # the libraries' metadata, which pandas would copy at every step
    return frame


def read_parquet_folder(folder: Path, notes: list[str]) -> tuple[pd.DataFrame, int]:
    """The parts in the order of their names, and their count. ``key=value`` folders are columns."""
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    files = [path for path in files if not any(part[0] in "._" for part in path.parts)]
    if not files:
        raise InputError(f"{folder} is a folder with no Parquet files in it.")
    parts: list[pd.DataFrame] = []
    keys: set[str] = set()
    for path in tracked(files, "Reading", len(files), "files"):
        with opened(folder / path) as source:
            if source.format != "Parquet":
                raise InputError(f"{folder} is a folder, and {path} in it is not a Parquet file.")
            part = read_typed(source, said := list[str]())
        notes += [note for note in said if note not in notes]
        for key, _, value in (name.partition("=") for name in path.parts[:-1] if "=" in name):
            if (key := unquote(key)) not in part:
                keys.add(key)
                part[key] = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        if parts and (odd := set(part) ^ set(parts[0])):
            raise InputError(
                f"The parts {files[0]} and {path} differ in the columns {listing(odd)}."
            )
        parts.append(part)
        limits.check_shape(sum(map(len, parts)), part.shape[1])
    frame = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    for key in keys:
        if frame[key].dropna().str.fullmatch(r"0|-?[1-9]\d{0,14}").all():
            frame[key] = frame[key].map(int, na_action="ignore").infer_objects()
    return frame, len(parts)
