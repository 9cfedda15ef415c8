"""The ψ threshold, widened only as far as out-of-bag prediction needs."""

import math
from typing import NamedTuple, Unpack

import numpy as np
from scipy.stats import rankdata

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import counted
from rfsrc_py.running.tasks import Task
from rfsrc_py.selection.first_release.votes import (
    SUBSETS_STREAM,
    SmallForest,
    out_of_bag_votes,
    small_forest,
)
from rfsrc_py.selection.study import Decision, Ranking, Rule, Study
from rfsrc_py.table.encoded import RTable

# Standard errors by which the full set's AUC must beat a half to count as signal.
_SIGNAL = 3.0


class Score(NamedTuple):
    gmean: float
    signal: float


def _auc_in_standard_errors(is_class: Mask, votes: Floats) -> float:
    """Mann-Whitney's statistic, standardised, with ties given their mean rank."""
    ranks = rankdata(votes)
    n, members = len(votes), int(is_class.sum())
    spread = ranks.std() * math.sqrt(members * (n - members) / (n - 1))
    return float((ranks[is_class] - ranks.mean()).sum() / spread) if spread else 0.0


def score_subset(
    table: RTable, threads: int, columns: list[int], **forest: Unpack[SmallForest]
) -> list[float]:
    """Task: how well a small forest predicts from these columns, out of bag."""
    votes = out_of_bag_votes(table.only(columns), threads, **forest)
    truth, counts = table.classes, np.bincount(table.classes)
    # The class that most exceeds its frequency wins, the rarer one on a tie: RFQ.
    rarest_first = np.argsort(counts, kind="stable")
    lift = np.round(votes * table.n / counts, 8)[:, rarest_first]
    recalls = np.bincount(truth, rarest_first[lift.argmax(axis=1)] == truth) / counts
    signal = max(_auc_in_standard_errors(truth == k, votes[:, k]) for k in range(len(counts)))
    return [float(np.prod(recalls ** (1 / len(counts)))), signal]


class Validated(Rule):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        # One seed for all subsets: they are compared on the same out-of-bag rows.
        self._forest = small_forest(study, SUBSETS_STREAM)
        self._ntree = sum(ntree for _, ntree in self._forest["batches"])
        self._known: dict[tuple[int, ...], Score] = {}

    def _scores(self, order: Ints, sizes: set[int]) -> dict[int, Score]:
        """The scores of the top k features, for each k."""
        subsets = {k: tuple(sorted(map(int, order[:k]))) for k in sorted(sizes)}
        new = [subset for subset in subsets.values() if subset not in self._known]
        tasks = [
            Task(score_subset, {"columns": list(subset), **self._forest}, self._ntree)
            for subset in new
        ]
        for result, subset in zip(self.study.runner.run(tasks), new):
            self._known[subset] = Score(*result)
        return {k: self._known[subset] for k, subset in subsets.items()}

    def _has_signal(self, scores: dict[int, Score]) -> bool:
        """The ranking picked the smaller subsets on these same rows, so they must
        clear a bar raised by what the best of p gains by chance."""
        p = self.study.table.p
        raised = _SIGNAL + math.sqrt(2 * math.log(p))
        return any(s.signal >= (raised if k < p else _SIGNAL) for k, s in scores.items())

    def _search(self, ranking: Ranking) -> tuple[int, dict[int, Score]]:
        """The smallest passing subset's size (0 without signal), and all scores."""
        # A cut cannot separate features of equal depth.
        cuts = list(map(int, np.cumsum(np.unique(ranking.depth, return_counts=True)[1])))
        start = max(int(ranking.kept_by("adjusted").sum()), cuts[0])
        anchors = {int(ranking.kept_by(rule).sum()) for rule in ranking.thresholds}
        scores = self._scores(ranking.order, (anchors | {start, cuts[-1]}) - {0})
        if not self._has_signal(scores):
            return 0, scores
        while True:
            bar = max(s.gmean for s in scores.values()) - self.study.settings.tolerance
            passing = [k for k, s in scores.items() if s.gmean >= bar]
            high = min((k for k in passing if k >= start), default=start)
            low = max((k for k in scores if start <= k < high), default=high)
            between = [k for k in cuts if low < k < high]
            if not between:
                return high, scores
            scores |= self._scores(ranking.order, {between[(len(between) - 1) // 2]})

    def decide(self, ranking: Ranking, run: int) -> Decision:
        p = self.study.table.p
        with self.study.runner.stage("Validating", self._ntree * (4 + p.bit_length())):
            size, scores = self._search(ranking)
        gmean = np.full(p, math.nan)
        for k, score in scores.items():
            gmean[ranking.order[k - 1]] = score.gmean
        if not size:
            reason = (
                "Nothing predicts the target better than chance (out-of-bag G-mean "
                f"{scores[p].gmean:.3f} with all features), so the ranking is noise."
            )
            return Decision(np.zeros(p, bool), math.nan, reason, columns={"gmean": gmean})
        depths = ranking.depth[ranking.order]
        threshold = float(np.fmax(depths[size - 1], ranking.thresholds["adjusted"]))
        boundary = float(depths[size - 1 : size + 1].mean()) if size < p else math.nan
        reason = self._explain(ranking, size, threshold, scores)
        keep = ranking.depth <= threshold
        return Decision(keep, threshold, reason, (boundary, boundary), {"gmean": gmean})

    def _explain(
        self, ranking: Ranking, size: int, threshold: float, scores: dict[int, Score]
    ) -> str:
        adjusted = ranking.thresholds["adjusted"]
        alone = int(ranking.kept_by("adjusted").sum())
        if math.isnan(adjusted):
            text = "The ψ threshold is undefined here (p* ≤ 1), so the cut was set at"
        else:
            kept = counted(alone, "feature") if alone else "nothing"
            text = f"The ψ threshold ({adjusted:.3f}) alone keeps {kept}"
            text += f" (G-mean {scores[alone].gmean:.3f})" if alone else ""
            widened = f"was widened by {counted(size - alone, 'feature')} to"
            text += f", so the cut {'stays at' if size == alone else widened}"
        best = max(score.gmean for score in scores.values())
        return (
            f"{text} depth {threshold:.3f}: the top {size} reach an out-of-bag G-mean "
            f"of {scores[size].gmean:.3f}, against {best:.3f} for the best subset "
            f"tried and {scores[self.study.table.p].gmean:.3f} for all features "
            f"(tolerance {self.study.settings.tolerance:g})."
        )
