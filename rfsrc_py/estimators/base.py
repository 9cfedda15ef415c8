"""What the estimators share: scikit-learn's input rules, tags, and saving."""

import inspect
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import validation

from rfsrc_py.core import storage
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import from_json, to_json
from rfsrc_py.table.frames import as_frame, has_names, with_target

# scikit-learn 1.6 renamed this argument, and made validate_data a function.
_NEW_NAME = "ensure_all_finite" in inspect.signature(validation.check_array).parameters
_ANY_VALUES = {"ensure_all_finite" if _NEW_NAME else "force_all_finite": False}


class RfsrcEstimator(BaseEstimator):
    """Tables pass through as they are; columns are matched as scikit-learn does it."""

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's arguments untouched, as scikit-learn requires."""
        for name in arguments.keys() - {"self"}:
            setattr(self, name, arguments[name])

    def _more_tags(self) -> dict[str, Any]:
        return {"allow_nan": True, "requires_y": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.required = True
        return tags

    def _as_array(self, X: Any) -> Any:
        if isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U":
            X = np.array(X, dtype=object)  # or one string makes every cell a string
        return validation.check_array(X, dtype=None, estimator=self, **_ANY_VALUES)

    def _checked_table(self, X: Any, reset: bool) -> pd.DataFrame:
        X = as_frame(X) if has_names(X) else self._as_array(X)
        if hasattr(validation, "validate_data"):
            validation.validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            self._validate_data(X, reset=reset, cast_to_ndarray=False)
        return as_frame(X)

    def _in_order_of_fit(self, X: Any, names: list[Hashable]) -> pd.DataFrame:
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

    def _training_table(self, X: Any, y: Any) -> tuple[pd.DataFrame, Any]:
        """X and y as one table, and the target's name in it."""
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        frame = self._checked_table(X, reset=True)
        if not isinstance(y, pd.Series):
            y = validation.column_or_1d(y, warn=True)
        return with_target(frame, y)

    def _saved_parts(self) -> dict[str, bytes]:
        raise NotImplementedError

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        raise NotImplementedError

    def save(self, path: storage.PathLike) -> None:
        """Write the fitted estimator to one file, whole or not at all."""
        validation.check_is_fitted(self)
        names = getattr(self, "feature_names_in_", None)
        manifest = {
            "params": {k: to_json(v, True) for k, v in self.get_params().items()},
            "n_features_in": self.n_features_in_,
            "feature_names_in": None if names is None else names.tolist(),
            "output": getattr(self, "_sklearn_output_config", {}),
        }
        content = storage.pack(type(self).__name__, manifest, self._saved_parts())
        storage.write_atomically(path, content)

    @classmethod
    def load(cls, path: storage.PathLike) -> Self:
        """Open a file from :meth:`save`. It can run code, so it must be trusted."""
        manifest, parts = storage.unpack(Path(path).read_bytes(), cls.__name__, path)
        estimator = cls(**{k: from_json(v, True) for k, v in manifest["params"].items()})
        estimator.n_features_in_ = manifest["n_features_in"]
        if manifest["feature_names_in"] is not None:
            estimator.feature_names_in_ = np.array(manifest["feature_names_in"], object)
        if manifest["output"]:
            estimator.set_output(**manifest["output"])
        estimator._restore_parts(parts, path)
        return estimator
