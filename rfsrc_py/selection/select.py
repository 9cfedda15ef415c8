"""``select``: from a table to the features worth keeping."""

import math
import platform
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py import __version__
from rfsrc_py.core.arrays import Array
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.depth.summary import THRESHOLD_RULES, Summary
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.runner import Runner
from rfsrc_py.selection import resuming
from rfsrc_py.selection.arguments import group_names, read_for_selecting, settled
from rfsrc_py.selection.checks.cautions import cautions
from rfsrc_py.selection.checks.drift import drift_notes
from rfsrc_py.selection.choosing import Choice, choose, close_calls
from rfsrc_py.selection.data import GivenValues
from rfsrc_py.selection.estimate import estimate_performance
from rfsrc_py.selection.options import SelectOptions, with_a_keyword_for_each
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.ranking import Ranking, RankingForest
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.rules.base import Decision, Rule, rule_named
from rfsrc_py.selection.tree_tasks import require_room_for_a_batch
from rfsrc_py.table.frames import (
    IMPUTED_FROM,
    NameOrValues,
    TableLike,
    as_frame,
    columns_of,
    split_survival,
    warn_if_misaligned,
)
from rfsrc_py.table.spelling import Spelling


def _table(rule: Rule, ranking: Ranking, decision: Decision, votes: list[Decision]) -> pd.DataFrame:
    """``Selection.table``: a row for each feature, the shallowest first."""
    columns: dict[str, Array] = {"depth": ranking.depth, "se": ranking.se}
    columns |= {name: ranking.kept_by(name) for name in THRESHOLD_RULES}
    columns.setdefault(rule.options.rule, decision.keep)
    close = close_calls(ranking, decision) if decision.close is None else decision.close
    columns |= decision.columns | {"selected": decision.keep, "close_call": close}
    if len(votes) > 1:
        columns["frequency"] = np.mean([vote.keep for vote in votes], axis=0)
    features = label_index(rule.dataset.names, "feature")
    return pd.DataFrame(columns, features).iloc[ranking.order]


def _runs(runs: list[Summary], votes: list[Decision]) -> pd.DataFrame:
    rows = []
    for run, vote in zip(runs, votes):
        thresholds = run.thresholds
        kept = {f"{k}_kept": int((run.depth <= t).sum()) for k, t in thresholds.items()}
        rows.append({"ntree": run.ntree, "kept": int(vote.keep.sum())} | thresholds | kept)
    return pd.DataFrame(rows).rename_axis("run")


def _cost_of_budget(performance: Performance) -> str:
    """A sentence to follow the one on what was cut, if the cost was measured."""
    if math.isnan(cost := performance.cost_of_budget):
        return ""
    score = SCORE_NAMES[performance.table.index[0]]
    judge = "for the quick model" if performance.estimate == "none" else "on new rows"
    if round(cost, 3) <= 0:
        return f" That costs no {score} {judge}."
    return f" That costs about {cost:.3f} of {score} {judge}."


def _assembled(
    rule: Rule, choice: Choice, performance: Performance, notes: list[str], versions: dict[str, str]
) -> Selection:
    batches, ranking, votes, decision = choice
    dataset = rule.dataset
    target = dataset.target
    summary = ranking.summary
    table = _table(rule, ranking, decision, votes)
    histogram = pd.DataFrame(summary.histogram[ranking.order], table.index)
    stability = (
        np.empty(0) if performance.stability is None else performance.stability[ranking.order]
    )
    return Selection(
        table=table,
        target=target.name,
        family=target.family,
        positive=target.positive_label,
        loss=target.loss,
        n=dataset.n,
        class_counts=dict(zip(target.levels, np.bincount(dataset.strata).tolist())),
        threshold=decision.threshold,
        thresholds=ranking.thresholds,
        published_range=ranking.published_range,
        reason=decision.reason + _cost_of_budget(performance),
        reasons=pd.Series([decision.why[i] for i in ranking.order], table.index, name="reason"),
        subsets=decision.subsets,
        runs=_runs(ranking.runs, votes),
        depth_counts=histogram.rename_axis(columns="depth"),
        mean_splits=list(map(float, summary.mean_levels()[0, :-1])),
        performance=performance.table,
        held_out=performance.held_out,
        estimate=performance.estimate,
        stability=pd.Series(stability, table.index[: len(stability)], float, "stability"),
        curve=performance.curve,
        _threshold_scores=performance.threshold_scores,
        periods=performance.periods,
        cuts=performance.cuts,
        precision_recall=performance.precision_recall,
        calibration=performance.calibration,
        notes=notes,
        settings=rule.options.as_settings(),
        batches=batches,
        versions=versions,
    )


