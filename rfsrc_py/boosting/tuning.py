"""The boosted model that users get, and the pilots that settle how many stages it has."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from rfsrc_py.boosting.additive import Additive
from rfsrc_py.boosting.booster import Booster, add_a_stage
from rfsrc_py.boosting.calibration import OutOfFold, calibrate
from rfsrc_py.boosting.effect_trees import as_trees
from rfsrc_py.boosting.losses import Loss, loss_for_a_model
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.settings import BOOSTING, BoostingSettings, StageSettings
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import FOLDS, Dataset, Split
from rfsrc_py.sampling.pool import Direction
from rfsrc_py.scoring.trees import TreeArrays

_LEAST_DEPTH = 2  # so that two features can interact
_LEAST_SHARE = 0.05


class Tuning(NamedTuple):
    """What the pilots showed on some rows: that they do best after so many ``stages``, and
    with this ``share`` of the additive model."""

    stages: int
    found: OutOfFold  # the predictions that showed it
    predictions: list[OutOfFold]  # of every pilot at that stage, for all its rows outside
    share: float = 0.0


def loss_to_boost(dataset: Dataset, signs: Mapping[Hashable, int]) -> Loss:
    """The loss of a model of this table, without an oversampler's copies. The estimate and the
    model that is shipped both take it from here. ``signs`` are the features' directions."""
    directions = {}
    for i, column in enumerate(dataset.schema.predictors):
        if column.name in signs:
            values = dataset.table.predictors[i].values
            known = values[column.has_a_place(values)]
            directions[i] = Direction(
                signs[column.name],
                float(known.min(initial=np.inf)),
                float(known.max(initial=-np.inf)),
            )
    pool = dataset.pool(BOOSTING.pool_rows, ~dataset.oversampled)
    return loss_for_a_model(replace(pool, directions=directions))


