"""Variable importance (VIMP), and intervals for it."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import checked_keywords, flag, number, one_of, warn_of_no_effect, whole
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.forest import effort
from rfsrc_py.forest.model import Forest, as_forest
from rfsrc_py.forest.options import IMPORTANCE_TYPES, error_measure, threads_for_importance
from rfsrc_py.forest.results import importance_table

_INTERVALS = {"jackknife": "var.jk.sel.Z", "normal": "var.sel.Z", "nonparametric": "var.sel"}


def _with_error_rate(forest: Any, function: str) -> Forest:
    inner = as_forest(forest, function)
    if inner.err_rate is None:
        raise InputError(
            f"{function}() needs out-of-bag errors, and this forest was grown without "
            "them (perf_type='none', bootstrap='none' or sampling='exact')."
        )
    return inner


@checked_keywords
def vimp(
    forest: Any,
    xvar_names: Hashable | Iterable[Hashable] | None = None,
    *,
    importance: str = "anti",
    joint: bool = False,
    block_size: int = 10,
    perf_type: str | None = None,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Any:
    """How much the out-of-bag error rises when a feature is noised up.

    Parameters
    ----------
    forest : Forest
    xvar_names : name or list of names, optional
        The features to measure; all by default.
    importance : {'anti', 'permute', 'random'}
    joint : bool
        Noise them up together, and give one row, 'joint'.
    block_size : int
        The trees in each ensemble whose error is compared.
    perf_type : {'misclass', 'brier', 'gmean'}, optional
        The error of a classifier; by default the forest's own. G-mean, which RFQ and
        BRF use, has no value by class, so those columns are then NaN.
    seed, random_state : int, optional
        By default the forest's own, so that calls are repeatable.
    n_jobs : int, optional
        One thread by default, unless ``block_size`` is 1 or covers all the trees.
        With more, R's result varies from run to run.

    Returns
    -------
    DataFrame or Series
        R's ``vimp(...)$importance``: features by 'all' and each class, or a Series.
    """
    forest = _with_error_rate(forest, "vimp")
    r_name = {column.name: column.r_name for column in forest._schema.predictors}
    if xvar_names is None:
        names = list(r_name)
    elif isinstance(xvar_names, str) or not isinstance(xvar_names, Iterable):
        names = [xvar_names]
    else:
        names = list(dict.fromkeys(xvar_names))
    for name in names or [None]:
        if name not in r_name:
            raise InputError(f"{name!r} is not in the forest. {suggestion(name, r_name)}")
    seed = r_seed(seed, random_state, forest._seed)
    options = {
        "xvar.names": [r_name[name] for name in names],
        "importance": one_of("importance", importance, IMPORTANCE_TYPES),
        "joint": flag("joint", joint),
        "block.size": whole("block_size", block_size),
        "seed": -seed,
    }
    if perf_type is not None:
        options["perf.type"] = error_measure(perf_type, forest._schema, ("none",))
    threads = threads_for_importance(n_jobs, block_size, forest.ntree)
    job = effort.noising(forest._schema, forest.n, forest.ntree, len(names))
    values = long_call(
        job, "importance", seed=seed, threads=threads, forest=forest._handle, options=options
    )
    return importance_table(forest._schema, values, ["joint"] if joint else names)


@checked_keywords
def subsample(
    forest: Any,
    *,
    B: int = 100,
    subratio: float | None = None,
    stratify: bool = True,
    block_size: int = 1,
    importance: str | None = None,
    alpha: float = 0.05,
    interval: str = "jackknife",
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Confidence intervals for overall VIMP, from forests grown on subsamples.

    This is R's ``extract.subsample(subsample(forest, ...), alpha)``. R refuses forests
    with case weights, and so BRF, and those with ``ratio``.

    Parameters
    ----------
    forest : Forest
    B, subratio, stratify, block_size, importance
        As in R's ``subsample``. A forest grown with ``importance=`` keeps its own type
        and block size.
    alpha : float
        One minus the confidence level.
    interval : {'jackknife', 'normal', 'nonparametric'}
        R's ``var.jk.sel.Z``, ``var.sel.Z`` or ``var.sel``.
    seed, random_state, n_jobs
        As in :func:`vimp`.

    Returns
    -------
    DataFrame
        Features by ``importance``, ``lower``, ``upper``, ``pvalue`` and ``signif``.
    """
    forest = _with_error_rate(forest, "subsample")
    options: dict[str, Any] = {
        "B": whole("B", B, 2),
        "stratify": flag("stratify", stratify),
        "block.size": whole("block_size", block_size),
    }
    if subratio is not None:
        options["subratio"] = number("subratio", subratio, 1e-9, 1)
    if importance is not None:
        options["importance"] = one_of("importance", importance, IMPORTANCE_TYPES)
    if forest.importance is not None:
        why = "on a forest that was grown with importance, and keeps its own"
        if importance not in (None, *forest._field("forest", "importance")):
            warn_of_no_effect("importance", why)
        own = int(forest._field("block.size")[0])
        if block_size not in (1, own):
            warn_of_no_effect("block_size", why)
        block_size = own
    result = long_call(
        effort.subsampling(forest._schema, forest.n, forest.ntree, options),
        "subsample_importance",
        seed=r_seed(seed, random_state, forest._seed),
        threads=threads_for_importance(n_jobs, block_size, forest.ntree),
        forest=forest._handle,
        options=options,
        alpha=number("alpha", alpha, 1e-9, 0.999),
        interval=_INTERVALS[one_of("interval", interval, _INTERVALS)],
    )
    columns = {key: result[key] for key in ("importance", "lower", "upper", "pvalue")}
    features = label_index(forest.xvar_names, "feature")
    return pd.DataFrame(columns | {"signif": result["signif"] == 1}, features)
