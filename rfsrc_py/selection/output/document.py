"""A selection as JSON, and back from every format that has been released."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from rfsrc_py.core.labels import from_json, label_index, to_json
from rfsrc_py.core.storage import Document, stamp
from rfsrc_py.selection.data import GivenValues, SelectionData
from rfsrc_py.table.spelling import Spelling

_FRAMES = "performance", "subsets", "curve", "periods", "cuts", "precision_recall", "calibration"


def _nulled(value: object) -> object:
    """Strict JSON has no NaN."""
    return None if isinstance(value, float) and math.isnan(value) else value


def _restored(value: object) -> object:
    return math.nan if value is None else value


def _columns(frame: pd.DataFrame) -> Document:
    return {name: list(map(_nulled, frame[name].tolist())) for name in frame}


def _frame(columns: Document, index: pd.Index | None) -> pd.DataFrame:
    return pd.DataFrame({k: list(map(_restored, v)) for k, v in columns.items()}, index)


def _indexed(frame: pd.DataFrame) -> Document:
    """A frame whose index is its first column; nothing if it is empty."""
    return {} if frame.empty else _columns(frame.reset_index())


def _from_indexed(columns: Document) -> pd.DataFrame:
    return _frame(columns, None).set_index(next(iter(columns))) if columns else pd.DataFrame()


def _each_setting(settings: Document, convert: Callable[[object], object]) -> Document:
    def each(value: object) -> object:
        return list(map(each, value)) if isinstance(value, list) else convert(value)

    return {name: each(value) for name, value in settings.items()}


def settings_to_json(settings: Document, pickled: bool) -> Document:
    """Settings can name columns, whose labels may be of any type. So a dict becomes its pairs."""
    pairs = {k: list(map(list, v.items())) for k, v in settings.items() if isinstance(v, dict)}
    return _each_setting(settings | pairs, lambda value: to_json(value, pickled))


def _settings_from_json(saved: Document, pickled: bool) -> Document:
    settings = _each_setting(saved, lambda value: from_json(value, pickled))
    return settings | ({"special": dict(settings["special"])} if "special" in settings else {})


def _from_format_1(saved: Document) -> Document:
    """Format 1 had only classes, and neither scores nor a reason for each feature."""
    reasons = ["kept" if kept else "not selected" for kept in saved["table"]["selected"]]
    lacking = {"family": "class", "performance": {}, "held_out": 0, "subsets": {}}
    return saved | lacking | {"reasons": reasons}


def _from_format_2(saved: Document) -> Document:
    """Format 2's scores were the quick model's, with no estimate for new rows."""
    lacking = {"estimate": "none", "stability": [], "given_as_values": []}
    return saved | lacking | dict.fromkeys(set(_FRAMES) - set(saved), {})


def _from_format_3(saved: Document) -> Document:
    """Format 3 did not record the class that its scores were about. That was the one with the least
    weight, which without weights is the one with fewer rows."""
    counts = saved["class_counts"]
    positive = min(counts, key=lambda pair: pair[1])[0] if len(counts) == 2 else None
    return saved | {"positive": positive, "loss": None}


def _from_format_4(saved: Document) -> Document:
    """Format 4 had no curve, and did not keep the names of groups."""
    return saved | {"curve": {}, "group_names": []}


def to_document(s: SelectionData, pickled: bool = False) -> Document:
    """With ``pickled``, a label that JSON cannot hold is pickled."""
    features = [to_json(name, pickled) for name in s.table.index]
    sizes = ("n", "p", "ir", "da", "psi", "p_star", "rule", "ntree")
    unchanged = ("reason", "notes", "mean_splits", "batches", "versions", "family", "held_out")
    return {
        **stamp("Selection"),
        **{name: _nulled(getattr(s, name)) for name in sizes},
        "threshold": _nulled(s.threshold),
        "thresholds": {k: _nulled(v) for k, v in s.thresholds.items()},
        "published_range": list(map(_nulled, s.published_range)),
        "selected": [to_json(name, pickled) for name in s.selected],
        "close_calls": [to_json(name, pickled) for name in s.close_calls],
        "depth": {str(name): depth for name, depth in s.table["depth"].items()},
        "target": to_json(s.target, pickled),
        "positive": to_json(s.positive, pickled),
        "loss": s.loss,
        "class_counts": [[to_json(k, pickled), v] for k, v in s.class_counts.items()],
        "features": features,
        "table": _columns(s.table),
        "reasons": s.reasons.tolist(),
        **{name: _indexed(getattr(s, name)) for name in _FRAMES},
        "threshold_scores": _indexed(s._threshold_scores),
        "resamples": s._resamples,
        "resampled": _columns(s._resampled),
        "estimate": s.estimate,
        "stability": s.stability.tolist(),
        "given_as_values": list(s._given.roles),
        "group_names": list(s._given.group_names),
        "spelling": asdict(s._given.spelling),
        "settings": settings_to_json(s.settings, pickled),
        "runs": _columns(s.runs),
        "depth_counts": s.depth_counts.to_numpy().tolist(),
        **{name: getattr(s, name) for name in unchanged},
    }


def fields_in(saved: Document, pickled: bool = False) -> dict[str, Any]:
    """The fields of the ``SelectionData`` that a document of any format holds."""
    saved = _from_format_1(saved) if saved["format_version"] == 1 else saved
    saved = _from_format_2(saved) if saved["format_version"] <= 2 else saved
    saved = _from_format_3(saved) if saved["format_version"] <= 3 else saved
    saved = _from_format_4(saved) if saved["format_version"] <= 4 else saved
    stability = saved["stability"]
    resampled = saved.get("resampled")
    names = label_index([from_json(f, pickled) for f in saved["features"]], "feature")
    counts = pd.DataFrame(saved["depth_counts"], names).rename_axis(columns="depth")
    unchanged = ("reason", "notes", "mean_splits", "versions", "family", "n", "held_out")
    return {
        "reasons": pd.Series(saved["reasons"], names, name="reason"),
        **{name: _from_indexed(saved[name]) for name in _FRAMES},
        "_threshold_scores": _from_indexed(saved.get("threshold_scores", {})),
        "_resamples": saved.get("resamples", 0),
        "_resampled": _frame(resampled, names) if resampled else pd.DataFrame(),
        "estimate": saved["estimate"],
        "stability": pd.Series(stability, names[: len(stability)], float, "stability"),
        "_given": GivenValues(
            tuple(saved["given_as_values"]),
            tuple(saved["group_names"]),
            spelling=Spelling(**saved.get("spelling", {})),
        ),
        "settings": _settings_from_json(saved["settings"], pickled),
        "table": _frame(saved["table"], names),
        "threshold": _restored(saved["threshold"]),
        "thresholds": {k: _restored(v) for k, v in saved["thresholds"].items()},
        "published_range": tuple(map(_restored, saved["published_range"])),
        "target": from_json(saved["target"], pickled),
        "positive": from_json(saved["positive"], pickled),
        "loss": saved["loss"],
        "class_counts": {from_json(k, pickled): v for k, v in saved["class_counts"]},
        "runs": _frame(saved["runs"], None).rename_axis("run"),
        "depth_counts": counts,
        "batches": [list(map(tuple, run)) for run in saved["batches"]],
        **{name: saved[name] for name in unchanged},
    }
