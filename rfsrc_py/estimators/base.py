"""What the estimators share: scikit-learn's input rules, tags, and saving."""

import math
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import validation

from rfsrc_py.core import storage
from rfsrc_py.core.arrays import Array
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import from_json, to_json
from rfsrc_py.core.machine import require_memory
from rfsrc_py.estimators import compat
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    Values,
    as_frame,
    has_names,
    warn_if_misaligned,
    with_target,
)
from rfsrc_py.table.target_columns import is_discrete
from rfsrc_py.table.values import as_numbers, kind_of

if TYPE_CHECKING:
    from sklearn.utils import Tags


# Bytes at the peak of a fit, which holds the dense cells, their codes, and a sample of those.
_BYTES_FOR_A_CELL = 32


def _dense(X: Any) -> Any:
    """A sparse matrix as an array, since R takes nothing else."""
    if not sparse.issparse(X):
        return X
    what = f"As a dense table, this sparse one of {' by '.join(f'{k:,}' for k in X.shape)}"
    advice = "Give the categories without encoding them, or fewer rows at a time."
    require_memory(_BYTES_FOR_A_CELL * math.prod(X.shape), what, advice)
    return X.toarray()


def as_classes(y: pd.Series) -> pd.Series:
    """As scikit-learn has it, any whole numbers are classes, and ``classes_`` are sorted."""
    if isinstance(y.dtype, pd.CategoricalDtype):
        return y.cat.reorder_categories(y.cat.categories.sort_values(), ordered=False)
    if is_discrete(y, y.name) or kind_of(y, y.name) != "number":
        return y
    return y if np.any(as_numbers(y, y.name, "number") % 1 > 0) else y.astype("category")


class RfsrcEstimator(BaseEstimator):
    """Tables pass through as they are; columns are matched as scikit-learn does it."""

    def _more_tags(self) -> dict[str, object]:
        """Read by scikit-learn before 1.6. Later versions call ``__sklearn_tags__``."""
        kinds = ["2darray", "sparse", "categorical", "string"]
        return {"allow_nan": True, "requires_y": True, "X_types": kinds}

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        for kind in ("allow_nan", "sparse", "categorical", "string"):
            setattr(tags.input_tags, kind, True)
        return tags

    def _as_array(self, X: TableLike) -> Array:
        X = _dense(X)
        if isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U":
            X = np.array(X, dtype=object)  # or one string makes every cell a string
        return compat.array_of_any_values(self, X)

    def _checked_table(self, X: TableLike, reset: bool) -> pd.DataFrame:
        table = as_frame(X) if has_names(X) else self._as_array(X)
        compat.check_columns(self, table, reset)
        return as_frame(table)

    def _in_order_of_fit(self, X: TableLike, names: list[Hashable]) -> pd.DataFrame:
        """New rows, with the columns that had these names at fit in that order.

        scikit-learn checks text names. Others are matched here, if X has the same ones.
        """
        frame = self._checked_table(X, reset=False)
        if not has_names(X) or set(frame.columns) != set(names) or list(frame.columns) == names:
            return frame
        if names == list(range(len(names))):  # the fit may have been on an array
            warn(
                "The columns of X are numbered in another order than at fit, and are matched by "
                "those numbers. To match them by position, pass an array."
            )
        position = {name: i for i, name in enumerate(frame.columns)}
        return frame.iloc[:, [position[name] for name in names]]

    def _training_table(self, X: TableLike, y: Values | None) -> tuple[pd.DataFrame, Hashable]:
        """X and y as one table, and the target's name in it."""
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        frame = self._checked_table(X, reset=True)
        warn_if_misaligned(X, {"target": y})
        if not isinstance(y, pd.Series):
            y = validation.column_or_1d(y, warn=True)
        return with_target(frame, y)

    def _with_values_by_row(self, X: TableLike, **by_row: NameOrValues) -> dict[str, Any]:
        """The constructor's parameters, and those of these arguments of ``fit`` that are given."""
        given = {role: value for role, value in by_row.items() if value is not None}
        for role in (role for role in given if getattr(self, role, None) is not None):
            raise InputError(f"Give {role} to the constructor or to fit, not to both.")
        if not isinstance(X, pd.DataFrame):  # which had no index for a Series to differ from
            given = {k: v.array if isinstance(v, pd.Series) else v for k, v in given.items()}
        return dict(self.get_params()) | given

    def _saved_parts(self) -> dict[str, bytes]:
        raise NotImplementedError

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        raise NotImplementedError

    def save(self, path: storage.PathLike) -> None:
        """Write the fitted estimator to one file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        validation.check_is_fitted(self)
        names = getattr(self, "feature_names_in_", None)
        manifest = {
            "params": {k: to_json(v, True) for k, v in self.get_params().items()},
            "n_features_in": self.n_features_in_,
            "feature_names_in": None if names is None else names.tolist(),
            "output": compat.output_setting(self),
        }
        content = storage.pack(type(self).__name__, manifest, self._saved_parts())
        storage.write_atomically(path, content)

    @classmethod
    def load(cls, path: storage.PathLike) -> Self:
        """Open a file from :meth:`save`. It can run code, so it must be trusted.

        Parameters
        ----------
        path : str or path
            A file that this class saved.

        Returns
        -------
        The fitted estimator
        """
        manifest, parts = storage.unpack(Path(path).read_bytes(), cls.__name__, path)
        estimator = cls(**{k: from_json(v, True) for k, v in manifest["params"].items()})
        estimator.n_features_in_ = manifest["n_features_in"]
        if manifest["feature_names_in"] is not None:
            estimator.feature_names_in_ = np.array(manifest["feature_names_in"], object)
        if manifest["output"]:
            estimator.set_output(**manifest["output"])
        estimator._restore_parts(parts, path)
        return estimator


class Predictor(RfsrcEstimator):
    """A classifier or a regressor."""

    @staticmethod
    def _outcome(y: pd.Series) -> pd.Series:
        """The target, in the type that this estimator learns."""
        return y

    def _more_tags(self) -> dict[str, object]:
        """Read by scikit-learn before 1.6, whose own forests declare the same."""
        why = "Each tree draws rows at random, so their order matters."
        return {"_xfail_checks": {"check_sample_weights_invariance": why}}

    def __sklearn_tags__(self) -> "Tags":
        """Later versions refuse a class that defines ``_more_tags`` without this."""
        return super().__sklearn_tags__()
