"""``Scorer``: a model that predicts where R is not installed."""

import os
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core import storage
from rfsrc_py.core.arguments import checked_keywords, one_of
from rfsrc_py.core.arrays import Array, with_unused_rows
from rfsrc_py.core.choices import DIALECT_NAMES, DialectName, NaAction
from rfsrc_py.core.errors import InputError, counted, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scoring.decisions import class_codes
from rfsrc_py.scoring.explanation import explained, scale_of
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import RowsInMemory, RowsLike, Scores, Scoring, encoded_rows
from rfsrc_py.table.frames import NameOrValues, Names, listed_names, split_survival

# The evaluation and the exports are imported by the methods that call them, so that neither
# predicting nor growing a forest loads them.
if TYPE_CHECKING:
    from rfsrc_py.evaluation.result import Evaluation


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

    _model: Model

    def __init__(self) -> None:
        raise TypeError("Use Selection.fit(), Forest.scorer() or Scorer.load() to get a Scorer.")

    @property
    def family(self) -> str:
        """'class', 'regr' or 'surv'."""
        return self._model.schema.family

    @property
    def ntree(self) -> int:
        """The number of trees."""
        return len(self._model.trees.sizes)

    @property
    def xvar_names(self) -> list[Hashable]:
        """The names of the columns that :meth:`predict` needs."""
        return self._model.schema.names

    @property
    def positive(self) -> Hashable | None:
        """The class that is flagged. None unless the model has a :attr:`threshold`."""
        cut = self._model.cut
        return self._model.target.levels[cut.positive] if cut else None

    @property
    def threshold(self) -> float | None:
        """The probability of the positive class from which a row is flagged as that class. None if
        the most probable class is predicted, or there are no classes."""
        return self._model.cut.threshold if self._model.cut else None

    def _in_memory(self, rows: RowsLike) -> RowsInMemory:
        if not isinstance(rows, str | os.PathLike):
            return rows
        from rfsrc_py.files.new_rows import read_new_rows  # which needs more than pandas

        return read_new_rows(rows, self._model.schema, self._model.spelling)

    @checked_keywords
    def predict(
        self,
        newdata: RowsLike,
        *,
        times: ArrayLike | None = None,
        na_action: NaAction | None = None,
        n_jobs: int | None = None,
    ) -> Scores:
        """Predict new rows.

        A model of two classes from :meth:`Selection.fit` warns if it flags a share of the rows
        that is far from the training rows', and names the features that have moved most. Any model
        from there scores a new category as average, and a missing value too if training had too
        few in that column. A warning counts those rows.

        Parameters
        ----------
        newdata : DataFrame, array, polars frame, dict, list of dicts, or path
            Columns are found by name. A dict of single values is one row. A file is read as the
            training file was, with a warning of any line that is skipped.
        times : number or list of numbers, optional
            For survival, the times to give the probability of surviving to, in the target's units.
        na_action : {'na.omit', 'na.separate'}, optional
            By default as in the fit. Under 'na.omit' an incomplete row's prediction is missing.
        n_jobs : int, optional
            Threads; by default every core.

        Returns
        -------
        Scores

        Notes
        -----
        A dict must have every feature, with None for a missing value. Numbers and dates may be
        text, unless that can be read in two ways.
        Single-precision numbers go the way of the training values that they round from.

        A model that was fitted to what :func:`read_table` read remembers each column's type,
        decimal mark and order of day and month, which words were labels, the encoding,
        ``na_values``, ``names`` and ``sheet``. Any other knows only the types and levels. In a file
        of new rows:

        - Another decimal mark or order of dates is taken, with a warning, if only that fits the
          column. A value such as ``1.200`` beside signs of another convention is an error.
        - A percent sign or a currency that training did not have is an error.
        - A name in another case is found. A code that lost its form, such as ``7`` for ``007``,
          finds its level if only one matches.
        - Titles, units, totals, notes and repeated headers are skipped with a warning, unless they
          could be data. A row of missing values is scored.

        A forest's tied vote is settled as R settles it, by a random draw from the forest's seed. So
        that row's label can depend on the rows sent with it. SQL and ONNX give the first class.
        """
        scoring = Scoring(self._model, times, n_jobs)
        scores = scoring.of(self._in_memory(newdata), na_action)
        scoring.finish()
        return scores

    @checked_keywords
    def explain(
        self, rows: RowsLike, *, label: Hashable | None = None, n_jobs: int | None = None
    ) -> pd.DataFrame:
        """What each feature contributes to each row's score.

        These are the trees' exact Shapley values, by path-dependent TreeSHAP. The time goes with
        the rows and with the trees' nodes, so a forest takes far longer than a boosted model.

        Where the score is a curve of the trees' sum, as for a calibrated forest or a log link, a
        row's values are all scaled alike to add up on that curve. The base is the mean over the
        training rows; for a forest, over those that each tree drew. A forest's scorer in format 2
        or 3 lacks those counts, and warns. Of several classes, the log odds are against a reference
        that all of them share.

        Parameters
        ----------
        rows : DataFrame, array, polars frame, dict, list of dicts, or path
            As for :meth:`predict`.
        label : optional
            The class whose score to explain. By default it is the positive one of two, and of more
            it is each row's predicted class.
        n_jobs : int, optional
            Threads; by default every core.

        Returns
        -------
        DataFrame
            Rows by features. With ``attrs["base"]``, a row adds up to its score on the scale that
            ``attrs["scale"]`` names: 'log odds', 'quantity', 'log risk', or for a :class:`Forest`'s
            classes 'probability'. ``attrs["label"]`` is the class. Where rows are explained for
            their own classes there is none, and the base is a dict by class.
        """
        model = self._model
        columns, usable, index = encoded_rows(model, self._in_memory(rows))
        levels = self._model.target.levels
        if label is not None and label not in levels:
            raise InputError(f"label must be a class of the target. {suggestion(label, levels)}")
        code = (model.target.positive or 0) if label is None else levels.index(label)
        classes: Array = np.full(len(columns[0]), code)
        if is_by_row := label is None and len(levels) > 2:
            classes = class_codes(self._model.predicted(columns, n_jobs), model.cut, model.seed)
        found, bases = explained(model, columns, classes, thread_count(n_jobs))
        table = pd.DataFrame(with_unused_rows(found, usable), index, label_index(self.xvar_names))
        table.attrs = {"scale": scale_of(model), "base": float(bases[code])}
        if is_by_row:
            table.attrs["base"] = dict(zip(levels, map(float, bases)))
        elif levels:
            table.attrs["label"] = levels[code]
        return table

    @checked_keywords
    def evaluate(
        self,
        data: RowsLike,
        target: NameOrValues = None,
        *,
        event: NameOrValues = None,
        weights: NameOrValues = None,
        groups: NameOrValues = None,
        by: NameOrValues = None,
        time: NameOrValues = None,
        baseline: NameOrValues = None,
        n_jobs: int | None = None,
    ) -> "Evaluation":
        """Check the model on new rows: its scores, its calibration, its threshold, and drift.

        Rows whose outcome is still empty count only for drift, and so do all the rows of a table
        that has no target.

        Parameters
        ----------
        data : DataFrame, array, polars frame, list of dicts, or path
            Rows that the model did not learn from, as for :meth:`predict`.
        target, event : column name or array-like, optional
            The outcomes; for survival, the times and the events. By default they are the columns
            that have the names that they had in training.
        weights : column name or array-like, optional
            How many cases each row stands for, as ``sample_weight`` says in :func:`select`. By
            default it is the column that training used, if the table has it.
        groups : column name or array-like, optional
            Whose row it is, if a customer or patient has several. The intervals allow for that.
            The default is as for ``weights``.
        by : column name, list of them, or Series, optional
            Any columns, for each of whose levels to give the measures too. Dates go by the
            calendar, and a number with over 50 values is cut into fifths.
        time : column name or array-like, optional
            When each row happened, to give the measures for each period too.
        baseline : column name or array-like, optional
            The score that the model would replace: numbers, an ordered categorical, or grades such
            as A to G. Either end may be the high one. It is not for several classes.
        n_jobs : int, optional
            Threads; by default every core.

        Returns
        -------
        Evaluation

        Notes
        -----
        Labels match whatever their case or closing full stop. One that the model does not know is
        an error, unless the model is of one class against the rest. Dates go by the shortest
        calendar unit that gives at most 13 periods.

        Weights are taken as counts of independent cases if they are whole numbers, and either the
        table is one of distinct cells or theirs is the column that held training's counts.

        Training's rows are recognised by the 1,000 lowest hashes of their features and outcomes.
        Where most rows have a double, as with a few categories, only the whole table is.

        The calibration's slope is fitted by logistic regression on the log odds, by linear
        regression, or for survival by Poisson regression on the log risk, with the baseline hazard
        as exposure. The intercept is that of the same regression with the slope held at 1 (Van
        Calster and others, 2019). Survival's calibration stops where training's follow-up did.

        The standard errors come from 100 Bayesian bootstrap resamples, of a sample if there are
        over 10,000 rows or groups. The intervals follow Student's t, and for a score from 0 to 1
        are symmetric in the logit. They are about the model's true score on such rows, and so are
        not widened as the selection's are. Unequal weights and shared groups reduce the evidence by
        Kish's formula. A batch gets intervals from 20 rows of the rarer outcome, or from 8 groups
        that have 100 such rows between them.

        The population stability index uses about 10 bins, or 50 for a category. Missing values,
        special codes, new categories and any value that would fill a bin each have their own. A bin
        that is empty on one side gets half a row. New categories are expected in the share of
        training rows whose category had no other. Chance is judged by the G statistic, whose law is
        simulated for both samples' effective sizes. Groups add to its variance as far as their rows
        are alike, and as the two samples have them in different shares.

        A quantity's mean has moved if it differs, beyond chance, by a tenth of its standard
        deviation, or of its mean if that is less and no value is negative. The scorer of a
        :class:`Forest` was never calibrated, so its calibration is called off, and never moved. Of
        the models in format 2 or 3, only those that :meth:`Selection.fit` made for two classes have
        a stability index, and none has an expected score. Those in format 4 have no fingerprint.

        Examples
        --------
        >>> import rfsrc_py as rf
        >>> data, _ = rf.make_two_class_sim(1500, linear_vars=2, noise_vars=2, random_state=0)
        >>> model = rf.imbalanced("Class ~ .", data[::2], ntree=50, seed=-1).scorer()
        >>> model.evaluate(data[1::2]).performance.index.tolist()
        ['roc_auc', 'pr_auc']
        """
        from rfsrc_py.evaluation.evaluate import evaluate, given_rows

        target, event = split_survival(target, event)
        roles = {"target": target, "event": event, "weights": weights, "groups": groups}
        rows = given_rows(data, self._model, roles | {"time": time, "baseline": baseline}, by)
        return evaluate(self._model, *rows, n_jobs)

    @checked_keywords
    def to_sql(
        self,
        table: str | Sequence[str] = "new_rows",
        *,
        carry: Names = None,
        times: ArrayLike | None = None,
        dialect: DialectName | None = None,
    ) -> str:
        """The model as one ``SELECT``.

        Parameters
        ----------
        table : str or list of str, default 'new_rows'
            The table or view that has the features; or the parts of its name, such as
            ``["sales", "customers"]``.
        carry : column name or list of them, optional
            Its columns to give beside the scores, such as an identifier.
        times : number or list of numbers, optional
            For survival, the times to give the probability of surviving to.
        dialect : {'sqlite', 'postgresql', 'duckdb', 'spark'}, optional
            The engine. By default the query suits both of the first two.

        Returns
        -------
        str
            A query whose columns are those of ``rfsrc-py predict``.

        Notes
        -----
        ``NULL``, ``NaN``, empty text, the usual words for missing and the model's ``na_values`` all
        count as missing. A row gets ``NULL`` if a number is other text, such as ``1,5``, or a date
        is text that is not in ISO's form, such as ``03:05 PM``. A point is always a decimal point,
        whatever the training file had. A code finds its level whatever numeric type holds it, and
        a boolean finds the level ``yes`` or ``no``. A time with an offset is taken in UTC, and a
        duration must be given in seconds. Without a dialect, PostgreSQL needs its usual ISO
        ``DateStyle``.
        """
        from rfsrc_py.export.sql import to_sql

        carried = [] if carry is None else listed_names(carry, [])
        name = None if dialect is None else one_of("dialect", dialect, DIALECT_NAMES)
        return to_sql(self._model, times, table, carried, name)

    @checked_keywords
    def to_onnx(self, path: storage.PathLike, *, times: ArrayLike | None = None) -> None:
        """Write the model for an ONNX runtime. That needs the package ``onnx``.

        Each feature is an input of its own name: a vector of doubles, with NaN where a value is
        missing, or for categories a vector of strings, with ''. A date is its seconds since 1970,
        a time of day those since midnight, and a duration its length in seconds. The outputs are
        the columns of ``rfsrc-py predict``. One that shares a feature's name gets an underscore.

        The graph knows the model's ``na_values``, its special codes and the usual spellings of its
        levels. It does not trim text, and takes any other text for a new category.

        The graph uses plain look-ups in double precision, since ONNX's tree ensembles round to
        single. It holds a number for each row of each tree, so send large tables in batches.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        times : number or list of numbers, optional
            For survival, the times to give the probability of surviving to.
        """
        if not find_spec("onnx"):
            raise InputError("Exporting to ONNX needs the package onnx. Run: pip install onnx")
        from rfsrc_py.export.onnx import to_onnx

        storage.write_atomically(path, to_onnx(self._model, times))

    def __repr__(self) -> str:
        size = f"{counted(self.ntree, 'tree')} and {counted(len(self.xvar_names), 'predictor')}"
        return f"<Scorer of {self._model.target.name!r}, with {size}>"

    def save(self, path: storage.PathLike) -> None:
        """Write the scorer to one file, whole or not at all.

        The file is a zip archive of the trees, as ``.npy`` arrays, and of ``manifest.json``. That
        has the columns, the labels, the threshold, the calibration, the offsets for unknown values,
        the expected scores, a histogram of each feature and of the score, hashes of up to 1,000
        training rows and as many groups' names, and how the training file was written. A label that
        JSON cannot hold, such as an object of your own class, is refused.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        storage.write_atomically(path, self._model.to_bytes(pickled=False))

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
        return scorer_from(Model.from_bytes(Path(path).read_bytes(), path), cls)

    def __getstate__(self) -> bytes:
        return self._model.to_bytes(pickled=True)

    def __setstate__(self, content: bytes) -> None:
        self._model = Model.from_bytes(content, "The pickle", pickled=True)


def scorer_from(model: Model, kind: type[Scorer] = Scorer) -> Scorer:
    """A Scorer of this model, which its constructor refuses to make for users."""
    scorer = kind.__new__(kind)
    scorer._model = model
    return scorer


def model_in(scorer: Scorer) -> Model:
    return scorer._model


def _unpickle(content: bytes) -> Scorer:
    """Pickles before format 5 name this function."""
    return scorer_from(Model.from_bytes(content, "The pickle", pickled=True))
