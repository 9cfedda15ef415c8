"""A test of each feature's depth against its own shuffled copies, with FDR control."""

import math
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.running.tasks import Task, TreeOptions
from rfsrc_py.selection.first_release.votes import (
    RESIDUALS_STREAM,
    SHUFFLES_STREAM,
    SmallForest,
    out_of_bag_votes,
    small_forest,
)
from rfsrc_py.selection.shadows import kinds_of, p_values
from rfsrc_py.selection.study import Decision, Ranking, Rule
from rfsrc_py.selection.tree_tasks import (
    DepthMoments,
    balanced_sampling,
    batch_size,
    grow_profile,
    split_into_batches,
)
from rfsrc_py.table.encoded import RTable


class Round(NamedTuple):
    """One test of the features that are still undecided."""

    share: float  # of the error rate; the shares add up to 1
    nodedepth: int
    shuffles: int
    ntree: int  # for each shuffle
    on_residuals: bool


# Deep trees find the strong features. With those set aside, shallow trees let
# weak features reach the root. The last round samples the rows that the features found
# so far predict badly, which takes their share of the noise away.
ROUNDS = (Round(0.15, 8, 8, 24, False), Round(0.15, 3, 8, 48, False), Round(0.70, 3, 16, 72, True))
_LEAST_SHADOWS = 20  # in each shuffle, so that their spread can be estimated


def shadow_depths(
    table: RTable,
    threads: int,
    columns: list[int],
    seed: int,
    weights: list[float] | None,
    options: TreeOptions,
) -> DepthMoments:
    """Task: grow balanced trees on features and fresh shadows of them. Returns the
    mean and variance of depth over the trees: a row of features, then of shadows."""
    rng, real = np.random.default_rng(seed), table.only(columns).predictors
    copies = math.ceil(_LEAST_SHADOWS / len(real))
    mixed = [*real, *(c.take(rng.permutation(table.n)) for c in real * copies)]
    # R settles equally good splits by position, which must not favour either side.
    order = rng.permutation(len(mixed))
    target = replace(table.targets[0], name="y")
    grown = RTable((target,), tuple(replace(mixed[i], name=f"x{i}") for i in order))
    sampling = balanced_sampling(table, None if weights is None else np.array(weights))
    options = options | sampling | {"mtry": round(len(mixed) / 3), "nsplit": 2}
    sizes = split_into_batches(options["ntree"], 3 * batch_size(table.n))
    seeds = map(int, rng.integers(1, 2**31, len(sizes)))
    profiles = [
        grow_profile(grown, threads, s, options | {"ntree": m}) for s, m in zip(seeds, sizes)
    ]
    depths = np.concatenate([profile.depths for profile in profiles])
    depths = depths[:, np.argsort(order)].reshape(-1, copies + 1, len(real))
    return {"mean": depths.mean(0).tolist(), "variance": depths.var(0, ddof=1).tolist()}


def residual_weights(
    table: RTable, threads: int, columns: list[int], **forest: Unpack[SmallForest]
) -> list[float]:
    """Task: for each row, the out-of-bag probability of the classes it is not in."""
    votes = out_of_bag_votes(table.only(columns), threads, **forest)
    missed = 1 - votes[np.arange(table.n), table.classes]
    # A floor keeps every row in play where the fit is all but perfect.
    missed += 0.02 * table.balanced_sample()[1]
    balanced = missed / np.bincount(table.classes, missed)[table.classes]
    return list(np.round(balanced / balanced.max(), 6).tolist())


class Calibrated(Rule):
    # The ranking forest only orders the result here; the test grows its own trees.
    default_ntree = 48

    def _weights(self, found: list[int], run: int) -> list[float]:
        forest = small_forest(self.study, RESIDUALS_STREAM, run)
        ntree = sum(size for _, size in forest["batches"])
        task = Task(residual_weights, {"columns": found, **forest}, ntree)
        [weights] = self.study.runner.run([task])
        return list(weights)

    def _test(
        self, step: int, run: int, columns: list[int], found: list[int], kinds: Ints
    ) -> Floats:
        plan, study = ROUNDS[step], self.study
        options = {"ntree": plan.ntree, "nodedepth": plan.nodedepth}
        common = {
            "columns": columns,
            "weights": (self._weights(found, run) if plan.on_residuals and found else None),
            "options": options | {"na.action": study.settings.r_options["na.action"]},
        }
        seeds = [study.seed(SHUFFLES_STREAM, run, step, i) for i in range(plan.shuffles)]
        tasks = [Task(shadow_depths, common | {"seed": s}, plan.ntree) for s in seeds]
        results = list(study.runner.run(tasks))
        means = np.array([result["mean"] for result in results])
        variances = np.array([result["variance"] for result in results])
        return p_values(means, variances, plan.ntree, kinds[columns])

    def decide(self, ranking: Ranking, run: int) -> Decision:
        from scipy.stats import false_discovery_control

        fdr, kinds = self.study.settings.fdr, kinds_of(self.study.table)
        p = q = np.ones(len(kinds))
        for step, plan in enumerate(ROUNDS):
            undecided = list(map(int, np.flatnonzero((q > fdr) & (kinds != 0))))
            if not undecided:
                break
            found = list(map(int, np.flatnonzero(q <= fdr)))
            label = f"Shadow test {step + 1} of {len(ROUNDS)}"
            with self.study.runner.stage(label, plan.shuffles * plan.ntree):
                tested = self._test(step, run, undecided, found, kinds)
            p[undecided] = np.minimum(p[undecided], tested / plan.share)
            q = false_discovery_control(p)
        who = "Each splits" if np.any(q <= fdr) else "No feature splits"
        reason = (
            f"{who} nearer the root than shuffled copies of itself do, at a false "
            f"discovery rate of {fdr:g}."
        )
        return Decision(q <= fdr, math.nan, reason, columns={"p_value": p, "q_value": q})
