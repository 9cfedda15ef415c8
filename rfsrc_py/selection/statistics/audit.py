"""What a fixed threshold's set is worth. Depth alone cannot say, so the default rule's shuffle test
and quick model are asked afterwards. They change no selection."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from rfsrc_py.boosting.losses import loss_for_selecting
from rfsrc_py.core.errors import InputError
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.performance import Performance, on_choosing_rows
from rfsrc_py.selection.statistics.quick_model import QuickModel, require_room_for_a_model
from rfsrc_py.selection.statistics.redundancy import Redundancy
from rfsrc_py.selection.statistics.screening import screen
from rfsrc_py.selection.statistics.settings import DEFAULT_RULE
from rfsrc_py.selection.statistics.shuffles import shuffle_test

# The model has more stages on a larger table, so that its time stays a small share of the forest's.
_CELLS_FOR_A_STAGE = 50_000
_FEWEST_STAGES = 1
_MOST_STAGES = 6
# A feature that was left out is named if it adds this share of the deviance that all the features
# explain, and at this level. One that did not pass the shuffle test must meet it family-wise.
_MATERIAL_SHARE = 0.01
_LEVEL = 0.01


class Audit:
    """Fits a quick model of all the features. Raises InputError if there is no room for it."""

    def __init__(self, dataset: Dataset, runner: Runner, seed: int) -> None:
        pool = dataset.without_stray_classes().pool(DEFAULT_RULE.pool_rows)
        self.varying = pool.varying
        if not self.varying:
            raise InputError("Every feature is constant, or nearly so.")
        balanced = loss_for_selecting(pool)
        self._loss = loss_for_selecting(pool, balanced=False)
        require_room_for_a_model(self._loss, "Use fewer of them, or a larger machine.")
        stages = round(dataset.n * dataset.p / _CELLS_FOR_A_STAGE)
        settings = replace(DEFAULT_RULE, stages=min(max(stages, _FEWEST_STAGES), _MOST_STAGES))
        self._runner = runner
        self._model = QuickModel(balanced, settings, runner, seed)
        with runner.stage("Screening", self._model.trees_in_a_fit):
            shuffled = shuffle_test(balanced, self.varying)
            self._screened = screen(shuffled, self._model, self._loss, settings)

    def beating_shuffles(self) -> set[int]:
        """The features that do so on their own, or that help the model beside the others."""
        everything = self._screened.everything
        p_values = everything.solution().p_values([(column,) for column in everything.columns])
        is_helping = p_values < self._screened.level
        return self._screened.passed | set(itertools.compress(everything.columns, is_helping))

    def missed_by(self, kept: list[int]) -> list[int]:
        """The other features that clearly add to these, the one that adds most first."""
        everything = self._screened.everything
        kept = [column for column in kept if column in everything.columns]
        others = [column for column in everything.columns if column not in kept]
        gains = np.array([everything.explained([*kept, column]) for column in others])
        gains -= everything.explained(kept)
        p_values = chdtrc(everything.freedom, np.maximum(gains, 0))
        tests = np.where(np.isin(others, list(self._screened.passed)), 1, len(others))
        is_significant = p_values * tests <= _LEVEL
        is_material = gains >= _MATERIAL_SHARE * everything.explained(everything.columns)
        missed = [others[i] for i in np.argsort(-gains) if is_significant[i] and is_material[i]]
        if not missed or not kept:
            return missed
        # The model shares its work between a feature and its copy, so either seems to add.
        redundancy = Redundancy(self._model.loss, [*kept, *missed])
        share = DEFAULT_RULE.interchangeable
        return [column for column in missed if not redundancy.equivalents(column, kept, share)]

    def scores(self, kept: list[int]) -> Performance:
        """Of a model of these features beside that of all, on the same folds."""
        columns = [column for column in self.varying if column in kept]
        everything = self._screened.fit.predicted
        if columns == self.varying:
            return on_choosing_rows(self._loss, everything, everything)
        if not columns:
            return on_choosing_rows(self._loss, np.zeros_like(everything), everything)
        with self._runner.stage("Scoring", self._model.trees_in_a_fit):
            fit = self._model.fit(columns, self._screened.fit.times)
        return on_choosing_rows(self._loss, fit.predicted, everything)
