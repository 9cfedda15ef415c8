"""From a rule's decision, by column number, to a Selection, by name."""

import math

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Array
from rfsrc_py.core.labels import label_index
from rfsrc_py.depth.summary import THRESHOLD_RULES, Summary
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.running.batches import batch_size
from rfsrc_py.selection.choosing import Choice, close_calls
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.ranking import Ranking, RankingForest
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.rules.base import Decision, Rule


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


def assemble(
    rule: Rule,
    forest: RankingForest,
    choice: Choice,
    performance: Performance,
    notes: list[str],
    versions: dict[str, str],
) -> Selection:
    plan, runs, votes, decision = choice
    dataset = rule.dataset
    ranking = Ranking(runs)
    target = dataset.schema.targets[0]
    summary = ranking.summary
    counts = list(map(int, np.bincount(dataset.table.classes))) if target.levels else []
    table = _table(rule, ranking, decision, votes)
    histogram = pd.DataFrame(summary.histogram[ranking.order], table.index)
    stability = (
        np.empty(0) if performance.stability is None else performance.stability[ranking.order]
    )
    size = batch_size(forest.table.n)
    return Selection(
        table=table,
        target=target.name,
        family=dataset.table.family,
        positive=rule.dataset.target.positive_label,
        loss=rule.dataset.target.loss,
        n=dataset.n,
        class_counts=dict(zip(target.levels, counts)),
        threshold=decision.threshold,
        thresholds=ranking.thresholds,
        published_range=ranking.published_range,
        reason=decision.reason + _cost_of_budget(performance),
        reasons=pd.Series([decision.why[i] for i in ranking.order], table.index, name="reason"),
        subsets=decision.subsets,
        runs=_runs(runs, votes),
        depth_counts=histogram.rename_axis(columns="depth"),
        mean_splits=list(map(float, summary.mean_levels()[0, :-1])),
        performance=performance.table,
        held_out=performance.held_out,
        estimate=performance.estimate,
        stability=pd.Series(stability, table.index[: len(stability)], float, "stability"),
        curve=performance.curve,
        periods=performance.periods,
        cuts=performance.cuts,
        precision_recall=performance.precision_recall,
        calibration=performance.calibration,
        notes=notes,
        settings=rule.options.as_settings(),
        batches=[batches[: math.ceil(run.ntree / size)] for batches, run in zip(plan, runs)],
        versions=versions,
    )
