"""Column names, class labels and indexes as JSON, keeping their types."""

import base64
import datetime as dt
import decimal
import math
import pickle
import re
import unicodedata
import uuid
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError
from rfsrc_py.core.storage import Document

_Codec = tuple[type, Callable[[Any], Any], Callable[[Any], Any]]

# A comma before three digits may part thousands, and a bare exponent is likelier a part of a code.
_CODE = re.compile(
    r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?<!,\d{3})|\d+\.\d*e[-+]?\d\d?|\d+e[-+]\d\d?)",
    re.I | re.ASCII,
)
_KEPT_AS_TEXT = re.compile(r"'(.*)|=\"(.*)\"", re.S)  # the two ways of telling Excel so


def _write_moment(value: Any) -> list[Any]:
    zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
    return [value.isoformat(), zone]


def _read_moment(saved: list[Any]) -> pd.Timestamp:
    moment = pd.Timestamp(saved[0])
    return moment.tz_convert(saved[1]) if saved[1] else moment


_CODECS: dict[str, _Codec] = {
    "float": (float, repr, float),
    "na": (type(pd.NA), lambda _: None, lambda _: pd.NA),
    "nat": (type(pd.NaT), lambda _: None, lambda _: pd.NaT),
    "timestamp": (dt.datetime, _write_moment, _read_moment),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "timedelta": (dt.timedelta, lambda v: pd.Timedelta(v).value, pd.Timedelta),
    "period": (pd.Period, lambda v: [str(v), v.freqstr], lambda s: pd.Period(*s)),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def native(value: Any) -> Any:
    """A NumPy scalar as the Python or pandas value it stands for."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def label_as_text(value: object) -> str:
    """As people write it: a number to six digits, and a date without its midnight."""
    value = native(value)
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def label_index(labels: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """An index of exactly these labels: tuples stay tuples, and 1 does not turn 1.0."""
    values = list(labels)
    dtype = object if len({type(value) for value in values}) > 1 else None
    return pd.Index(values, name=name, dtype=dtype, tupleize_cols=False)


def to_json(value: Any, pickled: bool = False) -> Any:
    """A label as JSON. With ``pickled``, a type unknown here is pickled."""
    value = native(value)
    if value is None or type(value) in (str, bool, int):
        return value
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, tuple):
        return {"tuple": [to_json(part, pickled) for part in value]}
    if isinstance(value, pd.Interval):
        return {"interval": to_json((value.left, value.right, value.closed))}
    for tag, (kind, write, _) in _CODECS.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    if not pickled:
        raise InputError(
            f"The label {value!r} is a {type(value).__name__}, which JSON cannot hold. "
            "Use text or numbers as column names and class labels."
        )
    return {"pickle": base64.b64encode(pickle.dumps(value)).decode()}


def from_json(saved: Any, pickled: bool = False) -> Any:
    """The label that ``to_json`` wrote. Only with ``pickled`` can this run code."""
    if not isinstance(saved, dict):
        return saved
    ((tag, content),) = saved.items()
    if tag == "tuple":
        return tuple(from_json(part, pickled) for part in content)
    if tag == "interval":
        return pd.Interval(*from_json(content))
    if tag == "pickle" and pickled:
        return pickle.loads(base64.b64decode(content))
    return _CODECS[tag][2](content)


def index_to_json(index: pd.Index) -> Document:
    """Any pandas index as JSON."""
    saved: Document = {"names": to_json(tuple(index.names), True)}
    if isinstance(index, pd.RangeIndex):
        saved["range"] = [index.start, index.stop, index.step]
    elif isinstance(index, pd.MultiIndex):
        levels = map(index.get_level_values, range(index.nlevels))
        saved["levels"] = [index_to_json(level) for level in levels]
    elif isinstance(index, pd.CategoricalIndex):
        saved["categories"] = index_to_json(index.categories)
        saved.update(codes=index.codes.tolist(), ordered=bool(index.ordered))
    else:
        saved["values"] = [to_json(value, True) for value in index]
        saved.update(dtype=str(index.dtype), freq=getattr(index, "freqstr", None))
    return saved


def index_from_json(saved: Document) -> pd.Index:
    """The index that ``index_to_json`` wrote."""
    if "range" in saved:
        index = pd.RangeIndex(*saved["range"])
    elif "levels" in saved:
        index = pd.MultiIndex.from_arrays(list(map(index_from_json, saved["levels"])))
    elif "categories" in saved:
        dtype = pd.CategoricalDtype(index_from_json(saved["categories"]), saved["ordered"])
        index = pd.Index(pd.Categorical.from_codes(saved["codes"], dtype=dtype))
    else:
        values = [from_json(value, True) for value in saved["values"]]
        try:
            index = pd.Index(values, dtype=saved["dtype"], tupleize_cols=False)
        except (TypeError, ImportError):  # a dtype that this pandas does not have
            index = label_index(values)
        if saved["freq"] and not isinstance(index, pd.PeriodIndex):
            index = type(index)(index, freq=saved["freq"])
    return index.set_names(list(from_json(saved["names"], True)))


def code_of(value: object) -> str | Decimal:
    """A form of a code that spreadsheets and pandas do not change: 7, for 007 or 7.0."""
    text = unicodedata.normalize("NFC", str(value).replace("\xa0", " ")).strip()
    if wrapped := _KEPT_AS_TEXT.fullmatch(text):
        text = (wrapped[1] or wrapped[2] or "").strip()
    if _CODE.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return text.lower() if text.lower() in ("true", "false") else text
