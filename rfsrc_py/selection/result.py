"""The result of ``select``. Saved pickles name this module, so ``Selection`` stays here."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rfsrc_py.core import storage
from rfsrc_py.core.errors import InputError
from rfsrc_py.selection import printing
from rfsrc_py.selection.document import fields_in, to_document
from rfsrc_py.selection.findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Findings):
    """The features that :func:`select` kept, and the evidence. Print it for a summary.

    Attributes
    ----------
    performance : DataFrame
        One row per score (``roc_auc`` and ``pr_auc``, ``r2``, or ``c_index``): for the
        ``selected`` features, for ``all`` and their ``difference``, each with the ``_low``
        and ``_high`` ends of a 95% interval. Empty under a fixed threshold, and when
        nothing was selected.
    held_out : int
        How many rows, kept out of the choice, ``performance`` was measured on. If 0, it
        is cross-validated on the rows that made the choice, and so a little optimistic.
    reasons : Series
        For each feature, why it was kept or not, in a few words.
    table : DataFrame
        One row per feature, shallowest first: ``depth``, its standard error ``se``, a
        flag for each rule, ``selected`` and ``close_call``. 'validated' adds ``gmean``
        (in row k, that of the set of k features, if one was tried), 'calibrated' adds
        ``p_value`` and ``q_value``, and ``repeats`` adds ``frequency``.
    subsets : DataFrame
        The cross-validated scores of the sets that 'validated' tried, by their size.
    threshold : float
        A fixed rule's cut. Under 'validated' the depth of the deepest feature kept,
        though shallower ones may have gone. NaN under 'calibrated'.
    thresholds : dict
        The four closed-form rules' thresholds, NaN where undefined.
    published_range : tuple of float
        The 'published' threshold with one tree level fewer and one more.
    reason : str
        Why these features, in a sentence.
    notes : list of str
        What was done about missing values, and anything that looked wrong.
    target : column name
        What was to be predicted.
    family : {'class', 'regr', 'surv'}
        Whether that was classes, a quantity or survival.
    n : int
        The number of rows used.
    class_counts : dict
        The rows used, by class. Empty for other targets.
    runs : DataFrame
        One row per repeat: its trees, thresholds and numbers of features kept.
    depth_counts : DataFrame
        Features by depths: the number of trees with that minimal depth.
    mean_splits : list of float
        The average tree's split nodes per depth, for :func:`null_law`.
    batches : list
        For each repeat, the ``(seed, ntree)`` of its batches, to replay in R.
    settings : dict
        The arguments that repeat this result: ``select(data, target, **settings)``.
        Events, groups and weights that were given as values must be given again.
    versions : dict
        Those of rfsrc_py, Python, R and randomForestSRC.
    """

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranking, as :func:`plot_ranking` does.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.
        """
        from rfsrc_py.selection.plots import plot_ranking  # matplotlib is slow to import

        return plot_ranking(self, ax=ax)

    def to_json(self) -> str:
        """The whole result as strict JSON, with null where a number is undefined."""
        return json.dumps(to_document(self), allow_nan=False)

    def save(self, path: storage.PathLike) -> None:
        """Write :meth:`to_json` to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        storage.write_atomically(path, self.to_json().encode() + b"\n")

    @classmethod
    def load(cls, path: storage.PathLike) -> "Selection":
        """Open a saved selection. That needs no R, and cannot run code.

        Parameters
        ----------
        path : str or path
            What :meth:`save` or ``rfsrc-py select --json`` wrote.
        """
        document = storage.parse_document(Path(path).read_bytes(), "Selection", path)
        try:
            return cls(**fields_in(document))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is a damaged Selection ({error!r}).") from None

    def __getstate__(self) -> storage.Document:
        return to_document(self, pickled=True)

    def __setstate__(self, state: storage.Document) -> None:
        document = storage.check_stamp(state, "Selection", "The pickle")
        vars(self).update(fields_in(document, pickled=True))
