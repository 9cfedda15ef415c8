"""A grown forest."""

import html
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core.arguments import checked_keywords, one_of
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.core.storage import PathLike, write_atomically
from rfsrc_py.forest import saving
from rfsrc_py.forest.results import Prediction, RowResults, importance_table
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.schema import NA_ACTIONS, Schema


def _from_r(field: str, kind: type, doc: str) -> property:
    return property(lambda self: kind(self._field(field)[0]), doc=doc)


class Forest(RowResults):
    """A forest in R, from :func:`rfsrc`, :func:`imbalanced` or :meth:`load`.

    Attributes have R's names, with underscores for dots. Per-row results have a row
    for each row of the training table, missing where the row was not used.
    """

    _handle: RObject
    _seed: int

    def __init__(self) -> None:
        raise TypeError("Use rfsrc(), imbalanced() or Forest.load() to get a Forest.")

    @classmethod
    def _wrap(
        cls, handle: RObject, schema: Schema, index: pd.Index, used: NDArray[np.bool_], seed: int
    ) -> "Forest":
        forest = cls.__new__(cls)
        RowResults.__init__(forest, handle, schema, index, used)
        forest._seed = seed
        return forest

    family = _from_r("family", str, "'class', 'regr', 'surv' or 'surv-CR'.")
    n = _from_r("n", int, "The number of rows used.")
    ntree = _from_r("ntree", int, "The number of trees.")
    mtry = _from_r("mtry", int, "The predictors tried at each split.")
    nodesize = _from_r("nodesize", int, "The terminal node size.")
    nsplit = _from_r("nsplit", int, "The split points tried for each predictor.")
    splitrule = _from_r("splitrule", str, "The splitting rule.")

    @property
    def r(self) -> Any:
        """The R object, as an ``rpy2.robjects.ListVector``."""
        return self._handle.for_user()

    @property
    def xvar_names(self) -> list[Hashable]:
        """The predictors' names."""
        return self._schema.names

    @property
    def yvar(self) -> Any:
        """The training outcomes."""
        return self._observed(self._spread(self._field("yvar")))

    @cached_property
    def _class_counts(self) -> list[int]:
        if self._schema.family != "class":
            return []
        codes = self._field("yvar")
        return list(map(int, np.bincount(codes[~np.isnan(codes)].astype(int) - 1)))

    @cached_property
    def _is_rfq(self) -> bool:
        return bool(np.any(self._field("forest", "rfq")))

    @cached_property
    def predicted_oob(self) -> Any:
        """As ``predicted``, from the trees that did not see the row."""
        return self._predictions("predicted.oob")

    @cached_property
    def class_oob(self) -> pd.Series | None:
        """Out-of-bag labels; missing for a row that was never out of bag."""
        return self._classes("class.oob", self.predicted_oob)

    @property
    def survival_oob(self) -> pd.DataFrame | None:
        """As ``survival``, out of bag."""
        return self._curves("survival.oob")

    @property
    def chf_oob(self) -> pd.DataFrame | None:
        """As ``chf``, out of bag."""
        return self._curves("chf.oob")

    @property
    def cif_oob(self) -> pd.DataFrame | None:
        """As ``cif``, out of bag."""
        return self._curves("cif.oob")

    @property
    def err_rate(self) -> Any:
        """The whole forest's out-of-bag error: overall and by class, or one number."""
        return self._error(self._handle)

    @property
    def importance(self) -> Any:
        """The importance asked for with ``importance=``, as :func:`vimp` gives it."""
        values = self._field("importance")
        return None if values is None else importance_table(self._schema, values, self.xvar_names)

    @property
    def leaf_count(self) -> pd.Series:
        """Each tree's number of terminal nodes."""
        counts = self._field("leaf.count").astype(int)
        return pd.Series(counts, self._trees(), name="leaf_count")

    def _trees(self) -> pd.Index:
        return pd.RangeIndex(1, self.ntree + 1, name="tree")

    def _matrix(self, field: str, columns: pd.Index) -> pd.DataFrame | None:
        values = self._field(field)
        return None if values is None else pd.DataFrame(self._spread(values), self._index, columns)

    @property
    def membership(self) -> pd.DataFrame | None:
        """Rows by trees: the terminal node. Needs ``membership=True``."""
        return self._matrix("membership", self._trees())

    @property
    def inbag(self) -> pd.DataFrame | None:
        """Rows by trees: how often the row was drawn. Needs ``membership=True``."""
        return self._matrix("inbag", self._trees())

    @property
    def proximity(self) -> pd.DataFrame | None:
        """Rows by rows: the share of trees with both in a leaf. Needs ``proximity=``."""
        return self._matrix("proximity", self._index[self._used])

    @checked_keywords
    def predict(
        self,
        newdata: Any,
        *,
        na_action: str | None = None,
        seed: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> Prediction:
        """Predict new rows, one row out for each row in.

        Parameters
        ----------
        newdata : DataFrame, array or polars frame
            Columns are found by name and must be of their training kind. A category
            unseen in training counts as the commonest one, with a warning. An array is
            for a forest whose columns have integer names, and is read by position.
        na_action : {'na.omit', 'na.impute', 'na.separate'}, optional
            By default as in the fit. Under 'na.omit' an incomplete row's prediction
            is missing.
        seed, random_state : int, optional
            For imputation and tied votes. By default the forest's own.
        n_jobs : int, optional
        """
        policy = one_of("na_action", na_action or self._schema.na_action, NA_ACTIONS)
        seed = r_seed(seed, random_state, self._seed)
        threads, frame = thread_count(n_jobs), self._schema.named(newdata)
        table, usable = self._schema.encode(frame, policy)
        options = {"seed": -seed, "na.action": "na.impute" if policy == "na.impute" else "na.omit"}

        def run(rows: RTable) -> Any:
            return call(
                "predict_rows",
                seed=seed,
                threads=threads,
                forest=self._handle,
                table=rows,
                options=options,
            )

        truth, labelled = None, np.zeros_like(usable)
        if table.targets:
            truth = np.column_stack([c.values + (c.levels is not None) for c in table.targets])
            labelled = usable & ~np.isnan(truth).any(axis=1)
        scored = handle = run(table.take(labelled)) if labelled.any() else None
        if np.any(usable != labelled):
            handle = run(RTable((), table.predictors).take(usable))
        prediction = Prediction(handle, self._schema, frame.index, usable)
        prediction._truth, prediction._scored = truth, scored
        prediction._class_counts, prediction._is_rfq = self._class_counts, self._is_rfq
        return prediction

    def __repr__(self) -> str:
        try:
            return "\n".join(call("printed", forest=self._handle, seed=self._seed)).strip("\n")
        except RError as error:  # R's summary fails on some very small forests
            return f"<Forest of {self.ntree} trees on {self.n} rows. {error}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _parts(self) -> saving.Parts:
        return saving.Parts(self._handle, self._schema, self._index, self._used, self._seed)

    def save(self, path: PathLike) -> None:
        """Write the forest, with its training rows, to one file for :meth:`load`."""
        write_atomically(path, saving.to_archive(self._parts()))

    def save_rds(self, path: PathLike) -> None:
        """Write an ``.rds`` file that plain R can read and predict with."""
        write_atomically(path, saving.to_rds(self._parts()))

    @classmethod
    def load(cls, path: PathLike) -> "Forest":
        """Open a file from :meth:`save`, :meth:`save_rds` or R's ``saveRDS``.

        Such a file can run code, so open only those from someone you trust.
        """
        return cls._wrap(*saving.from_file(path))

    def __reduce__(self) -> Any:
        return _unpickle, (saving.to_archive(self._parts()),)


def _unpickle(content: bytes) -> Forest:
    """Saved pickles name this function, so it stays here under this name."""
    return Forest._wrap(*saving.from_archive(content, "The pickle"))


def as_forest(forest: Any, function: str) -> Forest:
    """The Forest itself, or the one inside a fitted rfsrc_py classifier."""
    inner = getattr(forest, "forest_", forest)
    if not isinstance(inner, Forest):
        raise InputError(
            f"{function}() needs a Forest or a fitted rfsrc_py classifier, not a "
            f"{type(forest).__name__}."
        )
    return inner
