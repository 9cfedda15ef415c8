"""The result of ``select``. Saved pickles name this module, so ``Selection`` stays here."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from rfsrc_py.core import storage
from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.choices import LossName, ModelKind
from rfsrc_py.core.errors import InputError
from rfsrc_py.scorer import Scorer
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.options import documented_with
from rfsrc_py.selection.output import methods, printing
from rfsrc_py.selection.output.document import fields_in, to_document
from rfsrc_py.selection.rereading import GivenAgain
from rfsrc_py.table.frames import NameOrValues, TableLike, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Selection(SelectionData):
    """The features that :func:`select` kept, and the evidence. Print it for a summary.

    Attributes
    ----------
    performance : DataFrame
        One row per score (``roc_auc`` and ``pr_auc``, ``r2``, or ``c_index``): for the
        ``selected`` features, for ``all`` and their ``difference``, each with the ``_low``
        and ``_high`` ends of a 95% interval. It estimates what :meth:`fit`'s boosted model
        scores on new rows, unless ``estimate`` is 'none'. Empty when nothing was selected.
    curve : DataFrame
        The same estimate by the number of features: for 5, 10 and 20, where those are fewer than
        were selected, and for the selection's own size. A row is about the model that :meth:`fit`
        gives under that ``max_features``, and comes from rows that had no part in choosing its
        features. It has the columns of ``subsets``. Empty if ``estimate`` is 'none'.
    estimate : {'folds', 'held out', 'periods', 'none'}
        Where the scores come from: nested cross-validation, a holdout, or later periods. With
        'none', ``performance`` is that of the quick model that guided the selection, and is
        optimistic. Under a fixed threshold it is then empty.
    held_out : int
        How many held-out rows were scored; 0 for the other estimates.
    stability : Series
        For each feature, the share of the folds or periods whose own selection kept it. Empty
        without those.
    periods : DataFrame
        With ``time``, a row for each period that was scored: its ``first`` and ``last`` time, its
        ``rows``, its ``rate`` (the positive or rarest class's share, that of events, or a
        quantity's mean) and the selected features' scores.
    cuts : DataFrame
        For two classes, what a few thresholds achieve on the rows that were scored: each
        ``threshold``, the share ``flagged``, and the positive class's ``recall``, ``precision`` and
        ``lift``. With weights, these are shares of the weight.
    precision_recall : DataFrame
        The same for up to 50 thresholds, at even steps of recall.
    calibration : DataFrame
        For two classes, bins of those rows: the positive class's mean ``predicted`` probability,
        its ``observed`` share, and the bin's ``share`` of the rows.
    reasons : Series
        For each feature, why it was kept or not, in a few words.
    table : DataFrame
        One row per feature, shallowest first: ``depth``, its standard error ``se``, a flag for each
        rule, ``selected`` and ``close_call``. 'calibrated' adds ``p_value`` and ``q_value``, and
        ``repeats`` adds ``frequency``. Both main rules add ``worth``: what a quick model's first
        score loses without a kept feature. The printed ranking, the figures and the report are in
        that order. 'validated' adds ``enters_at`` (the size of the smallest set that has the
        feature, in the order that ``max_features`` follows) and ``gmean`` (in row k, that of the
        set of k features).
    subsets : DataFrame
        Under 'validated', a quick model's scores by the number of features, from one up to all that
        passed the screen, each with the ``_low`` and ``_high`` ends of a 95% interval. They are
        cross-validated on the rows that made the selection, and so are optimistic: ``curve`` has
        the fair figures.
    threshold : float
        A fixed rule's depth threshold. Under 'validated' the depth of the deepest feature
        kept, though shallower ones may have gone. NaN under 'calibrated'.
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
    positive : label or None
        Of two classes, the one that PR-AUC and the model's flags are about. For survival, the
        cause of interest, if one was named.
    loss : {'squared', 'poisson', 'tweedie'} or None
        For a quantity, what its model minimises.
    n : int
        The number of rows used; for a table of counts, of the cases that were.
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
        Events, groups, weights and times that were given as values must be given again.
    versions : dict
        Those of rfsrc_py, Python, R and randomForestSRC.
    """

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    @property
    def methods(self) -> str:
        """A paragraph for a methods section, with the settings and the versions. After an empty
        line come the works that it cites, one to a line."""
        return "\n".join([methods.paragraph(self), "", *methods.references(self)])

    @checked_keywords
    def fit(
        self,
        data: TableLike,
        y: Values | None = None,
        *,
        kind: ModelKind | None = None,
        flag: float | None = None,
        recall: float | None = None,
        costs: tuple[float, float] | None = None,
        ntree: int | None = None,
        loss: LossName | None = None,
        event: NameOrValues = None,
        groups: NameOrValues = None,
        sample_weight: NameOrValues = None,
        n_jobs: int | None = None,
    ) -> Scorer:
        """Fit a model of the selected features, with the selection's groups, weights and seed.

        Its probabilities are calibrated to the table's own rates. Of two classes, it flags a row
        as the positive one once that is as probable as it is common, unless one of ``flag``,
        ``recall`` and ``costs`` sets another threshold. It warns if ties put that out of reach.
        Missing predictors are a value of their own, if there are enough to learn from.

        Parameters
        ----------
        data : DataFrame, array or polars frame
            The rows to learn from, laid out as for :func:`select`; usually the same ones. Only
            with all the features can an oversampler's copies be told, and left out.
        y : array-like, optional
            The target's values, if it is not a column of ``data``.
        kind : {'boosted', 'forest'}, optional
            By default R's trees boosted, for as many stages as cross-validation finds best: the
            model that ``performance`` is about. 'forest' is RFQ's forest for two classes, and
            otherwise R's usual one.
        flag : float, optional
            Flag this share of the rows, such as 0.05 if one in twenty can be reviewed. With
            weights it is a share of the weight, as ``recall`` is.
        recall : float, optional
            Flag enough rows to find this share of the positive class.
        costs : pair of floats, optional
            What a false alarm costs and what a miss does. The threshold is the first
            over their sum.
        ntree : int, optional
            The trees of a forest, 500 by default. Giving it asks for a forest.
        loss : {'squared', 'poisson', 'tweedie'}, optional
            For a quantity; by default the selection's, which ``performance`` is about.
        event, groups, sample_weight : column name or array-like, optional
            By default the selection's. Any that it got as values must be given again if these are
            other rows, or if it has been saved and loaded.
        n_jobs : int, optional
            Threads for R. The default is every core.

        Returns
        -------
        Scorer

        Notes
        -----
        By default a quantity gets 'poisson' if it is whole numbers from 0 or 1 whose median above
        zero is at most 30. It gets 'tweedie', with a power of 1.5, if it is never negative and is
        either skewed with 1% of zeros or varies by more than its mean. Both have a log link, and
        their predictions are scaled to the training mean. No prediction leaves the training range.

        The model learns from the rows that :func:`select` used, but for an oversampler's copies,
        which a warning counts. Under 'na.omit' it leaves out the incomplete rows too.

        A special code is learnt from if it is in 20 rows, and otherwise counts as missing.
        Missing values are learnt from if they are in 20 rows, which for a number must also be a
        tenth of the table. For both, ten rows will do if the target there differs by three standard
        errors. A number's missing values sit below its lowest one, and so lean towards its low
        values.

        Otherwise they are scored as average, as a new category is. The trees take the value for the
        median, for the commonest level, or among over 32 for a rare one. An offset then restores
        the mean prediction. Each column has its own offset, so a row with several unknown values is
        only roughly average.

        Rows with the same score are all flagged or none are. Where such ties put a share out of
        reach, ``flag`` takes the nearest one above zero, and ``recall`` the least that is enough.

        Examples
        --------
        >>> import rfsrc_py as rf
        >>> data, _ = rf.make_two_class_sim(500, linear_vars=2, noise_vars=2, random_state=0)
        >>> result = rf.select(data, "Class", estimate=False, random_state=0)
        >>> result.fit(data, flag=0.05).predict(data[:3]).predicted.shape
        (3, 2)
        """
        # These bring in SciPy and joblib, which a selection that is only loaded does without.
        from rfsrc_py.fitting.cuts import CutRule
        from rfsrc_py.selection.fit import fit

        roles = {"event": event, "groups": groups, "sample_weight": sample_weight}
        cut_rule = CutRule.checked(flag, recall, costs)
        return fit(self, data, y, roles, kind, ntree, loss, cut_rule, n_jobs)

    @checked_keywords
    @documented_with(["n_jobs", "progress", "checkpoint"])
    def resample(
        self,
        data: TableLike,
        resamples: int = 50,
        *,
        y: Values | None = None,
        event: NameOrValues = None,
        groups: NameOrValues = None,
        sample_weight: NameOrValues = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        checkpoint: storage.PathLike | None = None,
    ) -> pd.DataFrame:
        """Select again on random halves of the rows, to see what would change with other rows.

        A half has the table's shares of the classes, whole groups, and no row twice. It is selected
        on with the same settings, and with the ψ of the whole table. So each takes up to about half
        as long as the selection did.

        Parameters
        ----------
        data : DataFrame, array or polars frame
            The table that :func:`select` had.
        resamples : int, default 50
            How many halves.
        y : array-like, optional
            The target's values, if it is not a column of ``data``.
        event, groups, sample_weight : column name or array-like, optional
            Needed only where a selection that was saved and loaded had them as values.
        {options}

        Returns
        -------
        DataFrame
            A row for each feature, the most often kept first, which :func:`plot_ranking` draws.
            ``frequency`` is the share of the halves whose selection kept it. ``selected`` and
            ``depth`` are the whole table's, and ``depth_low`` and ``depth_high`` are the ends of
            a 95% interval for that depth.

        Notes
        -----
        Rows are drawn without replacement, since a tree takes a bootstrap's repeated rows for
        evidence. A statistic varies between halves as much as between whole tables, so the depth's
        interval is Student's, from the halves' standard deviation.

        Half of the rows give smaller trees. So the halves' depths, and their fixed thresholds, are
        moved to have the whole table's as their mean. The two main rules allow no such correction,
        and under them a weak feature's frequency errs low.

        The halves are drawn without regard to ``time``. A checkpoint may be that of the
        selection, and a later call with more resamples reuses the earlier ones.

        Examples
        --------
        >>> import rfsrc_py as rf
        >>> data, _ = rf.make_two_class_sim(1000, linear_vars=2, noise_vars=2, random_state=0)
        >>> result = rf.select(data, "Class", rule="standard", ntree=20, random_state=0)
        >>> float(result.resample(data, resamples=5).loc["TwoFactor1", "frequency"])
        1.0
        """
        from rfsrc_py.selection.resampling import resample

        roles = {"event": event, "groups": groups, "sample_weight": sample_weight}
        running = {"n_jobs": n_jobs, "progress": progress, "checkpoint": checkpoint}
        return resample(self, GivenAgain.to("resample", self, data, y, roles), resamples, running)

    @checked_keywords
    @parameters_as_in(resample)
    def report(
        self,
        data: TableLike,
        path: storage.PathLike,
        *,
        y: Values | None = None,
        event: NameOrValues = None,
        groups: NameOrValues = None,
        sample_weight: NameOrValues = None,
        n_jobs: int | None = None,
    ) -> None:
        """Write the report of ``rfsrc-py select --report``: one HTML page with its figures inside.

        Parameters
        ----------
        data : DataFrame, array or polars frame
            The table that :func:`select` had. A model is fitted to it, for the features' effects.
        path : str or path
            The file, which is replaced if it exists.
        y, event, groups, sample_weight, n_jobs
            As in :meth:`Selection.resample`.
        """
        from rfsrc_py.selection.reporting import write_report

        roles = {"event": event, "groups": groups, "sample_weight": sample_weight}
        write_report(self, GivenAgain.to("report", self, data, y, roles), path, n_jobs)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranking, as :func:`plot_ranking` does.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
        """
        from rfsrc_py.selection.output.plots import plot_ranking  # matplotlib is slow to import

        return plot_ranking(self, ax=ax)

    def to_json(self) -> str:
        """The whole result as strict JSON, with null where a number is undefined.

        Returns
        -------
        str
        """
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

        Returns
        -------
        Selection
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
