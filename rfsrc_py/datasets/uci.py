"""Adult, Bank and Coupon from the UCI Machine Learning Repository (CC BY 4.0)."""

import http.client
import io
import os
import urllib.request
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.compression import decompress
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.storage import PathLike, write_atomically

UCI = "https://archive.ics.uci.edu/static/public"
ADULT_COLUMNS = (
    "age workclass fnlwgt education education-num marital-status occupation "
    "relationship race sex capital-gain capital-loss hours-per-week native-country income"
).split()


class _Download(NamedTuple):
    archive: str  # below UCI
    files: tuple[str, ...]
    parse: Callable[[bytes], pd.DataFrame]
    target: str
    class_counts: dict[str | int, int]


def _parse_adult(content: bytes) -> pd.DataFrame:
    frame = pd.read_csv(
        io.BytesIO(content), names=ADULT_COLUMNS, skipinitialspace=True, comment="|", na_values="?"
    )
    return frame.assign(income=frame["income"].str.rstrip("."))


def _parse_with_header(content: bytes) -> pd.DataFrame:
    separator = ";" if b";" in content.partition(b"\n")[0] else ","
    return pd.read_csv(io.BytesIO(content), sep=separator, low_memory=False)


SOURCES = {
    "Adult": _Download(
        "2/adult.zip",
        ("adult.data", "adult.test"),
        _parse_adult,
        "income",
        {"<=50K": 37_155, ">50K": 11_687},
    ),
    "Bank": _Download(
        "222/bank+marketing.zip",
        ("bank-full.csv",),
        _parse_with_header,
        "y",
        {"no": 39_922, "yes": 5_289},
    ),
    "Coupon": _Download(
        "603/in+vehicle+coupon+recommendation.zip",
        ("in-vehicle-coupon-recommendation.csv",),
        _parse_with_header,
        "Y",
        {0: 5_474, 1: 7_210},
    ),
}


def cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("RFSRC_CACHE") or Path(base, "rfsrc_py"), "data")


def _from_archive(content: bytes, name: str) -> bytes | None:
    """A member of a zip archive, or of an archive within it, as UCI packs Bank."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if member.rpartition("/")[2] == name:
                return archive.read(member)
            if member.endswith(".zip") and not member.startswith("__MACOSX"):
                if found := _from_archive(archive.read(member), name):
                    return found
    return None


def _find(folder: Path, name: str) -> bytes | None:
    for path in (folder / name, folder / f"{name}.gz"):
        if path.is_file():
            return decompress(path.read_bytes(), path)
    for path in sorted(filter(zipfile.is_zipfile, folder.glob("*.zip"))):
        if found := _from_archive(path.read_bytes(), name):
            return found
    return None


def _checked_table(name: str, contents: list[bytes | None], origin: object) -> pd.DataFrame:
    source = SOURCES[name]
    try:
        frame = pd.concat([source.parse(c or b"") for c in contents], ignore_index=True)
        rows = len(frame)
        counts = frame[source.target].value_counts().to_dict()
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{origin} does not hold UCI's {name} table: {error}") from None
    if counts != source.class_counts or rows != sum(counts.values()):
        raise InputError(
            f"{name} from {origin} has {rows:,} rows with classes {counts}; UCI's has "
            f"{source.class_counts}. The file is incomplete or has been edited."
        )
    return frame


def load(name: str, data_dir: PathLike | None) -> pd.DataFrame:
    """A table from a folder, or from the cache, which a first call fills."""
    source = SOURCES[name]
    folder = cache_folder() if data_dir is None else Path(data_dir)
    contents = [_find(folder, file) for file in source.files]
    if all(contents):
        return _checked_table(name, contents, folder)
    url = f"{UCI}/{source.archive}"
    advice = f"Put {url}, or its {' and '.join(source.files)}, in {folder}."
    if data_dir is not None:
        raise InputError(f"The {name} data are not in {folder}. {advice}")
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            archive = response.read()
        contents = [_from_archive(archive, file) for file in source.files]
    except (OSError, http.client.HTTPException, zipfile.BadZipFile) as error:
        raise InputError(f"Could not download {name} ({error}). {advice}") from None
    frame = _checked_table(name, contents, url)
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / source.archive.rpartition("/")[2], archive)
    return frame


@checked_keywords
def load_adult(data_dir: PathLike | None = None) -> pd.DataFrame:
    """Adult (Becker and Kohavi, 1996): 48,842 rows, 14 predictors, target ``income``.

    Parameters
    ----------
    data_dir : path, optional
        A folder with UCI's zip archive, or its files, plain or gzipped. Without it
        the archive is downloaded once into ``~/.cache/rfsrc_py/data``.

    Returns
    -------
    DataFrame of the features and the target
    """
    return load("Adult", data_dir)


@parameters_as_in(load_adult)
@checked_keywords
def load_bank(data_dir: PathLike | None = None) -> pd.DataFrame:
    """Bank Marketing (Moro, Rita and Cortez, 2014): 45,211 rows, 16 predictors,
    target ``y``.

    Parameters
    ----------
    data_dir
        As in :func:`load_adult`.

    Returns
    -------
    DataFrame of the features and the target
    """
    return load("Bank", data_dir)


@parameters_as_in(load_adult)
@checked_keywords
def load_coupon(data_dir: PathLike | None = None) -> pd.DataFrame:
    """In-Vehicle Coupon Recommendation (Wang et al., 2017): 12,684 rows, 25
    predictors, target ``Y``.

    Parameters
    ----------
    data_dir
        As in :func:`load_adult`.

    Returns
    -------
    DataFrame of the features and the target
    """
    return load("Coupon", data_dir)
