"""Checking the arguments that grow a forest against each other, and against the table.

That includes those which R accepts silently, although they have no effect on this forest.
"""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from rfsrc_py.core.arguments import checked_int, warn_of_no_effect
from rfsrc_py.core.choices import DEFAULT_NSPLIT, DEFAULT_SAMPLE_SHARE, na_action_in_r
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.machine import thread_count
from rfsrc_py.forest.arguments.catalogue import Options, checked, for_r, wants_importance
from rfsrc_py.forest.arguments.checks import Scope
from rfsrc_py.forest.arguments.sample import sample_of
from rfsrc_py.table.imputation import require_enough_known, require_finite_means
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

_UNSAFE_WHEN_INEFFECTIVE = ("cause", "ytry", "yvar_wt", "sigma")  # R can crash on these
_DEFAULT_NTREES = (500, 3000)  # of rfsrc and imbalanced


def _ineffective(options: Options, schema: Schema) -> Iterator[tuple[list[str], str]]:
    """Arguments, and why they would have no effect."""
    if schema.family != "surv":
        yield ["ntime"], "without a survival target"
    if not schema.has_competing_risks:
        yield ["cause"], "without competing risks"
    if schema.family != "multi":
        yield ["yvar_wt"], "without several targets"
    if schema.family not in ("multi", "unsupv"):
        yield ["ytry"], "without several targets"
    if not options.get("splitrule", "").startswith("mahal"):
        yield ["sigma"], "without splitrule='mahalanobis'"
    if schema.family == "unsupv":
        yield ["importance", "perf_type", "block_size"], "without a target"
    if schema.na_action != "na.impute":
        yield ["nimpute"], "without na_action='na.impute'"
    if options.get("splitrule") == "random":
        yield ["mtry", "split_wt", "cause"], "under splitrule='random'"
        if options.get("nsplit") != DEFAULT_NSPLIT:  # which the estimators always pass
            yield ["nsplit"], "under splitrule='random'"
    if options.get("bootstrap") == "none":
        why = "with no bootstrap: no row is out of bag"
        yield ["importance", "perf_type"], why
        if options.get("proximity") == "oob":
            yield ["proximity"], why


def without_ineffective(options: Options, schema: Schema) -> Options:
    """Warn of each such argument once, and leave out those that are unsafe."""
    given = {
        name
        for name, value in options.items()
        if value is not False and not (isinstance(value, str) and value == "none")
    }
    kept = dict(options)
    for names, why in _ineffective(options, schema):
        for name in [name for name in names if name in given]:
            given.remove(name)
            warn_of_no_effect(name, why)
            if name in _UNSAFE_WHEN_INEFFECTIVE:
                del kept[name]
    return cast(Options, kept)


def _check_sampling(options: Options, n: int) -> None:
    """Refuse what R would ignore, and what would crash it."""
    given = {name for name, value in options.items() if value is not False}
    if options.get("method") == "brf":
        decider = "method='brf'"
        clash = {"ratio", "fast", "case_wt", "samptype", "sampsize"}
        clash |= {"samp", "bootstrap"}
    elif "ratio" in given:
        decider = "ratio"
        clash = {"case_wt", "sampsize", "samptype", "samp", "bootstrap", "fast"}
    elif "samp" in given:
        decider = "samp"
        clash = {"case_wt", "sampsize", "samptype", "fast"}
    elif options.get("bootstrap") == "none":
        decider = "bootstrap='none'"
        clash = {"case_wt", "sampsize", "samptype"}
    else:
        decider = ""
        clash = set()
    if given & clash:
        raise InputError(f"{decider} decides how rows are sampled; leave out {min(given & clash)}.")
    if ("samp" in given) != (options.get("bootstrap") == "by.user"):
        raise InputError("samp and bootstrap='by.user' must be given together.")
    if "samp" in given:
        sizes = options["samp"].sum(axis=0)
        if np.any(options["samp"] % 1) or sizes.min() != sizes.max() or not sizes.min():
            raise InputError("samp must hold whole counts, with one total for all trees.")
        if options["ntree"] not in (len(sizes), *_DEFAULT_NTREES):
            warn_of_no_effect("ntree", f"beside samp, which has {counted(len(sizes), 'tree')}")
        options["ntree"] = len(sizes)
    if options.get("samptype", "swor") == "swor":
        available = np.count_nonzero(options["case_wt"]) if "case_wt" in given else n
        wanted = round(options.get("sampsize", DEFAULT_SAMPLE_SHARE * n))
        if wanted > available:
            raise InputError(
                f"Each tree draws {wanted:,} rows without replacement, and only "
                f"{available:,} can be drawn. Lower sampsize, or use samptype='swr'."
            )


def check_imputable(options: Options, training: Training) -> None:
    ntree = options["ntree"]
    if options.get("nimpute", 1) > 1:
        require_finite_means(training)
    if "samp" in options:
        for counts in options["samp"].T:
            require_enough_known(training, 1, counts.sum(), counts, replacing=True)
    elif options.get("method") == "brf" or "ratio" in options:
        require_enough_known(training, ntree, *training.table.balanced_sample(), replacing=True)
    elif options.get("bootstrap") != "none":
        require_enough_known(training, ntree, *sample_of(training.table, options))


def scope_of(training: Training) -> Scope:
    return Scope(training.schema, training.index, training.used)


def growing_options(given: Mapping[str, object], training: Training) -> Options:
    """The user's arguments, each checked on its own and then beside the others."""
    options = checked(given, scope_of(training))
    options["ntree"] = checked_int("ntree", given["ntree"])  # which may not be None
    if options.get("perf_type") == "none" and wants_importance(options):
        raise InputError("importance needs an error rate; leave out perf_type='none'.")
    _check_sampling(options, training.table.n)
    options = without_ineffective(options, training.schema)
    if training.schema.na_action == "na.impute":
        check_imputable(options, training)
    if options.get("fast"):
        options.setdefault("forest", True)
    return options


def for_growing(options: Options, training: Training, seed: int) -> dict[str, object]:
    """All that R is given beside the table."""
    return for_r(options, na_action=na_action_in_r(training.schema.na_action), seed=-seed)


def repeatable_threads(n_jobs: int | None) -> int:
    """One thread, unless the user asks for more. It is for calls whose result can depend on the
    order in which threads finish."""
    return 1 if n_jobs is None else thread_count(n_jobs)


def threads_for_importance(n_jobs: int | None, block_size: int | None, ntree: int) -> int:
    """R fills blocks of trees in the order that threads finish them, which changes
    importance from run to run. One thread is repeatable, so it is the default then."""
    in_blocks = block_size is not None and 1 < block_size < ntree
    return repeatable_threads(n_jobs) if in_blocks else thread_count(n_jobs)


def threads_for_blocks(n_jobs: int | None, options: Options, usual: int | None, ntree: int) -> int:
    """The same for a fit or a prediction, whose error curve also follows that order. ``usual`` is
    R's block size where importance is wanted."""
    if wants_importance(options):
        return threads_for_importance(n_jobs, options.get("block_size", usual), ntree)
    has_curve = options.get("block_size", ntree) < ntree
    return repeatable_threads(n_jobs) if has_curve else thread_count(n_jobs)
