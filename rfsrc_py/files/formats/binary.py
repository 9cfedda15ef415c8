"""Formats that carry their own column types, read by the libraries that know them."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.files.formats import parquet, sas
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.frames import as_frame
from rfsrc_py.table.from_r import frame_from_r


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


READERS: dict[str, Callable[[Source, list[str]], pd.DataFrame]] = {
    "R data frame": _rds,
    "Parquet": parquet.read_parquet,
    "Feather": parquet.read_feather,
    "Stata": _stata,
    "SPSS": _spss,
    "SPSS portable": _spss,
    "SAS": sas.read_data_set,
    "SAS transport": lambda source, notes: _blanks_as_missing(sas.read_transport(source, notes)),
}


def declared_width(source: Source) -> int:
    """The number of named columns, if a footer has that, and otherwise 0."""
    if source.format not in ("Parquet", "Feather") or not parquet.has_pyarrow():
        return 0
    with blamed_on_file(source.name, source.format):
        return sum(not name.startswith("__") for name in parquet.names_in_footer(source))


def _read_whole(source: Source, notes: list[str]) -> Iterator[pd.DataFrame]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
        frame = READERS[source.format](source, notes)
    yield frame


def typed_pieces(source: Source, notes: list[str], in_pieces: bool) -> Iterator[pd.DataFrame]:
    """A file in one of the formats of ``READERS``. Only Parquet can come in more than one piece."""
    # A missing R or library is not to be blamed on the file.
    if source.format == "R data frame":
        call("versions")
    elif source.format == "Parquet":
        parquet.require_library()
    can_be_parted = in_pieces and source.format == "Parquet" and parquet.has_pyarrow()
    read = parquet.read_in_pieces if can_be_parted else _read_whole
    with blamed_on_file(source.name, source.format):
        for frame in map(as_frame, read(source, notes)):
            limits.check_shape(*frame.shape)
            frame.attrs = {}  # the libraries' metadata, which pandas would copy at every step
            yield frame
