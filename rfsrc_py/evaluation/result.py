"""``Evaluation``: the data, and the ways to show them."""

import json
import math
from dataclasses import fields

import pandas as pd

from rfsrc_py.core.labels import label_as_text, native
from rfsrc_py.core.storage import PathLike, stamp
from rfsrc_py.evaluation import printing
from rfsrc_py.evaluation.data import EvaluationData


def _for_json(value: object) -> object:
    """A table becomes a list of its rows, each with its index's values first."""
    value = native(value)
    if isinstance(value, pd.DataFrame):
        return [_for_json(row) for row in value.reset_index().to_dict("records")]
    if isinstance(value, dict | pd.Series):
        return {str(key): _for_json(each) for key, each in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | list | None) else label_as_text(value)


class Evaluation(EvaluationData):
    """The result of :meth:`Scorer.evaluate`. A table that does not apply is empty.

    Attributes
    ----------
    verdicts : list of str
        A sentence each on the expected score, the rate, the calibration, any baseline and the
        features.
    promise_held : bool or None
        Whether the expected score held. None if there is none, if the rows are too few to say, or
        if the model learnt from them.
    performance : DataFrame
        The scores of ``Selection.performance``: each one's ``value`` with its 95% interval from
        ``low`` to ``high``, and the expected one as ``promised``, ``promised_low`` and
        ``promised_high``. What that is compared with is ``at_training_rate``, with its own ends:
        the score with the classes weighted to their shares in training.
    baseline : DataFrame
        For each score, that of the ``model`` and that of the ``baseline``, and their paired
        ``difference``, each with its interval. For two classes, more rows follow, in which the
        baseline has ``flagged`` as many as the model: ``recall``, ``precision``, the rows that
        each has ``flagged_alone``, and the ``positives_alone`` among those.
    calibration : DataFrame
        For bins of the prediction, the mean that was ``predicted``, the one ``observed``, and the
        bin's ``share`` of the rows. For several classes, the index begins with the class.
    calibration_summary : DataFrame
        The means that were ``predicted`` and ``observed``, the second less the first as
        ``difference``, the ``intercept`` with the slope held at 1, and the ``slope``, each with its
        interval. For survival, the means are events for each row.
    cut : Series
        For two classes: the ``threshold``, the share that it was ``expected`` to flag and the one
        ``flagged``, ``recall``, ``precision``, ``lift``, and the four counts, such as
        ``true_positives``.
    net_benefit : DataFrame
        For two classes, by threshold: that of the ``model``, and that of ``flag_all``.
    subgroups, periods : DataFrame
        For each level of ``by``, and each period of ``time``: its ``rows``, its ``share`` of the
        weight, ``predicted`` and ``observed``, the scores with their intervals, ``flagged``,
        ``recall``, ``precision``, and whether it is ``too_small`` to judge. With several columns in
        ``by``, the index begins with the column. A level counts only its rows that have an outcome,
        unless none has.
    drift : DataFrame
        For each feature and then for the score: the population stability index ``psi``, whether it
        has ``moved``, and the shares ``missing``, ``missing_in_training`` and ``new_categories``.
    notes : list of str
        Which rows were left out, and which columns were used without being asked for.
    n, n_with_outcome : int
        The rows that were scored, and those of them that have an outcome.
    target, family, positive
        The model's.
    """

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    def report(self, path: PathLike) -> None:
        """Write the page of ``rfsrc-py evaluate --report``, as HTML with its figures inside.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        from rfsrc_py.evaluation.report import write_evaluation  # matplotlib is slow to import

        write_evaluation(self, path)

    def to_json(self) -> str:
        """The whole result as strict JSON, with null where a number is undefined.

        Returns
        -------
        str
            An object with these attributes, in which a table is a list of its rows.
        """
        document = {field.name: getattr(self, field.name) for field in fields(self)}
        del document["_size"]
        document["subgroups"] = printing.by_column_and_level(self.subgroups)
        document["periods"] = self.periods.rename_axis("period")
        return json.dumps(_for_json(stamp("Evaluation") | document), allow_nan=False)
