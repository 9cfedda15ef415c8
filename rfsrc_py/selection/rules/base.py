"""What a rule is, and what it gives back."""

import math
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.seeds import derived_seed, root_seed
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.arguments import Constraints
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.ranking import Ranking


@dataclass(frozen=True)
class Decision:
    """A rule's answer. What it has for each feature is in the order of the columns.

    ``threshold`` is the depth that it reports. ``boundary`` is the range of depths
    over which a feature could go either way; NaN if depth does not decide. ``close``
    marks the close calls, if that range does not. ``columns`` are added to the result's
    table and ``notes`` to its own, ``why`` is each feature's reason, and ``subsets`` scores the
    sets that were tried.

    ``order`` has the units that a budget is spent on, the best first. Those that are kept come
    first, and a rule may leave it to depth. ``uncut`` is what would be kept without a budget.
    """

    keep: Mask
    threshold: float
    reason: str
    boundary: tuple[float, float] = (math.nan, math.nan)
    columns: dict[str, Floats] = field(default_factory=dict)
    why: list[str] = field(default_factory=list)
    close: Mask | None = None
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame)
    order: Sequence[tuple[int, ...]] = ()
    uncut: Mask | None = None
    notes: Sequence[str] = ()

    @property
    def cut(self) -> Mask:
        """The features that only ``max_features`` took away."""
        return np.zeros_like(self.keep) if self.uncut is None else self.uncut & ~self.keep

    def supported_by(self, votes: list["Decision"]) -> "Decision":
        """Without the features that none of these kept."""
        unsupported = self.keep & ~np.any([vote.keep for vote in votes], axis=0)
        why = ["kept by no single run" if out else w for out, w in zip(unsupported, self.why)]
        return replace(self, keep=self.keep & ~unsupported, why=why)


class Rule:
    """A way to choose features. A module in ``rules`` lists its own in ``RULES``."""

    # The rule grows trees of its own, on rows that it draws with regard to copies and groups.
    # Its ranking forest is then small by default.
    draws_rows: ClassVar[bool] = False

    def __init__(self, dataset: Dataset, options: SelectOptions, runner: Runner) -> None:
        """Raise InputError here if the rule cannot work: no tree has been grown yet."""
        self.dataset = dataset
        self.options = options
        self.runner = runner
        self.constraints = Constraints.of(options, dataset.names)

    def seed(self, stream: int, *place: int) -> int:
        return derived_seed(root_seed(self.options.random_state), stream, *place)

    @property
    def decides_by_depth(self) -> bool:
        """Whether the ranking forest has a say in what is kept."""
        return True

    @property
    def ignores_held_out_rows(self) -> bool:
        """Whether the selection was made without the holdout, which can then score it."""
        return False

    def decide(self, ranking: Ranking, run: int) -> Decision:
        """Choose. ``run`` numbers the independent forests; their pool comes last."""
        raise NotImplementedError

    def decide_pooled(self, ranking: Ranking, votes: list[Decision]) -> Decision:
        """Choose from the pool of several forests, among the features that one of them kept."""
        return self.decide(ranking, len(votes)).supported_by(votes)

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        """The final decision, with the columns and the curve that the folds' decisions do not
        need."""
        return decision

    def assess(self, decision: Decision) -> Performance:
        """How well the selection predicts the rows that made it, if the rule has a model to say."""
        return Performance()


def all_rules() -> dict[str, type[Rule]]:
    """Every rule by its name, from the modules of this package."""
    rules: dict[str, type[Rule]] = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        rules |= getattr(import_module(f"{__package__}.{module.name}"), "RULES", {})
    return rules


def rule_named(name: str) -> type[Rule]:
    rules = all_rules()
    return rules[one_of("rule", name, rules)]
