"""SAS's data sets and transport files, by pandas."""

import re

import pandas as pd

from rfsrc_py.core.errors import InputError
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.from_r import from_seconds

_TRANSPORT_ZERO = 16.0**-65  # what pandas makes of a zero in the transport format
_DAY = 86_400
_SECONDS_TO_1970 = 3653 * _DAY  # from 1960, where SAS begins
# The names of SAS's formats say what a number is. These count days, and seconds.
_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[A-Z]?|([EB]|IS)8601DA|(WORD|WEEK)DAT[EX]"
    r"|MONYY|YYMON|JULIAN|NLDATE[A-Z]*"
)
_DATE_AND_TIME = re.compile(r"DATETIME|([EB]|IS)8601D[TNZ]|(DATE|MDY)AMPM|DTDATE|NLDATM[A-Z]*")
_TIME = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|([EB]|IS)8601TM")


def _decoded(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """For a file that does not record its encoding, and was read as Latin-1. That keeps every byte,
    so UTF-8 can be tried."""
    for name in [name for name in frame if frame[name].dtype.kind == "O"]:
        try:
            frame[name] = frame[name].map(
                lambda text: text.encode("latin-1").decode(), na_action="ignore"
            )
        except UnicodeDecodeError:
            notes.append(f"Column {name!r} is not UTF-8, and is read as Latin-1.")
    return frame


def read_data_set(source: Source, notes: list[str]) -> pd.DataFrame:
    try:
        return pd.read_sas(source.rewound(), format="sas7bdat", encoding="infer")
    except LookupError:  # The file names no encoding.
        return _decoded(pd.read_sas(source.rewound(), format="sas7bdat", encoding="latin-1"), notes)


def _as_formatted(numbers: pd.Series, form: str) -> pd.Series:
    seconds = numbers.to_numpy() * (_DAY if _DATE.fullmatch(form) else 1)
    if _DATE.fullmatch(form) or _DATE_AND_TIME.fullmatch(form):
        return pd.Series(from_seconds(seconds - _SECONDS_TO_1970, "datetime", numbers.name))
    if _TIME.fullmatch(form) and numbers.dropna().between(0, _DAY, "left").all():
        moments = pd.Series(from_seconds(seconds, "datetime", numbers.name))
        return moments.dt.time.where(moments.notna(), None)
    return numbers


def read_transport(source: Source, notes: list[str]) -> pd.DataFrame:
    if source.rewound().read(25).endswith(b"LIBV8"):
        raise InputError(f"{source.name} is a SAS transport file of version 8. Save it as 5.")
    with pd.read_sas(source.rewound(), format="xport", encoding="latin-1", iterator=True) as reader:
        frame = _decoded(reader.read().reset_index(drop=True), notes)
        forms = [field["nform"].decode("latin-1").upper() for field in reader.fields]
    for name, form in zip(list(frame), forms):
        if frame[name].dtype.kind == "f":
            numbers = frame[name].mask(frame[name].abs() == _TRANSPORT_ZERO, 0.0)
            frame[name] = _as_formatted(numbers, form)
    return frame
