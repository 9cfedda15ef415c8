"""The result of ``select``, and its JSON form."""

import json
import math
from collections.abc import Hashable
from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The features that :func:`select` kept, and the evidence. Print it for a summary.

    Attributes
    ----------
    table : DataFrame
        One row per feature, shallowest first: ``depth``, its standard error ``se``, a
        flag for each rule, ``selected`` and ``close_call``. 'validated' adds ``gmean``
        (of the features down to that row, where tried), 'calibrated' adds ``p_value``
        and ``q_value``, and ``repeats`` adds ``frequency``.
    threshold : float
        The depth up to which features were kept. NaN if depth did not decide.
    thresholds : dict
        The four closed-form rules' thresholds, NaN where undefined.
    published_range : tuple of float
        The 'published' threshold with one tree level fewer and one more.
    reason : str
        Why these features, in a sentence.
    notes : list of str
        What was done about missing values, and anything that looked wrong.
    target : label
    class_counts : dict
        The rows used, by class.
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

    @property
    def selected(self) -> list[Hashable]:
        """The names of the features to keep, shallowest first."""
        return list(self.table.index[self.table["selected"]].tolist())

    @property
    def close_calls(self) -> list[Hashable]:
        """The features within three standard errors of the cut, on either side."""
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
    def n(self) -> int:
        """The number of rows used."""
        return sum(self.class_counts.values())

    @property
    def p(self) -> int:
        """The number of predictors."""
        return len(self.table)

    @property
    def ir(self) -> float:
        """The imbalance ratio: the largest class over the smallest."""
        return max(self.class_counts.values()) / min(self.class_counts.values())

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
        plain = ("reason", "notes", "mean_splits", "batches", "settings", "versions")
        return {
            **storage.stamp("Selection"),
            **{name: getattr(self, name) for name in sizes},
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
            "runs": _columns(self.runs),
            "depth_counts": self.depth_counts.to_numpy().tolist(),
            **{name: getattr(self, name) for name in plain},
        }

    @staticmethod
    def _fields(saved: dict[str, Any], pickled: bool = False) -> dict[str, Any]:
        names = label_index([from_json(f, pickled) for f in saved["features"]], "feature")
        counts = pd.DataFrame(saved["depth_counts"], names).rename_axis(columns="depth")
        plain = ("reason", "notes", "mean_splits", "settings", "versions")
        return {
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
