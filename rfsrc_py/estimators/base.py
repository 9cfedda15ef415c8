"""What the estimators share: scikit-learn's input rules, tags, and saving."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import validation

from rfsrc_py.core import storage
from rfsrc_py.core.arrays import Array
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import from_json, to_json
from rfsrc_py.estimators import compat
from rfsrc_py.table.frames import (
    TableLike,
    Values,
    as_frame,
    has_names,
    warn_if_misaligned,
    with_target,
)

if TYPE_CHECKING:
    from sklearn.utils import Tags


class RfsrcEstimator(BaseEstimator):
    """Tables pass through as they are; columns are matched as scikit-learn does it."""

    def _more_tags(self) -> dict[str, object]:
        """Read by scikit-learn before 1.6. Later versions call ``__sklearn_tags__``."""
        return {"allow_nan": True, "requires_y": True}

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.required = True
        return tags

    def _as_array(self, X: TableLike) -> Array:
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
