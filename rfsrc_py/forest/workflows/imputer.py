"""An imputer that was learnt from training rows: filling new rows, and saving it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core import storage
from rfsrc_py.core.arguments import checked_keywords
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.forest.arguments.catalogue import among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.checks import Scope
from rfsrc_py.forest.arguments.combinations import repeatable_threads
from rfsrc_py.forest.workflows.filling import with_missing_filled
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.spellings import UNSEEN
from rfsrc_py.table.frames import Names, TableLike, column_of
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.schema import Schema


def _encoded(column: Column, frame: pd.DataFrame) -> RColumn:
    """A column of new rows. Its unseen categories become one more level, which R looks for."""
    if column.name not in frame.columns:
        return column.for_r(np.full(len(frame), np.nan))
    values, unseen = column.encode(column_of(frame, column.name))
    if not unseen:
        return column.for_r(values)
    is_unseen = values == UNSEEN
    warn(
        f"Column {column.name!r} has categories unseen in training ({listing(unseen)}) in "
        f"{counted(int(is_unseen.sum()), 'row')}. The imputer treats them as unknown."
    )
    widened = replace(column, r_levels=level_names([*column.r_levels, "(unseen)"]))
    return widened.for_r(np.where(is_unseen, len(column.r_levels), values))


@dataclass(frozen=True, eq=False)
class Learnt:
    """R's imputer, and how its columns map to the user's. They are all predictors in ``schema``."""

    handle: RObject
    schema: Schema
    seed: int

    def columns_named(self, r_names: list[str]) -> list[Column]:
        by_r_name = {column.r_name: column for column in self.schema.predictors}
        return [by_r_name[name] for name in r_names]

    def recorded(self, name: str) -> Any:
        """An entry of the manifest in R's object."""
        return call("field", object=self.handle, path=["manifest", name])

    @cached_property
    def targets(self) -> list[Hashable]:
        """The columns that have a forest."""
        return [column.name for column in self.columns_named(self.recorded("targets"))]

    @cached_property
    def inputs(self) -> list[Hashable]:
        """The columns from which some forest predicts."""
        used = {name for names in self.recorded("predictor.map").values() for name in names}
        return [column.name for column in self.schema.predictors if column.r_name in used]

    def applied(
        self,
        function: str,
        frame: pd.DataFrame,
        given: dict[str, object],
        seed: int | None,
        n_jobs: int | None,
    ) -> Any:
        """The result of one of our R functions for new rows, from unchecked arguments."""
        if not len(frame):
            raise InputError("The new table is empty: it has no rows.")
        if not any(name in frame.columns for name in self.schema.names):
            raise InputError(f"The new table has none of the columns {listing(self.schema.names)}.")
        if absent := [name for name in self.inputs if name not in frame.columns]:
            warn(f"The new table lacks {listing(absent)}. That counts as missing in every row.")
        options = checked(given, Scope(self.schema, frame.index, np.ones(len(frame), bool)))
        for column in self.columns_named([*options.get("targets", []), *options.get("weight", [])]):
            if column.name not in self.targets:
                raise InputError(f"Column {column.name!r} has no forest. Use target_mode='all'.")
        return call(
            function,
            seed=r_seed(seed, default=self.seed),
            threads=repeatable_threads(n_jobs),
            imputer=self.handle,
            table=RTable((), tuple(_encoded(column, frame) for column in self.schema.predictors)),
            options=for_r(options),
        )


class Imputer:
    """The result of :func:`impute_learn`: a forest for each column that it can fill.

    Attributes
    ----------
    columns : list
        The columns that it knows.
    targets : list
        Those of them that have a forest.
    """

    def __init__(self, learnt: Learnt) -> None:
        self._learnt = learnt
        self.columns = learnt.schema.names
        self.targets = list(learnt.targets)

    def __repr__(self) -> str:
        known = counted(len(self.columns), "column")
        return f"Imputer of {known}, with forests for {listing(self.targets)}"

    @checked_keywords
    def predict(
        self,
        newdata: TableLike,
        *,
        max_predict_iter: int = 3,
        eps: float = 0.001,
        targets: Names = None,
        restore_integer: bool = True,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Fill the missing values of new rows, without learning anything from them.

        A missing value starts as the training mean, or the commonest category. The forests then
        predict it from the rest of its row, in several passes.

        Parameters
        ----------
        newdata : DataFrame, array or polars frame
            The new rows. A column that they lack counts as missing, with a warning.
        max_predict_iter : int, default 3
            The most passes.
        eps : float, default 0.001
            The passes stop once the values change by less than this.
        targets : name or list of names, optional
            The columns to predict. By default, all that have a forest.
        restore_integer : bool, default True
            Round what fills a column whose training values were whole numbers.
        seed : int, optional
            For R's random numbers, which break ties. By default it is the imputer's own.
        n_jobs : int, optional
            Threads for R. The default is one, since on more a tie can be broken either way.

        Returns
        -------
        DataFrame
            A copy, with the same rows, columns and types, except that a column with no value at all
            gets the type of what fills it. No known value changes.
        """
        given = among_r_arguments(locals())
        frame = self._learnt.schema.named(newdata)
        filled = self._learnt.applied("imputed_rows", frame, given, seed, n_jobs)
        others = [name for name in self.columns if name in frame and name not in self.targets]
        if averaged := [name for name in others if column_of(frame, name).hasnans]:
            warn(
                f"There is no forest for {listing(averaged)}, whose missing values get the "
                "training mean or the commonest category. Learn with target_mode='all'."
            )
        return with_missing_filled(
            frame, self._learnt.schema.predictors, filled, self._learnt.inputs
        )

    def _to_archive(self) -> bytes:
        content = call("dump_forest", forest=self._learnt.handle, manifest=None)
        manifest = {"schema": self._learnt.schema.to_json(), "seed": self._learnt.seed}
        return storage.pack("Imputer", manifest, {"imputer.rds": content})

    def save(self, path: storage.PathLike) -> None:
        """Write the imputer to one file for :meth:`load`.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        storage.write_atomically(path, self._to_archive())

    @classmethod
    def load(cls, path: storage.PathLike) -> "Imputer":
        """Open a file from :meth:`save`. It can run code, so it must be from someone you trust.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        Imputer
        """
        return _from_archive(Path(path).read_bytes(), path)

    def __reduce__(self) -> tuple[object, ...]:
        return _from_archive, (self._to_archive(), "The pickle")


def _from_archive(content: bytes, source: object) -> Imputer:
    """Saved pickles name this function, so it stays here under this name."""
    manifest, parts = storage.unpack(content, "Imputer", source)
    if "imputer.rds" not in parts:
        raise InputError(f"{source} is damaged: it has no forests.")
    handle = call("restore_imputer", content=parts["imputer.rds"])
    return Imputer(Learnt(handle, Schema.from_json(manifest["schema"]), manifest["seed"]))


def learnt_by(imputer: object, function: str) -> Learnt:
    if not isinstance(imputer, Imputer):
        kind = type(imputer).__name__
        raise InputError(f"{function}() needs the result of impute_learn(), not a {kind}.")
    return imputer._learnt
