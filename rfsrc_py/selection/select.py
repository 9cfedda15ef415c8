"""``select``: from a table to the features worth keeping."""

import platform
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py import __version__
from rfsrc_py.core.arguments import checked_keywords, one_of
from rfsrc_py.core.errors import warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import entropy
from rfsrc_py.core.storage import PathLike
from rfsrc_py.depth.summary import RECIPES, Summary
from rfsrc_py.selection.backends import Backend
from rfsrc_py.selection.checkpoint import Checkpoint
from rfsrc_py.selection.growth import close_calls, grow_fixed, grow_until_settled, plan_batches
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.rules import all_rules
from rfsrc_py.selection.runner import Runner
from rfsrc_py.selection.settings import Settings
from rfsrc_py.selection.study import Decision, Ranking, Study
from rfsrc_py.selection.tasks import Task, batch_size, engine_versions, require_room_for_a_batch
from rfsrc_py.table.frames import with_target
from rfsrc_py.table.imputation import require_enough_known
from rfsrc_py.table.targets import require_two_classes
from rfsrc_py.table.training import Training, prepare


@checked_keywords
def select(
    data: Any,
    target: Any,
    *,
    method: str = "rfq",
    ntree: int | str | None = None,
    rule: str = "validated",
    random_state: Any = None,
    repeats: int = 1,
    tolerance: float = 0.01,
    fdr: float = 0.05,
    mtry: float | None = None,
    nodesize: int = 1,
    nodedepth: int | None = None,
    splitrule: str = "gini",
    nsplit: int = 10,
    na_action: str = "na.separate",
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank features by minimal depth in a random forest, and choose which to keep.

    Parameters
    ----------
    data : DataFrame, array or polars frame
        Text and categorical columns need no encoding.
    target : column name or array-like
        The classes. Values given apart are matched to the rows by position.
    method : {'rfq', 'brf', 'standard'}
        How trees sample rows. 'rfq' and 'standard' grow the same trees; only
        'standard' takes more than two classes.
    ntree : int or 'auto', optional
        Trees in the ranking forest: 500 by default, or 48 under 'calibrated', whose
        test grows its own. 'auto' stops when more would be unlikely to matter.
    rule : {'validated', 'calibrated', 'standard', 'adjusted', 'legacy', 'published'}
        'validated' finds a small set that predicts as well as all the features.
        'calibrated' finds every relevant feature. The rest are fixed thresholds.
    random_state : int, NumPy generator or None
        With the data and the settings, all that the result depends on.
    repeats : int
        Independent forests to average. Gives each feature's selection frequency.
    tolerance : float
        The G-mean that 'validated' may give up for a smaller subset.
    fdr : float
        The false discovery rate of 'calibrated'.
    mtry, nodesize, nodedepth, splitrule, nsplit
        As in R's ``rfsrc``, for the ranking forest. ``mtry`` defaults to p/3.
    na_action : {'na.separate', 'na.impute', 'na.omit'}
        Missing predictors are a value of their own, are imputed by R, or lose their
        rows. A row without a target is always left out, with a warning.
    n_jobs : int, optional
        Threads for R. The default is every core.
    checkpoint : path, optional
        A file that records finished work, so that the same call can resume.
    progress : bool, optional
        By default there is a bar in a terminal or a notebook.

    Returns
    -------
    Selection

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, informative = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                           random_state=0)
    >>> result = rf.select(data, "Class", ntree=100, random_state=0)
    >>> sorted(result.selected[:2])
    ['TwoFactor1', 'TwoFactor2']
    """
    rules = all_rules()
    rule_type = rules[one_of("rule", rule, rules)]
    thread_count(n_jobs)
    frame, name = with_target(data, target)
    training = prepare(frame, [name], None, na_action, "class")
    journal = None if checkpoint is None else Checkpoint(checkpoint)
    if random_state is None and journal and journal.header:
        random_state = journal.header["settings"]["random_state"]
    settings = Settings.checked(
        training.table.p,
        method=method,
        rule=rule,
        ntree=rule_type.default_ntree if ntree is None else ntree,
        repeats=repeats,
        mtry=mtry,
        nodesize=nodesize,
        nodedepth=nodedepth,
        splitrule=splitrule,
        nsplit=nsplit,
        na_action=na_action,
        tolerance=tolerance,
        fdr=fdr,
        random_state=entropy(random_state),
    )
    if method != "standard":
        advice = "method='standard' takes any number."
        require_two_classes(training.schema.targets[0], f"method={method!r}", advice)

    runner = Runner(Backend(training.table, n_jobs), progress)
    study = Study(training.table, settings, runner)
    chooser, plan = rule_type(study), plan_batches(study)
    most = sum(ntree for _, ntree in plan[0])
    require_enough_known(training, most, 0.632 * training.table.n)
    if method == "brf" or rule_type.grows_balanced_trees:
        require_enough_known(training, most, *training.table.balanced_sample(), replacing=True)
    if not runner.backend.is_remote:
        require_room_for_a_batch(training.table)
    [versions] = runner.run([Task(engine_versions, {}, 0)])
    if journal:
        engine = {"randomForestSRC": versions["randomForestSRC"]}
        journal.begin(training.table.fingerprint(), vars(settings) | engine)
        runner.checkpoint = journal

    if settings.ntree == "auto":
        grown = [grow_until_settled(study, b, chooser, i) for i, b in enumerate(plan)]
        runs, votes = [run for run, _ in grown], [vote for _, vote in grown]
    else:
        runs = grow_fixed(study, plan)
        votes = [chooser.decide(Ranking([run]), i) for i, run in enumerate(runs)]
    ranking = Ranking(runs)
    decision = votes[0] if len(runs) == 1 else chooser.decide(ranking, len(runs))
    if not decision.keep.any():
        warn(f"No feature was selected. {decision.reason}")

    size = batch_size(training.table.n)
    return _result(
        training,
        settings,
        ranking,
        decision,
        table=_table(training, settings, ranking, decision, votes),
        runs=_runs(runs, votes),
        batches=[b[: -(-run.ntree // size)] for b, run in zip(plan, runs)],
        versions={"rfsrc_py": __version__, "Python": platform.python_version()} | versions,
    )


def _table(
    training: Training,
    settings: Settings,
    ranking: Ranking,
    decision: Decision,
    votes: list[Decision],
) -> pd.DataFrame:
    columns: dict[str, Any] = {"depth": ranking.depth, "se": ranking.se}
    columns |= {rule: ranking.kept_by(rule) for rule in RECIPES}
    columns |= {settings.rule: decision.keep, **decision.columns}
    columns |= {"selected": decision.keep, "close_call": close_calls(ranking, decision)}
    if len(votes) > 1:
        columns["frequency"] = np.mean([vote.keep for vote in votes], axis=0)
    features = label_index(training.schema.names, "feature")
    return pd.DataFrame(columns, features).iloc[ranking.order]


def _runs(runs: list[Summary], votes: list[Decision]) -> pd.DataFrame:
    rows = []
    for run, vote in zip(runs, votes):
        thresholds = run.thresholds
        kept = {f"{k}_kept": int((run.depth <= t).sum()) for k, t in thresholds.items()}
        rows.append({"ntree": run.ntree, "kept": int(vote.keep.sum())} | thresholds | kept)
    return pd.DataFrame(rows).rename_axis("run")


def _result(
    training: Training, settings: Settings, ranking: Ranking, decision: Decision, **rest: Any
) -> Selection:
    target, summary = training.schema.targets[0], ranking.summary
    counts = map(int, np.bincount(training.table.classes))
    histogram = pd.DataFrame(summary.histogram[ranking.order], rest["table"].index)
    return Selection(
        target=target.name,
        class_counts=dict(zip(target.levels, counts)),
        threshold=decision.threshold,
        thresholds=ranking.thresholds,
        published_range=ranking.published_range,
        reason=decision.reason,
        notes=list(training.notes),
        depth_counts=histogram.rename_axis(columns="depth"),
        mean_splits=list(map(float, summary.mean_levels()[0, :-1])),
        settings=dict(vars(settings)),
        **rest,
    )
