"""The result of ``select``, and its JSON form."""

import json
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfsrc_py.core import storage
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import from_json, label_index, to_json
from rfsrc_py.depth.null_law import p_star, psi
from rfsrc_py.selection import printing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _nulled(value: Any) -> Any:
    """Strict JSON has no NaN."""
    return None if isinstance(value, float) and math.isnan(value) else value


def _restored(value: Any) -> Any:
    return math.nan if value is None else value


def _columns(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: list(map(_nulled, frame[name].tolist())) for name in frame}


def _frame(columns: dict[str, list[Any]], index: pd.Index | None) -> pd.DataFrame:
    return pd.DataFrame({k: list(map(_restored, v)) for k, v in columns.items()}, index)


def _indexed(frame: pd.DataFrame) -> dict[str, list[Any]]:
    """A frame whose index is its first column; nothing if it is empty."""
    return {} if frame.empty else _columns(frame.reset_index())


def _from_indexed(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return _frame(columns, None).set_index(next(iter(columns))) if columns else pd.DataFrame()


def _each_setting(settings: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    return {
        name: list(map(convert, value)) if isinstance(value, list) else convert(value)
        for name, value in settings.items()
    }


def settings_to_json(settings: dict[str, Any], pickled: bool) -> dict[str, Any]:
    """Settings can name columns, whose labels may be of any type."""
    return _each_setting(settings, lambda value: to_json(value, pickled))


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had only classes, and neither scores nor a reason for each feature."""
    reasons = ["kept" if kept else "not selected" for kept in saved["table"]["selected"]]
    lacking = {"family": "class", "performance": {}, "held_out": 0, "subsets": {}}
    return saved | lacking | {"reasons": reasons}


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The features that :func:`select` kept, and the evidence. Print it for a summary.

    Attributes
    ----------
    performance : DataFrame
        One row per score (``roc_auc`` and ``pr_auc``, ``r2``, or ``c_index``): for the
        ``selected`` features, for ``all`` and their ``difference``, each with the ``_low``
        and ``_high`` ends of a 95% interval. Empty under a fixed threshold, and when
        nothing was selected.
    held_out : int
        How many rows, kept out of the choice, ``performance`` was measured on. If 0, it
        is cross-validated on the rows that made the choice, and so a little optimistic.
    reasons : Series
        For each feature, why it was kept or not, in a few words.
    table : DataFrame
        One row per feature, shallowest first: ``depth``, its standard error ``se``, a
        flag for each rule, ``selected`` and ``close_call``. 'validated' adds ``gmean``
        (in row k, that of the set of k features, if one was tried), 'calibrated' adds
        ``p_value`` and ``q_value``, and ``repeats`` adds ``frequency``.
    subsets : DataFrame
        The cross-validated scores of the sets that 'validated' tried, by their size.
    threshold : float
        A fixed rule's cut. Under 'validated' the depth of the deepest feature kept,
        though shallower ones may have gone. NaN under 'calibrated'.
    thresholds : dict
        The four closed-form rules' thresholds, NaN where undefined.
    published_range : tuple of float
        The 'published' threshold with one tree level fewer and one more.
    reason : str
        Why these features, in a sentence.
    notes : list of str
        What was done about missing values, and anything that looked wrong.
    target : label
    family : {'class', 'regr', 'surv'}
    n : int
        The number of rows used.
    class_counts : dict
        The rows used, by class. Empty for other targets.
    runs : DataFrame
        One row per repeat: its trees, thresholds and numbers of features kept.
    depth_counts : DataFrame
        Features by depths: the number of trees with that minimal depth.
    mean_splits : list of float
        The average tree's split nodes per depth, for :func:`null_law`.
    batches : list
        For each repeat, the ``(seed, ntree)`` of its batches, to replay in R.
    settings : dict
        The arguments that repeat this result: ``select(data, target, **settings)``.
        Events, groups and weights that were given as values must be given again.
    versions : dict
    """

    table: pd.DataFrame
    threshold: float
    thresholds: dict[str, float]
    published_range: tuple[float, float]
    reason: str
    notes: list[str]
    target: Hashable
    class_counts: dict[Hashable, int]
    runs: pd.DataFrame
    depth_counts: pd.DataFrame
    mean_splits: list[float]
    batches: list[list[tuple[int, int]]]
    settings: dict[str, Any]
    versions: dict[str, str]
    family: str = "class"
    n: int = 0
    performance: pd.DataFrame = field(default_factory=pd.DataFrame)
    held_out: int = 0
    reasons: pd.Series = field(default_factory=pd.Series)
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        vars(self)["n"] = self.n or sum(self.class_counts.values())

    @property
    def selected(self) -> list[Hashable]:
        """The names of the features to keep, shallowest first."""
        return list(self.table.index[self.table["selected"]].tolist())

    @property
    def close_calls(self) -> list[Hashable]:
        """The features, kept or not, that another seed might well decide the other way."""
        return list(self.table.index[self.table["close_call"]].tolist())

    @property
    def rule(self) -> str:
        """The rule that chose."""
        return str(self.settings["rule"])

    @property
    def ntree(self) -> int:
        """The trees grown for the ranking, over all repeats."""
        return int(self.runs["ntree"].sum())

    @property
    def p(self) -> int:
        """The number of predictors."""
        return len(self.table)

    @property
    def ir(self) -> float:
        """The imbalance ratio: the largest class over the smallest. NaN without classes."""
        counts = self.class_counts.values()
        return max(counts) / min(counts) if counts else math.nan

    @property
    def da(self) -> float:
        """The dimensional asymmetry, n/p."""
        return self.n / self.p

    @property
    def psi(self) -> float:
        """The adjustment factor ψ."""
        return psi(self.n, self.p)

    @property
    def p_star(self) -> float:
        """The scaled number of predictors."""
        return p_star(self.n, self.p)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranking; see :func:`plot_ranking`."""
        from rfsrc_py.report.depth_plots import plot_ranking

        return plot_ranking(self, ax=ax)

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    def to_json(self) -> str:
        """The whole result as strict JSON, with null where a number is undefined."""
        return json.dumps(self._document(), allow_nan=False)

    def save(self, path: storage.PathLike) -> None:
        """Write :meth:`to_json` to a file, whole or not at all."""
        storage.write_atomically(path, self.to_json().encode() + b"\n")

    @classmethod
    def load(cls, path: storage.PathLike) -> "Selection":
        """Read what :meth:`save` or ``rfsrc-py select --json`` wrote. Needs no R."""
        document = storage.parse_document(Path(path).read_bytes(), "Selection", path)
        try:
            return cls(**cls._fields(document))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is a damaged Selection ({error!r}).") from None

    def __getstate__(self) -> dict[str, Any]:
        return self._document(pickled=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        document = storage.check_stamp(state, "Selection", "The pickle")
        vars(self).update(self._fields(document, pickled=True))

    def _document(self, pickled: bool = False) -> dict[str, Any]:
        features = [to_json(name, pickled) for name in self.table.index]
        sizes = ("n", "p", "ir", "da", "psi", "p_star", "rule", "ntree")
        plain = ("reason", "notes", "mean_splits", "batches", "versions", "family", "held_out")
        return {
            **storage.stamp("Selection"),
            **{name: _nulled(getattr(self, name)) for name in sizes},
            "threshold": _nulled(self.threshold),
            "thresholds": {k: _nulled(v) for k, v in self.thresholds.items()},
            "published_range": list(map(_nulled, self.published_range)),
            "selected": [to_json(name, pickled) for name in self.selected],
            "close_calls": [to_json(name, pickled) for name in self.close_calls],
            "depth": {str(name): depth for name, depth in self.table["depth"].items()},
            "target": to_json(self.target, pickled),
            "class_counts": [[to_json(k, pickled), v] for k, v in self.class_counts.items()],
            "features": features,
            "table": _columns(self.table),
            "reasons": self.reasons.tolist(),
            "performance": _indexed(self.performance),
            "subsets": _indexed(self.subsets),
            "settings": settings_to_json(self.settings, pickled),
            "runs": _columns(self.runs),
            "depth_counts": self.depth_counts.to_numpy().tolist(),
            **{name: getattr(self, name) for name in plain},
        }

    @staticmethod
    def _fields(saved: dict[str, Any], pickled: bool = False) -> dict[str, Any]:
        saved = _from_format_1(saved) if saved["format_version"] == 1 else saved
        names = label_index([from_json(f, pickled) for f in saved["features"]], "feature")
        counts = pd.DataFrame(saved["depth_counts"], names).rename_axis(columns="depth")
        plain = ("reason", "notes", "mean_splits", "versions", "family", "n", "held_out")
        return {
            "reasons": pd.Series(saved["reasons"], names, name="reason"),
            "performance": _from_indexed(saved["performance"]),
            "subsets": _from_indexed(saved["subsets"]),
            "settings": _each_setting(saved["settings"], lambda v: from_json(v, pickled)),
            "table": _frame(saved["table"], names),
            "threshold": _restored(saved["threshold"]),
            "thresholds": {k: _restored(v) for k, v in saved["thresholds"].items()},
            "published_range": tuple(map(_restored, saved["published_range"])),
            "target": from_json(saved["target"], pickled),
            "class_counts": {from_json(k, pickled): v for k, v in saved["class_counts"]},
            "runs": _frame(saved["runs"], None).rename_axis("run"),
            "depth_counts": counts,
            "batches": [list(map(tuple, run)) for run in saved["batches"]],
            **{name: saved[name] for name in plain},
        }
