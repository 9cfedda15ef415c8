"""Text formats that name their own columns: ARFF with its KEEL dialect, and JSON records."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.files.grid import RawRows, rows_from
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.decoding import text_lines
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.spelling import TYPED

ARFF_START = re.compile(r"(?:\s*+%.*+)*+\s*@relation\b", re.I)
JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"(?:[^"\\]|\\.)*+"\s*:')
# The keys are taken for data if there are 2,000 more than 50 times as many as any record has.
_MANY_KEYS = 2000
_SPARSEST = 50
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_VALUE = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})(?=\s*,)|[^,]*)\s*,")


def _arff_text(value: str) -> str:
    value = value.strip()
    if not re.fullmatch(_QUOTED, value):
        return "?" if value == "<null>" else value  # KEEL's missing value
    escapes = {"n": "\n", "r": "\r", "t": "\t"}
    return re.sub(r"\\(.)", lambda found: escapes.get(found[1], found[1]), value[1:-1])


def _arff_rows(
    lines: Iterator[tuple[int, str]], zeros: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """``zeros`` are the values that a sparse row leaves out."""
    for number, line in lines:
        if line.startswith("{") and line.endswith("}"):
            cells = zeros.copy()
            for entry in (entry for entry in _VALUE.findall(line[1:-1] + ",") if entry):
                found = re.fullmatch(r"(\d{1,9})\s+(.*)", entry)
                if not found or int(found[1]) >= len(cells):
                    raise InputError(f"Line {number:,} has {entry!r}, which names no attribute.")
                cells[int(found[1])] = _arff_text(found[2])
        elif re.search("['\"<]", line):
            cells = list(map(_arff_text, _VALUE.findall(line + ",")))
        else:
            cells = list(map(str.strip, line.split("," if "," in line else None)))
        if len(cells) != len(zeros):
            raise InputError(
                f"Line {number:,} has {counted(len(cells), 'field')}, and the file declares "
                f"{counted(len(zeros), 'attribute')}."
            )
        yield number, cells


def split_arff(blocks: Iterator[str], source: Source) -> tuple[list[str], RawRows, list[str]]:
    """The names, the rows, and the names of the attributes that are declared as labels."""
    lines = ((n, line.strip()) for n, line in text_lines(blocks) if line.lstrip()[0] != "%")
    names = []
    labels = []
    zeros = []
    for _, line in lines:
        if line.lower().startswith("@data"):
            break
        if attribute := _ATTRIBUTE.match(line):
            name = _arff_text(attribute[1])
            kind = attribute[2].strip()
            if kind.lower().startswith("relational"):
                raise InputError(f"The attribute {name!r} is relational, and so not one column.")
            names.append(name)
            limits.check_shape(columns=len(names))
            is_nominal = kind.startswith("{")
            zeros.append(_arff_text(_VALUE.findall(kind[1:-1] + ",")[0]) if is_nominal else "0")
            if is_nominal or kind.lower() == "string":
                labels.append(name)
    return names, rows_from(_arff_rows(lines, zeros), source), labels


def _json_cells(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A record's names and cells. The fields of an inner object get dotted names."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _json_cells(value, f"{prefix}{key}.")
        elif isinstance(value, str):
            yield prefix + key, value
        elif isinstance(value, float):
            yield prefix + key, "" if math.isnan(value) else repr(value) + TYPED
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
        else:
            yield prefix + key, ""


def _json_values(blocks: Iterator[str], is_array: bool) -> Iterator[tuple[int, Any]]:
    for number, text in [(1, "".join(blocks))] if is_array else text_lines(blocks):
        try:
            value = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"Line {number + getattr(error, 'lineno', 1) - 1:,} is not a whole JSON record "
                f"({getattr(error, 'msg', error)}). Expected one object a line, or a list of them."
            ) from None
        yield from enumerate(value, 1) if is_array else [(number, value)]


def split_json(
    blocks: Iterator[str], is_array: bool, source: Source, needs_several: bool
) -> tuple[list[str], RawRows]:
    """The names and rows of JSON Lines, or of a list of objects."""
    names: dict[str, None] = {}

    def rows() -> Iterator[tuple[int, list[str]]]:
        widest = 0
        for number, record in _json_values(blocks, is_array):
            if not isinstance(record, dict):
                raise InputError(f"Record {number:,} of {source.name} is not a JSON object.")
            pairs = list(_json_cells(record))
            if len(cells := dict(pairs)) < len(pairs):
                raise InputError(f"Record {number:,} has a dotted name that an inner field has.")
            names.update(dict.fromkeys(cells))
            if len(names) > _MANY_KEYS + _SPARSEST * (widest := max(widest, len(cells))):
                raise InputError(
                    f"The table is too wide: by record {number:,} it has {len(names):,} different "
                    f"keys, such as {list(names)[-1]!r}, and no record has over {widest:,}. If the "
                    "keys are data, write them as values."
                )
            yield number, [cells.get(name, "") for name in names]

    found = rows_from(rows(), source)
    if len(found.records) == 1 and not is_array and needs_several:
        raise InputError(f"{source.name} is one JSON object. Expected one for each row.")
    return list(names), found