@with_a_keyword_for_each(SelectOptions)
def select(data: TableLike, target: NameOrValues, options: SelectOptions) -> Selection:
    """Select the features worth keeping, and rank them all by minimal depth.

    Parameters
    ----------
    data : DataFrame, array or polars frame
        Text and categorical columns need no encoding.
    target : column name or array-like
        Classes, a quantity, or with ``event`` a survival time; or scikit-survival's array of
        events and times. Values given apart, here and below, are matched to the rows by position,
        with a warning if they have another index than the table.
    {options}

    Returns
    -------
    Selection

    Notes
    -----
    Groups and weights may not be missing, and there must be six groups or more. Rows whose weight
    is zero are left out, with a note. The ranking forest takes no weights, so its rows are repeated
    or skipped in proportion to theirs.

    A weighted row is one row of evidence, except in a table of counts. There no two rows are alike,
    but most rows of the rarest outcome share their features with another row. Such a table is
    written out into its cases, up to 300,000 of them. If its weights are not in the ratios of whole
    numbers, rows with the same features stay on one side of every split instead.

    Under 'validated', ``max_features`` takes the first features of one order, which starts with
    ``keep``, and ``min_features`` stops the elimination early. Under any other rule, features are
    added or removed in order of depth. A group of columns is never split. One that does not fit
    ``max_features`` is passed over, and one can leave the size short of ``min_features``.

    Under 'na.impute', the subsamples of the two main rules are filled with random known values, as
    R does at a tree's root. A class of under 10 rows that is at most a tenth of the second largest
    is left out of them, and named in a note.

    The subsamples balance the classes; or the rows with and without an event; or, if half of a
    quantity is one value such as 0, that value and the rest. A quantity's long tail is compressed,
    so ``worth`` and ``subsets`` are not on its own scale.

    Rows also repeat by nature. So a stratum's repeats are taken for copies only if there are five
    times as many equal pairs as shuffled columns and the other strata give, and the repeated rows
    do not have commoner values than the rest. Copies count once in the selection, and stay on their
    original's side of every split. They are taken for an oversampler's if their share of a stratum
    is 25 points above that in the largest. The model then leaves them out too.

    These are the checks behind the result's notes:

    - **A possible leak:** one feature, or its being missing, explains 90% of the target's variance.
      Or it marks out a fifth of a class, and 97% of the rows that it marks are of that class.
    - **Nearly identical rows:** rows lie in tight clusters that share their outcome. This misses
      clusters of over 100 rows, and customers whose rows differ in several columns.
    - **One heavy weight:** a row has a quarter of its stratum's weight, and ten times its mean.
    - **SMOTE-like rows:** many rows of one class lie on straight lines between their neighbours.
      This misses rows that were rounded.

    Under 'validated', a feature is too close to call if it was dropped at some cost, would go under
    twice the tolerance, or is decided the other way by the screen's trees. Under a budget, the two
    on either side of the cut take the place of the first two kinds.

    The audit of a fixed threshold gives its quick model a stage for every 50,000 cells of the
    table, from one to six. It says that a feature which was left out clearly adds if, beside those
    that were kept, it explains 1% of what all the features do, with a p-value of at most 0.01. That
    is family-wise unless the feature passed the test alone. A near copy of a kept feature is not
    named, but two that are named may stand in for each other.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, informative = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                           random_state=0)
    >>> result = rf.select(data, "Class", estimate=False, random_state=0)
    >>> {"TwoFactor1", "TwoFactor2"} <= set(result.selected)
    True
    """
    journal = None if options.checkpoint is None else Checkpoint(options.checkpoint)
    begun = journal.header if journal else {}
    rule_type = rule_named(options.rule)
    target, event = split_survival(target, options.event)
    given = resuming.as_begun(replace(options, event=event).checked(), begun)
    frame = as_frame(data)
    dataset = read_for_selecting(frame, target, given, resuming.expands_counts(begun))
    notes = warn_if_misaligned(data, {"target": target} | given.roles)
    if str(dataset.target.name) in getattr(data, "attrs", {}).get(IMPUTED_FROM, ()):
        notes.append(
            f"This table's gaps were filled with the help of the target {dataset.target.name!r}, "
            "so the scores are optimistic. Give the table with its gaps, or impute without it."
        )
        warn(notes[-1])
    options = settled(given, frame, dataset, rule_type.draws_rows)
    try:
        forest = RankingForest(dataset, options)
    except InputError:
        if options.ranking_rows == given.ranking_rows:
            raise
        options = replace(options, ranking_rows=None)  # the default sample had too few known values
        forest = RankingForest(dataset, options)
    with Runner.on(forest.table, options.n_jobs, options.progress) as runner:
        result = _run(rule_type(dataset, options, runner), forest, journal)
    given_values = GivenValues.of(
        columns_of(frame, result.selected),
        given.roles,
        group_names(given.column_groups, dataset.names),
    )._replace(spelling=Spelling.of(data))
    return replace(result, notes=notes + result.notes, _given=given_values)


def _performance(
    rule: Rule, decision: Decision, wants_estimate: bool, notes: list[str]
) -> Performance:
    if wants_estimate and decision.keep.any():
        try:
            return estimate_performance(rule, decision)
        except InputError as error:
            notes.append(f"There is no estimate for new rows. {error}")
    return rule.assess(decision)


def _run(rule: Rule, forest: RankingForest, journal: Checkpoint | None) -> Selection:
    """Check the table for traps, select, estimate the score, and put the result together."""
    dataset = rule.dataset
    runner = rule.runner
    asked = rule.options.estimate
    wants_estimate = (rule.draws_rows or bool(dataset.time)) if asked is None else asked
    plan = forest.plan(runner)
    if not runner.backend.is_remote:
        require_room_for_a_batch(forest.table)
    versions = resuming.begin(runner, journal, dataset, rule.options)
    notes = [*cautions(dataset, rule.draws_rows), *dataset.notes, *forest.notes()]
    if journal:
        draws_rows = rule.draws_rows or wants_estimate
        notes += resuming.notes_on_an_older_checkpoint(
            journal.header, bool(forest.cures), draws_rows
        )
    choice = choose(rule, forest, plan)
    choice = choice._replace(decision=rule.described(choice.decision, choice.ranking))
    notes += [*choice.decision.notes, *drift_notes(dataset, choice.decision.keep)]
    performance = _performance(rule, choice.decision, wants_estimate, notes)
    versions = {"rfsrc_py": __version__, "Python": platform.python_version()} | versions
    return _assembled(rule, choice, performance, notes, versions)
