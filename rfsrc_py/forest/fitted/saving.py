"""Forests as bytes: our own archive, and R's .rds."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core import storage
from rfsrc_py.core.compression import decompress, is_rds
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.labels import index_from_json, index_to_json
from rfsrc_py.core.storage import Document
from rfsrc_py.forest.fitted.r_fit import RFit, RResult
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import learn_column
from rfsrc_py.table.from_r import DescribedColumn, series_from_r
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.target_columns import with_events

# R's families, and the schema's.
_FAMILIES = {name: name for name in ("class", "regr", "surv", "unsupv")}
_FAMILIES |= {"surv-CR": "surv"} | dict.fromkeys(("regr+", "class+", "mix+"), "multi")


def _manifest(forest: RFit) -> Document:
    return {
        "schema": forest.schema.to_json(),
        "index": index_to_json(forest.index),
        "unused_rows": np.flatnonzero(~forest.used).tolist(),
        "seed": forest.seed,
        "grown_by": forest.setting("version"),
    }


def _with_manifest(handle: RObject, manifest: Document) -> RFit:
    index = index_from_json(manifest["index"])
    used = ~np.isin(np.arange(len(index)), manifest["unused_rows"])
    grown = RResult(handle, Schema.from_json(manifest["schema"]), index, used)
    return RFit.of_forest(grown, manifest["seed"])


def to_archive(forest: RFit) -> bytes:
    content = call("dump_forest", forest=forest.handle, manifest=None)
    return storage.pack("Forest", _manifest(forest), {"forest.rds": content})


def to_rds(forest: RFit) -> bytes:
    """R's object, with our manifest as an attribute that R ignores."""
    manifest = json.dumps(storage.stamp("Forest") | _manifest(forest))
    return gzip.compress(call("dump_forest", forest=forest.handle, manifest=manifest), 1)


def _restore(
    content: bytes, source: object, manifest: Document | None = None
) -> tuple[RObject, list[str] | None]:
    [installed] = call("versions")["randomForestSRC"]  # and a missing R is not blamed on the file
    versions = f"randomForestSRC {installed} is installed"
    grown_by = manifest and manifest.get("grown_by")
    versions += f", and the forest was grown by {grown_by}." if grown_by else "."
    try:
        restored = call("restore_forest", content=content, described=bool(manifest))
    except RError as error:
        raise InputError(f"{source} is truncated or damaged. {error} {versions}") from None
    if restored["forest"] is None:
        raise InputError(
            f"{source} holds an R object of class {', '.join(restored['kinds'])}. It "
            f"must be the result of rfsrc() or imbalanced(), grown with forest=TRUE. {versions}"
        )
    return restored["forest"], restored["manifest"]


def from_archive(content: bytes, source: object) -> RFit:
    manifest, parts = storage.unpack(content, "Forest", source)
    if "forest.rds" not in parts:
        raise InputError(f"{source} is damaged: it has no trees.")
    handle, _ = _restore(parts["forest.rds"], source, manifest)
    return _with_manifest(handle, manifest)


def _column_from_r(described: DescribedColumn) -> Column:
    """R's own names, and all of its levels whether used or not."""
    series = series_from_r(described)
    if described["kind"] == ["character"]:
        raise InputError(
            f"R kept the forest's training rows as text, such as the column {series.name!r}. It "
            "does so when a column is a date, which it also fails to split on. Turn dates into "
            "numbers with as.numeric(), and grow the forest again."
        )
    column, values = learn_column(series, series.name, str(series.name))
    if column.kind == "category":
        levels = tuple(series.cat.categories)
        column = replace(column, levels=levels, r_levels=levels)
        values = column.encode(series)[0]
    return replace(column, typical=column.typical_of(values))


def _grown_in_r(handle: RObject, source: object) -> RFit:
    [family] = call("field", object=handle, path=["family"])
    if family not in _FAMILIES:
        raise InputError(f"{source} holds a {family!r} forest, which is not supported.")
    rows = call("describe_training_rows", forest=handle)
    [na_action] = call("field", object=handle, path=["forest", "na.action"])
    targets = list(map(_column_from_r, rows["targets"]))
    if _FAMILIES[family] == "surv":
        targets[1] = with_events(targets[1], rows["targets"][1]["values"])
    schema = Schema(
        _FAMILIES[family],
        tuple(targets),
        tuple(map(_column_from_r, rows["predictors"])),
        na_action,
    )
    index = pd.Index(rows["rows"])
    return RFit.of_forest(RResult(handle, schema, index, np.ones(len(index), bool)), seed=1)


def from_file(path: storage.PathLike) -> RFit:
    content = decompress(Path(path).read_bytes(), path)
    if not is_rds(content):
        return from_archive(content, path)
    handle, manifest = _restore(content, path)
    if manifest is None:
        return _grown_in_r(handle, path)
    return _with_manifest(handle, storage.parse_document(manifest[0], "Forest", path))