@dataclass(frozen=True)
class Boosting:
    """Boosts models of one loss."""

    loss: Loss
    runner: Runner
    settings: BoostingSettings = field(default_factory=lambda: BOOSTING)

    def fold(self, split: Split, columns: Mask | None = None) -> Fold:
        """For a model of these columns, or of all."""
        pool = self.loss.pool
        positions = range(pool.table.p) if columns is None else np.flatnonzero(columns)
        inside, outside = (np.flatnonzero(rows[pool.origin]) for rows in split)
        return Fold(list(map(int, positions)), inside, outside)

    def pilots(self, splits: list[Split], among: Mask) -> list[Fold]:
        """As many of the splits, within these rows, as it takes to tune a model of them."""
        pool = self.loss.pool
        rarest = np.bincount(pool.strata, among[pool.origin]).min()
        count = math.ceil(self.settings.pilot_rows_scored * FOLDS / max(rarest, 1))
        within = [Split(training & among, scored & among) for training, scored in splits[:count]]
        return list(map(self.fold, within))

    def _stage_settings(self) -> StageSettings:
        """Trees are deeper where rare rows, or events, are many."""
        loss = self.loss
        stage = self.settings.stage
        _, curvature = loss.derivatives(np.zeros((loss.pool.table.n, loss.outputs)), slice(None))
        leaves = (loss.weights @ curvature).sum() / self.settings.curvature_in_a_leaf
        depth = np.clip(round(math.log2(leaves + 1)), _LEAST_DEPTH, stage.nodedepth)
        return replace(stage, nodedepth=int(depth))

    def _additive(self, fold: Fold) -> Additive:
        return Additive.fitted(self.loss, fold, self.settings.additive)

    def _assessed(
        self, folds: Sequence[Fold], predicted: Sequence[Floats], stages: int, among: Mask
    ) -> tuple[float, Tuning]:
        """The deviance in these rows of the pilots that learnt from no others."""
        predictions = [OutOfFold(fold.outside, each) for fold, each in zip(folds, predicted)]
        parts = [
            found.only(among & among[fold.inside].all()) for fold, found in zip(folds, predictions)
        ]
        deviance = sum(self.loss.deviance(part.predicted, part.rows) for part in parts)
        return deviance, Tuning(stages, OutOfFold.joined(parts), predictions)

    def _with_a_share(
        self, tuning: Tuning, folds: Sequence[Fold], additive: list[Floats], among: Mask
    ) -> Tuning:
        """``additive`` has each pilot's additive predictions. A share too small to matter is 0."""

        def assessed(share: float) -> tuple[float, Tuning]:
            pairs = zip(tuning.predictions, additive)
            mixed = [(1 - share) * trees.predicted + share * effects for trees, effects in pairs]
            return self._assessed(folds, mixed, tuning.stages, among)

        shares = self.settings.additive_shares
        share = float(softmax([-assessed(each)[0] for each in shares]) @ shares)
        share = round(share, 2) * (share >= _LEAST_SHARE)
        return assessed(share)[1]._replace(share=share)

    def tune(self, folds: Sequence[Fold], row_sets: Sequence[Mask], seed: int) -> list[Tuning]:
        """Grows a pilot for each fold. Returns a tuning for each set of the pool's rows, which owes
        nothing to any row outside that set."""
        settings = self.settings
        stage = self._stage_settings()
        pilots = [Booster(self.loss, fold, stage) for fold in folds]
        least = np.full(len(row_sets), np.inf)
        best: dict[int, Tuning] = {}
        unsettled = list(range(len(row_sets)))
        usual_trees = len(pilots) * stage.trees * settings.most_stages // 2
        with self.runner.stage("Tuning", usual_trees):
            for count in range(1, settings.most_stages + 1):
                seeds = [derived_seed(seed, count, k) for k in range(len(pilots))]
                add_a_stage(pilots, seeds, self.runner)
                predicted = [pilot.predicted for pilot in pilots]
                for i in unsettled:
                    deviance, tuning = self._assessed(folds, predicted, count, row_sets[i])
                    if deviance < least[i] * (1 - settings.least_gain):
                        least[i] = deviance
                        best[i] = tuning
                unsettled = [i for i in unsettled if count - best[i].stages < settings.patience]
                if not unsettled:
                    break
        tunings = [best[i] for i in range(len(row_sets))]
        if self.loss.outputs > 1:  # several classes give a level no one effect
            return tunings
        additive = [self._additive(fold).predicted(fold.outside) for fold in folds]
        return [self._with_a_share(t, folds, additive, rows) for t, rows in zip(tunings, row_sets)]

    def _grow(self, boosters: list[Booster], counts: list[int], seed: int, label: str) -> None:
        """Gives each booster its count of stages."""
        with self.runner.stage(label, self.settings.stage.trees * sum(counts)):
            for number in range(max(counts)):
                growing = [k for k, count in enumerate(counts) if number < count]
                seeds = [derived_seed(seed, number, k) for k in growing]
                add_a_stage([boosters[k] for k in growing], seeds, self.runner)

    def predictions(
        self, folds: Sequence[Fold], tunings: Sequence[Tuning], seed: int
    ) -> list[OutOfFold]:
        """For the rows outside, by each fold's model, stopped and calibrated by its own tuning."""
        stage = self._stage_settings()
        boosters = [Booster(self.loss, fold, stage) for fold in folds]
        self._grow(boosters, [tuning.stages for tuning in tunings], seed, "Scoring")
        parts = []
        for booster, fold, tuning in zip(boosters, folds, tunings):
            predicted = (1 - tuning.share) * booster.predicted
            if tuning.share:
                predicted += tuning.share * self._additive(fold).predicted(fold.outside)
            parts.append(OutOfFold(fold.outside, calibrate(self.loss, tuning.found)(predicted)))
        return parts

    def trees(self, tuning: Tuning, seed: int) -> TreeArrays:
        """The model of all the pool's rows and predictors. A prediction is the sum of its trees."""
        table = self.loss.pool.table
        whole = Fold(list(range(table.p)), np.arange(table.n), np.arange(0))
        usual = self._stage_settings()
        slowdown = self.settings.slowdown
        slow = replace(usual, learning_rate=usual.learning_rate / slowdown)
        booster = Booster(self.loss, whole, slow)
        self._grow([booster], [slowdown * tuning.stages], seed, "Fitting")
        trees = TreeArrays.joined([stage.as_arrays() for stage in booster.stages])
        if not tuning.share:
            return trees
        boosted = trees._replace(values=(1 - tuning.share) * trees.values)
        additive = as_trees(self._additive(whole), tuning.share, self.runner)
        return TreeArrays.joined([boosted, *additive])
