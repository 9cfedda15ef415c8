"""``sidClustering``: clusters of rows by a forest's distances, and their purity."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import check_keywords, one_of, parameters_as_in, warn_of_no_effect
from rfsrc_py.core.arrays import Floats, with_unused_rows
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING
from rfsrc_py.core.errors import InputError, RError, listing
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.combinations import repeatable_threads, scope_of
from rfsrc_py.forest.grow import rfsrc, training_for
from rfsrc_py.table.frames import Names, TableLike, Values
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import factorize

ClusteringMethod = Literal["sid", "sh", "sh1", "sh2", "unsupv"]

_TREE_OPTIONS = ("mtry", "nodesize", "nodedepth", "nsplit", "samptype")
# The arguments that only one method reads.
_METHOD_OF = {"ntree_reduce": "sid", "x_no_sid": "sid", "x_only": "unsupv", "y_only": "unsupv"}
_MOST_CLUSTERS = 10  # by default
_BYTES_PER_CELL = 40  # of a table that R grows trees on


@dataclass(frozen=True)
class Clustering:
    """The result of :func:`sidClustering`. A row that was left out has missing values.

    Attributes
    ----------
    clustering : Series or DataFrame
        Each row's cluster, numbered from 1. For several values of ``k``, a column for each.
    dist : DataFrame
        The distance between each pair of rows, which other ways of clustering can use.
    """

    clustering: pd.Series | pd.DataFrame
    dist: pd.DataFrame


def _check_room(training: Training, settings: Options) -> None:
    n = training.table.n
    rows_grown = 2 * n if settings["method"].startswith("sh") else n  # with the artificial ones
    require_memory(
        resources.PAIR_BYTES * rows_grown**2,
        f"Clustering {n:,} rows, which needs the distance between each pair of them,",
        "Cluster a sample of the rows.",
    )
    if settings["method"] == "sid":
        widths = {c.name: max(len(c.r_levels), 1) for c in training.schema.predictors}
        products = sum(widths.values()) ** 2 // 2
        widest = max(widths, key=widths.__getitem__)
        require_memory(
            _BYTES_PER_CELL * n * products,
            f"method='sid', which makes up to {products:,} products of columns and categories,",
            f"Use method='unsupv', or leave out columns such as {widest!r}.",
        )


def _blame_constant_columns(training: Training) -> None:
    varying = training.table.varying
    if constant := [name for i, name in enumerate(training.schema.names) if i not in varying]:
        raise InputError(f"R cannot cluster with the constant {listing(constant)}. Drop that.")


def _clustered(
    training: Training, settings: Options, options: dict[str, object], seed: int, n_jobs: int | None
) -> dict[str, Floats]:
    """R's clusters and distances. ``options`` are for the trees, and are not yet checked."""
    n = training.table.n
    ntree = settings["ntree"]
    job = resources.repeated("Clustering", training.schema, n, ntree * training.table.p)
    try:
        found: dict[str, Floats] = long_call(
            job._replace(work=job.work + ntree * n**2),
            "clustered",
            seed=seed,
            threads=repeatable_threads(n_jobs),
            table=training.table,
            options=for_r(settings),
            passed_on=for_r(checked(options, scope_of(training))),
        )
    except RError as error:
        # With too few trees, holdout importance fails in several ways, and none names the cause.
        if settings["method"] == "sid" and settings["reduce"] and "ntree_reduce" in settings:
            raise InputError(
                "R failed, most likely since some column got no holdout importance. Raise "
                "ntree_reduce, or give reduce=False."
            ) from error
        _blame_constant_columns(training)
        raise
    if found["dist"] is None:
        _blame_constant_columns(training)
        advice = " It needs two columns beside those of x_no_sid." if "x_no_sid" in settings else ""
        raise InputError(f"R could not grow a forest on this table with these settings.{advice}")
    return found


