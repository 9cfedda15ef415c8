"""``impute_ood``: how far new rows are from those that an imputer learnt from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.choices import Aggregate
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.arguments.catalogue import among_r_arguments
from rfsrc_py.forest.workflows.imputer import Imputer, learnt_by
from rfsrc_py.table.frames import Names, TableLike


@dataclass(frozen=True)
class OodScores:
    """The result of :func:`impute_ood`. Each part has the index of the new rows.

    Attributes
    ----------
    score : Series
        The columns' scores, combined. The higher it is, the stranger the row.
    score_percentile : Series
        The share of the training rows that score no higher.
    targets_used : Series
        How many columns had a known value and a weight, and so counted.
    unseen_rows : Series
        Whether the row has a category that training did not. It then gets the highest score.
    target_score, target_delta : DataFrame or None
        With ``return_details``, each column's score and its error. The error of a number is the
        distance from its prediction, and that of a category is minus the log of its probability.
    target_reconstruction : DataFrame or None
        With ``return_reconstruction``, each column as predicted from the rest of its row.
    """

    score: pd.Series
    score_percentile: pd.Series
    targets_used: pd.Series
    unseen_rows: pd.Series
    target_score: pd.DataFrame | None = None
    target_delta: pd.DataFrame | None = None
    target_reconstruction: pd.DataFrame | None = None


@parameters_as_in(Imputer.predict)  # type: ignore[has-type]
@checked_keywords
def impute_ood(
    object: Imputer,
    newdata: TableLike,
    *,
    targets: Names = None,
    max_predict_iter: int = 3,
    eps: float = 0.001,
    weight: Mapping[Hashable, float] | None = None,
    aggregate: Aggregate = "bounded.product",
    aggregate_args: Mapping[str, float] | None = None,
    return_details: bool = False,
    return_reconstruction: bool = False,
    seed: int | None = None,
    n_jobs: int | None = None,
) -> OodScores:
    """Score how far each new row is out of the training rows' distribution.

    Each known value is predicted from the rest of its row. Its score, from 0 to 1, is the place of
    that error among the training rows' out-of-bag errors.

    Parameters
    ----------
    object : Imputer
        From :func:`impute_learn`. With ``target_mode='all'``, every column is scored.
    newdata, targets, max_predict_iter, eps
        As in :meth:`Imputer.predict`.
    weight : dict, optional
        Each column's weight. One that it does not name gets none. By default they are as in
        :func:`impute_learn`.
    aggregate : str, default 'bounded.product'
        How a row's scores are combined: 'bounded.product', 'weighted.mean', 'weighted.lp',
        'weighted.lp.log' or 'top.k'.
    aggregate_args : dict, optional
        The power ``p`` (2), the number of scores ``k`` (1) or the floor ``eps`` (1e-12).
    return_details : bool, default False
        Also give each column's score and error.
    return_reconstruction : bool, default False
        Also give the predictions.
    seed, n_jobs
        As in :meth:`Imputer.predict`.

    Returns
    -------
    OodScores
    """
    given = among_r_arguments(locals())
    learnt = learnt_by(object, "impute_ood")
    if learnt.recorded("ood") is None:
        call("require_function", name="impute.ood")  # which would be the real cause
        raise InputError("This imputer cannot score rows. Learn it with save_ood=True.")
    frame = learnt.schema.named(newdata)
    found = learnt.applied("ood_scores", frame, given, seed, n_jobs)
    columns = learnt.columns_named(found["targets"])
    names = label_index(column.name for column in columns)

    def by_row(part: str, kind: type) -> pd.Series:
        return pd.Series(found[part].astype(kind), frame.index, name=part.replace(".", "_"))

    def by_column(part: str) -> pd.DataFrame | None:
        return pd.DataFrame(found[part], frame.index, names) if return_details else None

    predictions = None
    if return_reconstruction:
        decoded = [
            column.decoded(values - column.first_code, frame.index)
            for column, values in zip(columns, found["target.reconstruction"].T)
        ]
        predictions = pd.concat(decoded, axis=1).set_axis(names, axis=1)
    return OodScores(
        score=by_row("score", float),
        score_percentile=by_row("score.percentile", float),
        targets_used=by_row("targets.used", int),
        unseen_rows=by_row("unseen.rows", bool),
        target_score=by_column("target.score"),
        target_delta=by_column("target.delta"),
        target_reconstruction=predictions,
    )
