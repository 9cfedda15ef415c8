"""``Scorer``: a forest that predicts where R is not installed."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.core import storage
from rfsrc_py.core.arguments import checked_keywords, one_of
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scorer.decisions import Cut, class_codes
from rfsrc_py.scorer.engine import Engine
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.columns import Column
from rfsrc_py.table.frames import TableLike
from rfsrc_py.table.schema import Schema

_WORTH_THREADS = 100_000  # rows times trees


@dataclass(frozen=True)
class Scores:
    """The result of :meth:`Scorer.predict`, with one row for each row that went in.

    Attributes
    ----------
    predicted : DataFrame or Series
        A probability for each class, or the predicted values of a regression.
    class_ : Series or None
        The predicted labels. None for a regression.
    """

    predicted: pd.DataFrame | pd.Series
    class_: pd.Series | None

    def __repr__(self) -> str:
        labels = [] if self.class_ is None else [self.class_.rename("class_")]
        return repr(pd.concat([self.predicted, *labels], axis=1))


def require_scorable(schema: Schema) -> None:
    """Refuse what a scorer cannot do."""
    kinds = {"surv": "survival", "multi": "multivariate", "unsupv": "unsupervised"}
    if schema.family in kinds:
        raise InputError(
            f"A scorer predicts classes or one quantity, so it cannot stand for a "
            f"{kinds[schema.family]} forest."
        )
    if schema.na_action not in NA_ACTIONS_WITHOUT_IMPUTING:
        raise InputError(
            "A scorer cannot impute, since that takes the training rows. Grow the forest with "
            "na_action='na.separate'."
        )


def _unordered_levels(column: Column) -> int:
    return 0 if column.kind != "category" or column.ordered else len(column.r_levels)


class Scorer:
    """A forest's trees and columns without its training rows, from :meth:`Forest.scorer`.

    It loads and predicts with NumPy and pandas alone.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.imbalanced("Class ~ .", data, ntree=50, seed=-1)
    >>> forest.scorer().predict(data).class_.equals(forest.predict(data).class_)
    True
    """

    _trees: TreeArrays
    _schema: Schema
    _cut: Cut | None
    _seed: int

    def __init__(self) -> None:
        raise TypeError("Use Forest.scorer() or Scorer.load() to get a Scorer.")

    @classmethod
    def _wrap(cls, trees: TreeArrays, schema: Schema, cut: Cut | None, seed: int) -> "Scorer":
        require_scorable(schema)
        scorer = cls.__new__(cls)
        scorer._trees, scorer._schema, scorer._cut, scorer._seed = trees, schema, cut, seed
        return scorer

    def _with_cut(self, cut: Cut) -> "Scorer":
        return self if cut == self._cut else self._wrap(self._trees, self._schema, cut, self._seed)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._trees, list(map(_unordered_levels, self._schema.predictors)))

    @property
    def family(self) -> str:
        """'class' or 'regr'."""
        return self._schema.family

    @property
    def ntree(self) -> int:
        """The number of trees."""
        return len(self._trees.sizes)

    @property
    def xvar_names(self) -> list[Hashable]:
        """The names of the columns that :meth:`predict` needs."""
        return self._schema.names

    @checked_keywords
    def predict(
        self, newdata: TableLike, *, na_action: str | None = None, n_jobs: int | None = None
    ) -> Scores:
        """Predict new rows, as :meth:`Forest.predict` does.

        Parameters
        ----------
        newdata : DataFrame, array or polars frame
            Columns are found by name, and must be of their training kind.
        na_action : {'na.omit', 'na.separate'}, optional
            By default as in the fit. Under 'na.omit' an incomplete row's prediction is missing.
        n_jobs : int, optional
            Threads; by default every core.

        Returns
        -------
        Scores
        """
        policy = one_of(
            "na_action", na_action or self._schema.na_action, NA_ACTIONS_WITHOUT_IMPUTING
        )
        frame, target = self._schema.named(newdata), self._schema.targets[0]
        predictors, usable = self._schema.encode_predictors(frame, policy)
        is_small = n_jobs is None and len(frame) * self.ntree < _WORTH_THREADS
        # R numbers ordered levels from 1, and splits them like numbers.
        columns = [column.values[usable] + column.ordered for column in predictors]
        found = self._engine.means(columns, 1 if is_small else thread_count(n_jobs))
        predicted = np.full((len(frame), found.shape[1]), np.nan)
        predicted[usable] = found
        if self.family == "regr":
            return Scores(pd.Series(predicted[:, 0], frame.index, name="predicted"), None)
        codes = np.full(len(frame), np.nan)
        codes[usable] = class_codes(found, self._cut, self._seed)
        probabilities = pd.DataFrame(predicted, frame.index, label_index(target.levels))
        return Scores(probabilities, target.labels(codes, frame.index))

    def __repr__(self) -> str:
        size = f"{counted(self.ntree, 'tree')} and {counted(len(self.xvar_names), 'predictor')}"
        return f"<Scorer of {self._schema.targets[0].name!r}, with {size}>"

    def _to_bytes(self, pickled: bool = False) -> bytes:
        manifest = {"schema": self._schema.to_json(pickled), "cut": self._cut, "seed": self._seed}
        return storage.pack("Scorer", manifest, self._trees.to_files())

    @classmethod
    def _from_bytes(cls, content: bytes, source: object, pickled: bool = False) -> "Scorer":
        manifest, files = storage.unpack(content, "Scorer", source)
        try:
            schema = Schema.from_json(manifest["schema"], pickled)
            trees = TreeArrays.from_files(files)
            cut = Cut(*manifest["cut"]) if manifest["cut"] else None
            scorer = cls._wrap(trees, schema, cut, int(manifest["seed"]))
            if trees.values.shape[1] != max(len(schema.targets[0].levels), 1):
                raise ValueError("The leaves do not fit the target.")
            scorer._engine  # built now, so that the first prediction is as quick as the rest
        except (LookupError, TypeError, ValueError, EOFError):
            raise InputError(f"{source} is damaged: its trees cannot be read.") from None
        return scorer

    def save(self, path: storage.PathLike) -> None:
        """Write the scorer to one file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        storage.write_atomically(path, self._to_bytes())

    @classmethod
    def load(cls, path: storage.PathLike) -> "Scorer":
        """Open a file from :meth:`save`. It holds only JSON and numbers, and cannot run code.

        Parameters
        ----------
        path : str or path
            What :meth:`save` or ``rfsrc-py select --model`` wrote.

        Returns
        -------
        Scorer
        """
        return cls._from_bytes(Path(path).read_bytes(), path)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._to_bytes(pickled=True),)


def _unpickle(content: bytes) -> Scorer:
    """Saved pickles name this function, so it stays here under this name."""
    return Scorer._from_bytes(content, "The pickle", pickled=True)