@parameters_as_in(rfsrc)
def sidClustering(
    data: TableLike,
    *,
    method: ClusteringMethod = "sid",
    k: int | Iterable[int] | None = None,
    reduce: bool = True,
    ntree: int = 500,
    ntree_reduce: int | None = None,
    fast: bool = False,
    x_no_sid: Names = None,
    use_sid_for_x: bool = True,
    x_only: Names = None,
    y_only: Names = None,
    dist_sharpen: bool = True,
    na_action: Literal["na.omit", "na.separate"] = "na.omit",
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Clustering:
    """Cluster rows hierarchically, by how far apart a forest puts them.

    Time and memory grow at least with the square of the rows, so it suits some thousands of them.

    Parameters
    ----------
    data : DataFrame, array or polars frame
        The table, without a target.
    method : {'sid', 'sh', 'sh1', 'sh2', 'unsupv'}, default 'sid'
        What the forest learns. Under 'sid', for staggered interaction data (Mantero and Ishwaran,
        2021), it predicts the columns from their products. Under 'sh' or 'sh1' it tells the rows
        from ones whose columns were drawn apart, and under 'sh2' from uniform ones. Under 'unsupv'
        it predicts the columns from themselves.
    k : int or list of int, optional
        The number of clusters, or several numbers. By default, 1 to 10.
    reduce : bool, default True
        Under 'sid', first drop the columns that have no holdout importance.
    ntree : int, default 500
        The number of trees.
    ntree_reduce : int, optional
        The number of trees for that importance. By default, 100 for each column.
    fast : bool, default False
        Grow each tree on a small subsample.
    x_no_sid : name or list of names, optional
        Under 'sid', columns that enter as they are, and in no product.
    use_sid_for_x : bool, default True
        Under 'sid', False predicts the products from the columns instead.
    x_only, y_only : name or list of names, optional
        Under 'unsupv', columns that are only predictors, and ones that are only targets.
    dist_sharpen : bool, default True
        Under 'sid' and 'unsupv', compare two rows by their distances to all the rows.
    na_action : {'na.omit', 'na.separate'}, default 'na.omit'
        Rows with missing values are left out with a warning, or those are a value of their own.
    seed, random_state
        As in :func:`rfsrc`.
    n_jobs : int, optional
        Threads for R. The default is one, since on more a tie can be broken either way.
    **options : optional
        ``mtry``, ``nodesize``, ``nodedepth``, ``nsplit`` and ``samptype``, as in :func:`rfsrc`.

    Returns
    -------
    Clustering

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> from sklearn.datasets import load_iris
    >>> flowers, species = load_iris(return_X_y=True, as_frame=True)
    >>> found = rf.sidClustering(flowers, k=3, ntree=100, seed=1)
    >>> bool(rf.sid_perf_metric(species, found.clustering)["normalized_measure"] < 0.5)
    True
    """
    given = among_r_arguments(locals())
    check_keywords("sidClustering", options, _TREE_OPTIONS)
    one_of("method", method, get_args(ClusteringMethod))
    one_of("na_action", na_action, NA_ACTIONS_WITHOUT_IMPUTING)
    training, _ = training_for(None, data, na_action, None)
    training = training.with_ascii_names(reserved=["classes"])
    n = training.table.n
    if n < 3 or len(training.table.varying) < 2:
        raise InputError("Clustering needs at least three rows, and two columns that vary.")
    settings = checked(given, scope_of(training))
    counts = settings.setdefault("k", np.arange(1.0, min(_MOST_CLUSTERS, n - 1) + 1))
    for name, reader in _METHOD_OF.items():
        if name in settings and method != reader:
            warn_of_no_effect(name, f"under method={method!r}, only under {reader!r}")
    _check_room(training, settings)
    found = _clustered(training, settings, options, r_seed(seed, random_state), n_jobs)

    used = training.used
    index = training.index
    clusters = pd.DataFrame(
        with_unused_rows(found["clustering"].reshape(n, -1), used),
        index,
        pd.Index(counts.astype(int), name="k"),
    ).astype(int if used.all() else "Int64")
    distances = with_unused_rows(with_unused_rows(found["dist"], used).T, used)
    is_one_count = k is not None and not isinstance(k, Iterable)
    return Clustering(
        clusters.iloc[:, 0].rename("cluster") if is_one_count else clusters,
        pd.DataFrame(distances, index, index),
    )


def sid_perf_metric(
    truth: Values, cluster: Values, mode: Literal["entropy", "gini"] = "entropy"
) -> pd.Series:
    """How mixed the true classes are within the clusters. At 0, each cluster has one class.

    Parameters
    ----------
    truth, cluster : array-like
        Each row's true class and its cluster. Rows that lack either are left out.
    mode : {'entropy', 'gini'}, default 'entropy'
        The measure of impurity. Entropy is in bits.

    Returns
    -------
    Series
        ``result`` is the mean impurity of the clusters, weighted by their sizes.
        ``normalized_measure`` is its share of the most that so many classes allow.
    """
    one_of("mode", mode, ("entropy", "gini"))
    if {np.asarray(labels, dtype=object).ndim for labels in (truth, cluster)} != {1}:
        raise InputError("truth and cluster need one label for each row. Take one value of k.")
    classes, _ = factorize(pd.Series(truth))
    clusters, _ = factorize(pd.Series(cluster))
    if len(classes) != len(clusters):
        raise InputError(f"truth has {len(classes):,} labels, and cluster has {len(clusters):,}.")
    known = (classes >= 0) & (clusters >= 0)
    if not known.any():
        raise InputError("No row has both a true class and a cluster.")
    arguments = {"truth": classes[known], "cluster": clusters[known], "mode": mode}
    found = call("plain_call", name="sid.perf.metric", options=arguments)
    return pd.Series({part: found[part][0] for part in ("result", "normalized_measure")}, name=mode)
