"""``Scorer``: a model that predicts where R is not installed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core import storage
from rfsrc_py.core.arguments import checked_keywords, one_of
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scorer.decisions import Cut, class_codes
from rfsrc_py.scorer.drift import Reference
from rfsrc_py.scorer.link import Link
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.scorer.walker import Walker, codings_for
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
        A probability for each class, or the predicted values of a regression. For survival it is
        the ``risk``: the row's hazard, as a multiple of a typical row's.
    class_ : Series or None
        The predicted labels. None unless the target has classes.
    survival : DataFrame or None
        Rows by the ``times`` that were asked for: the probability of no event by then.
    """

    predicted: pd.DataFrame | pd.Series
    class_: pd.Series | None
    survival: pd.DataFrame | None = None

    def __repr__(self) -> str:
        labels = [] if self.class_ is None else [self.class_.rename("class_")]
        return repr(pd.concat([self.predicted, *labels, self.survival], axis=1))


def require_scorable(schema: Schema) -> None:
    """Refuse a forest of R's that a scorer cannot stand for."""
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


def unordered_levels(column: Column) -> int:
    return 0 if column.kind != "category" or column.ordered else len(column.r_levels)


class Scorer:
    """A model's trees and columns without its training rows.

    It comes from :meth:`Selection.fit` or :meth:`Forest.scorer`, and loads and predicts with NumPy
    and pandas alone.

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
    _link: Link | None  # without one, the prediction is the mean of the trees, as in R
    _reference: Reference | None

    def __init__(self) -> None:
        raise TypeError("Use Selection.fit(), Forest.scorer() or Scorer.load() to get a Scorer.")

    @classmethod
    def _wrap(
        cls,
        trees: TreeArrays,
        schema: Schema,
        cut: Cut | None,
        seed: int,
        link: Link | None = None,
        reference: Reference | None = None,
    ) -> "Scorer":
        if link is None:
            require_scorable(schema)
        scorer = cls.__new__(cls)
        scorer._trees, scorer._schema, scorer._cut, scorer._seed = trees, schema, cut, seed
        scorer._link, scorer._reference = link, reference
        return scorer

    def _with_cut(self, cut: Cut) -> "Scorer":
        return self if cut == self._cut else self._wrap(self._trees, self._schema, cut, self._seed)

    @cached_property
    def _walker(self) -> Walker:
        levels = list(map(unordered_levels, self._schema.predictors))
        return Walker(self._trees, codings_for(self._trees, levels))

    @property
    def family(self) -> str:
        """'class', 'regr' or 'surv'."""
        return self._schema.family

    @property
    def ntree(self) -> int:
        """The number of trees."""
        return len(self._trees.sizes)

    @property
    def xvar_names(self) -> list[Hashable]:
        """The names of the columns that :meth:`predict` needs."""
        return self._schema.names

    @property
    def threshold(self) -> float | None:
        """The probability of the rarer class from which a row is flagged as that class. None if
        the most probable class is predicted, or there are no classes."""
        return self._cut.threshold if self._cut else None

    def _predicted(self, columns: Sequence[Floats], n_jobs: int | None) -> Floats:
        """From the predictors' encoded values, of which none is missing."""
        is_small = n_jobs is None and len(columns[0]) * self.ntree < _WORTH_THREADS
        # R numbers ordered levels from 1, and splits them like numbers.
        as_in_r = [values + c.ordered for values, c in zip(columns, self._schema.predictors)]
        sums = self._walker.sums(as_in_r, 1 if is_small else thread_count(n_jobs))
        if self._link is None:
            return sums / self.ntree
        return self._link.predicted(self.family, sums, self.ntree)

    def _survival(self, risks: pd.Series, times: ArrayLike) -> pd.DataFrame:
        if self._link is None or (baseline := self._link.baseline) is None:
            raise InputError("times is for a model of survival.")
        asked = pd.Index(times if pd.api.types.is_list_like(times) else [times], name="time")
        numbers, _ = self._schema.targets[0].encode(asked.to_series())
        if not np.all(numbers >= 0):
            raise InputError("times cannot be negative or missing.")
        if len(late := asked[numbers > baseline.times[-1]]):
            warn(
                f"No training row was followed as far as {listing(late.tolist())}. The probability "
                "given is that of surviving to the end of the follow-up, which is too high."
            )
        return pd.DataFrame(baseline.survival(risks.to_numpy(), numbers), risks.index, asked)

    @checked_keywords
    def predict(
        self,
        newdata: TableLike,
        *,
        times: ArrayLike | None = None,
        na_action: str | None = None,
        n_jobs: int | None = None,
    ) -> Scores:
        """Predict new rows.

        A model of two classes from :meth:`Selection.fit` warns if it flags a share of the rows
        that is far from the training rows', and names the features that have moved most.

        Parameters
        ----------
        newdata : DataFrame, array or polars frame
            Columns are found by name, and must be of their training kind.
        times : number or list of numbers, optional
            For survival, the times to give the probability of surviving to, in the target's units.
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
        columns = [column.values[usable] for column in predictors]
        found = self._predicted(columns, n_jobs)
        predicted = np.full((len(frame), found.shape[1]), np.nan)
        predicted[usable] = found
        name = "risk" if self.family == "surv" else "predicted"
        values = pd.Series(predicted[:, 0], frame.index, name=name)
        survival = None if times is None else self._survival(values, times)
        if self.family != "class":
            return Scores(values, None, survival)
        codes = np.full(len(frame), np.nan)
        codes[usable] = class_codes(found, self._cut, self._seed)
        if self._reference and self._cut and len(found):
            flagged = float(np.mean(codes[usable] == self._cut.minority))
            self._reference.check(flagged, self.xvar_names, columns)
        probabilities = pd.DataFrame(predicted, frame.index, label_index(target.levels))
        return Scores(probabilities, target.labels(codes, frame.index))

    def __repr__(self) -> str:
        size = f"{counted(self.ntree, 'tree')} and {counted(len(self.xvar_names), 'predictor')}"
        return f"<Scorer of {self._schema.targets[0].name!r}, with {size}>"

    def _to_bytes(self, pickled: bool = False) -> bytes:
        manifest: storage.Document = {"schema": self._schema.to_json(pickled)}
        manifest |= {"cut": self._cut, "seed": self._seed}
        for name, part in {"link": self._link, "reference": self._reference}.items():
            manifest[name] = part and part._asdict()
        return storage.pack("Scorer", manifest, self._trees.to_files())

    @classmethod
    def _from_bytes(cls, content: bytes, source: object, pickled: bool = False) -> "Scorer":
        manifest, files = storage.unpack(content, "Scorer", source)
        try:
            schema = Schema.from_json(manifest["schema"], pickled)
            trees = TreeArrays.from_files(files)
            cut = Cut(*manifest["cut"]) if manifest["cut"] else None
            link, reference = manifest.get("link"), manifest.get("reference")  # from format 3
            parts = link and Link.from_json(link), reference and Reference.from_json(reference)
            scorer = cls._wrap(trees, schema, cut, int(manifest["seed"]), *parts)
            # A trial also lays the trees out, so that the first prediction is as quick as the rest.
            trial = scorer._predicted([np.zeros(1)] * len(schema.predictors), None)
            if trial.shape[1] != max(len(schema.targets[0].levels), 1):
                raise ValueError("The leaves do not fit the target.")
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
