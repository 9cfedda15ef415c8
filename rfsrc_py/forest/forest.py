"""A grown forest."""

import html
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Literal, Protocol, TypeAlias, cast

import pandas as pd

from rfsrc_py.bridge.session import RObject
from rfsrc_py.core.arguments import checked_keywords
from rfsrc_py.core.choices import Importance, NaAction, PairsFrom, PerfType, PerTree
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.core.storage import PathLike, write_atomically
from rfsrc_py.forest.arguments.catalogue import among_r_arguments
from rfsrc_py.forest.fitted import predicting, saving
from rfsrc_py.forest.fitted.r_fit import RFit, r_fit_of
from rfsrc_py.forest.fitted.results import Prediction, RowResults
from rfsrc_py.forest.fitted.to_scorer import scorer_of
from rfsrc_py.scorer import Scorer
from rfsrc_py.table.frames import Names, TableLike


class Forest(RowResults):
    """A forest in R, from :func:`rfsrc`, :func:`imbalanced` or :meth:`load`.

    Attributes have R's names, with underscores for dots. Per-row results have a row
    for each row of the training table, missing where the row was not used.
    """

    def __init__(self) -> None:
        raise TypeError("Use rfsrc(), imbalanced() or Forest.load() to get a Forest.")

    @property
    def family(self) -> str:
        """'class', 'regr', 'surv', 'surv-CR', 'unsupv', 'regr+', 'class+' or 'mix+'.

        'surv-CR' has competing risks. The last three have several targets: quantities, classes or
        both.
        """
        return str(self._r_fit.field("family")[0])

    @property
    def n(self) -> int:
        """The number of rows used."""
        return int(self._r_fit.field("n")[0])

    @property
    def ntree(self) -> int:
        """The number of trees."""
        return int(self._r_fit.field("ntree")[0])

    @property
    def mtry(self) -> int:
        """How many predictors were tried at each split."""
        return int(self._r_fit.field("mtry")[0])

    @property
    def nodesize(self) -> int:
        """The size that leaves have at least, on average."""
        return int(self._r_fit.field("nodesize")[0])

    @property
    def nsplit(self) -> int:
        """How many split points were drawn for each predictor that was tried."""
        return int(self._r_fit.field("nsplit")[0])

    @property
    def splitrule(self) -> str:
        """How splits were judged."""
        return str(self._r_fit.field("splitrule")[0])

    @property
    def r(self) -> Any:
        """The R object, as an ``rpy2.robjects.ListVector``."""
        return cast(RObject, self._r_fit.handle).for_user()

    @property
    def xvar_names(self) -> list[Hashable]:
        """The predictors' names."""
        return self._r_fit.schema.names

    @property
    def leaf_count(self) -> pd.Series:
        """Each tree's number of terminal nodes."""
        return pd.Series(
            self._r_fit.field("leaf.count").astype(int), self._r_fit.trees, name="leaf_count"
        )

    @checked_keywords
    def predict(
        self,
        newdata: TableLike | None = None,
        *,
        importance: Importance = False,
        importance_xvar: Names = None,
        get_tree: int | Iterable[int] | None = None,
        block_size: int | None = None,
        na_action: NaAction | Literal["na.random"] | None = None,
        outcome: Literal["train", "test"] = "train",
        perf_type: PerfType | None = None,
        rfq: bool | None = None,
        use_uno: bool | None = None,
        csv: bool = False,
        cse: bool = False,
        membership: bool = False,
        ptn_count: int = 0,
        proximity: PairsFrom = False,
        distance: PairsFrom = False,
        forest_wt: PairsFrom = False,
        marginal_xvar: Names = None,
        var_used: PerTree = False,
        case_depth: bool = False,
        seed: int | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = None,
    ) -> Prediction:
        """Predict new rows, one row out for each row in; or go over the training rows again.

        Parameters
        ----------
        newdata : DataFrame, array or polars frame, optional
            Columns are found by name and must be of their training kind. A category
            unseen in training counts as the commonest one, with a warning. An array is
            for a forest whose columns have integer names, and is read by position.
            Without it, the forest is restored, to get what was not asked for when growing.
        importance : bool or str, default False
            Also measure importance, as :func:`vimp` does: True, 'anti', 'permute' or 'random'.
            With '.joint' after the name, the predictors are noised up together. New rows must
            have the target.
        importance_xvar : name or list of names, optional
            The predictors whose importance is measured; all by default.
        get_tree : int or list of int, optional
            The trees to use, counted from 1; all by default.
        block_size : int, optional
            The number of trees between the points of ``err_curve``, and in each of the
            ensembles that importance compares (there 10 by default).
        na_action : {'na.omit', 'na.impute', 'na.separate', 'na.random'}, optional
            By default as in the fit. Under 'na.omit' an incomplete row's prediction is
            missing. Under 'na.random' it goes either way at random where its value is.
        outcome : {'train', 'test'}, default 'train'
            Whose outcomes fill the leaves. With 'test', the new rows' own.
        perf_type : {'misclass', 'brier', 'gmean', 'none'}, optional
            The error of a classifier; by default that of the fit.
        rfq : bool, optional
            Predict the rarer of two classes once its probability reaches its prevalence. By
            default as in the fit.
        use_uno : bool, optional
            Weight survival's concordance by the chance of not being censored. By default as in
            the fit.
        csv, cse : bool, default False
            Keep each row's importance, for :func:`get_mv_csvimp`, or its error, for
            :func:`get_mv_cserror`.
        ptn_count : int, default 0
            Prune each tree to this many leaves, for ``ptn_membership``.
        proximity, distance, forest_wt : bool or str, default False
            Keep these matrices of rows by rows, from the trees that drew the rows ('inbag'), that
            did not ('oob'), or from 'all'. For new rows, True or 'all'; or, for the first two,
            'hybrid' to compare them with the training rows.
        marginal_xvar : name or list of names, optional
            Predictors at whose splits rows go both ways, for those three matrices.
        membership, case_depth : bool, default False
            Keep each row's leaf in each tree, or its depth there.
        var_used : False or {'all.trees', 'by.tree'}, default False
            Keep how often each predictor is split on. Like ``cse``, it is not for new rows.
        seed, random_state : int, optional
            For imputation, importance and tied votes. By default the forest's own.
        n_jobs : int, optional
            Threads, as in :func:`rfsrc`.

        Returns
        -------
        Prediction

        Examples
        --------
        >>> import rfsrc_py as rf
        >>> data, _ = rf.make_two_class_sim(500, random_state=0)
        >>> forest = rf.rfsrc("Class ~ .", data[100:], ntree=50, seed=-1)
        >>> forest.predict(data[:100]).predicted.shape
        (100, 2)
        >>> forest.predict(block_size=20).err_curve.index.tolist()
        [20, 40, 50]
        """
        given = among_r_arguments(locals())
        seed = r_seed(seed, random_state, self._r_fit.seed)
        return predicting.predict(self._r_fit, newdata, given, na_action, seed, n_jobs)

    @cached_property
    def _scorer(self) -> Scorer:
        return scorer_of(self._r_fit)

    def scorer(self) -> Scorer:
        """The forest without its training rows, for prediction where R is not installed.

        It is for classes or one quantity, and not for ``na_action='na.impute'``.

        Returns
        -------
        Scorer

        Examples
        --------
        >>> import rfsrc_py as rf
        >>> data, _ = rf.make_two_class_sim(500, random_state=0)
        >>> scorer = rf.imbalanced("Class ~ .", data, ntree=50, seed=-1).scorer()
        >>> scorer.predict(data[:3]).predicted.shape
        (3, 2)
        """
        return self._scorer

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def save(self, path: PathLike) -> None:
        """Write the forest, with its training rows, to one file for :meth:`load`.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        write_atomically(path, saving.to_archive(self._r_fit))

    def save_rds(self, path: PathLike) -> None:
        """Write an ``.rds`` file that plain R can read and predict with.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        """
        write_atomically(path, saving.to_rds(self._r_fit))

    @classmethod
    def load(cls, path: PathLike) -> "Forest":
        """Open a file from :meth:`save`, :meth:`save_rds` or R's ``saveRDS``.

        Such a file can run code, so open only those from someone you trust.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        Forest
        """
        return forest_from(saving.from_file(path), cls)

    def __getstate__(self) -> bytes:
        return saving.to_archive(self._r_fit)

    def __setstate__(self, content: bytes) -> None:
        RowResults.__init__(self, saving.from_archive(content, "The pickle"))


def forest_from(r_fit: RFit, kind: type[Forest] = Forest) -> Forest:
    RowResults.__init__(forest := kind.__new__(kind), r_fit)
    return forest


def _unpickle(content: bytes) -> Forest:
    """Pickles before format 5 name this function."""
    return forest_from(saving.from_archive(content, "The pickle"))


class FittedEstimator(Protocol):
    """One of this package's classifiers, or its regressor."""

    @property
    def forest_(self) -> Forest | None: ...


ForestLike: TypeAlias = Forest | FittedEstimator
ResultLike: TypeAlias = ForestLike | Prediction


def as_forest(forest: object, function: str, needs_trees: bool = True) -> Forest:
    """The Forest itself, or the one inside a fitted rfsrc_py estimator."""
    inner = getattr(forest, "forest_", forest)
    if inner is None and forest is not None:
        raise InputError(
            f"{function}() needs R's forest, and this {type(forest).__name__} was grown in "
            "batches to fit in memory. Fit it with fewer trees or rows."
        )
    if not isinstance(inner, Forest):
        raise InputError(
            f"{function}() needs a Forest or a fitted rfsrc_py classifier, not a "
            f"{type(forest).__name__}."
        )
    if needs_trees:
        r_fit_of(inner).require_trees(f"{function}()")
    return inner


def as_results(result: ResultLike, function: str) -> RowResults:
    """A Prediction, a Forest, or the Forest inside a fitted estimator."""
    return result if isinstance(result, RowResults) else as_forest(result, function, False)
