"""What each step of the default rule and of the booster is worth, found by switching it off."""

import argparse
import pickle
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any
from unittest.mock import patch

import pandas as pd

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.judging import Split, jaccard, scores_of
from benchmarks.trials import Record, cases_for, in_parallel, show, timed
from rfsrc_py.boosting import tuning
from rfsrc_py.boosting.settings import BOOSTING, BoostingSettings
from rfsrc_py.selection.rules.validated import Validated
from rfsrc_py.selection.statistics.settings import DEFAULT_RULE, RuleSettings

_MOST_ROWS = 20_000  # of a table, so that a run takes minutes
_NOTHING = "Nothing"
_EQUAL_CHANCES = 1e9  # beside which no gain counts
_OTHER_SEED = 1000  # added to a split's seed, for a second selection


def _with_stages(**changes: Any) -> BoostingSettings:
    return replace(BOOSTING, stage=replace(BOOSTING.stage, **changes))


_BOOSTER_WITHOUT = {
    _NOTHING: BOOSTING,
    "Scoring a category's levels": _with_stages(scores_levels=False),
    "Noise in those scores": _with_stages(level_noise=0.0),
    "Scoring many levels out of fold": _with_stages(many_levels=10**9),
    "Counting their rows": _with_stages(counts_levels=False),
    "The additive model": replace(BOOSTING, additive_shares=(0.0,)),
    "Trying useful columns more often": _with_stages(least_chance=_EQUAL_CHANCES),
    "Shrinking a node towards its parent": _with_stages(split_penalty=0.0),
    "Shallow trees for few rare rows": replace(BOOSTING, curvature_in_a_leaf=1e-9),
    "The slower final model": replace(BOOSTING, slowdown=1),
}
_RULE_WITHOUT = {
    _NOTHING: DEFAULT_RULE,
    "Counting a feature that passes alone": replace(DEFAULT_RULE, fdr_alone=0.0),
    "Trying those that nearly pass": replace(DEFAULT_RULE, fdr_to_be_tried=DEFAULT_RULE.fdr_alone),
    "Trying those that help in the model": replace(DEFAULT_RULE, level_to_be_tried=-1.0),
    "Later stages of the quick model": replace(DEFAULT_RULE, stages=1),
    "Pruning": replace(DEFAULT_RULE, loss_by_tolerance=0.0),
    "The margin of error": replace(DEFAULT_RULE, margin=0.0),
    "Dropping copies freely": replace(DEFAULT_RULE, copy=1.0),
    "Choosing among equivalents": replace(DEFAULT_RULE, interchangeable=2.0),
}


@contextmanager
def _using(rule: RuleSettings, boosting: BoostingSettings) -> Iterator[None]:
    with patch.object(Validated, "settings", rule), patch.object(tuning, "BOOSTING", boosting):
        yield


class _Trial:
    """One split of a table with decoys."""

    def __init__(self, name: str, seed: int, data_dir: str | None) -> None:
        data = tables.load(name, data_dir)
        data = data.sample(min(len(data), _MOST_ROWS), random_state=seed)
        self.seed = seed
        self.real = frozenset(tables.features_of(data))
        self.split = Split(tables.with_decoys(data, seed), seed)
        self.scores = cache(self._scores)  # since many steps leave a selection as it was

    def selected(self, rule: RuleSettings, seed: int) -> frozenset[Hashable]:
        with _using(rule, BOOSTING):
            found = rf.select(self.split.train, "y", estimate=False, random_state=seed, n_jobs=1)
        return frozenset(found.selected)

    def _scores(self, features: frozenset[Hashable], boosting: BoostingSettings) -> Record:
        """Of the boosted model of these features, on the test rows."""
        train = self.split.train
        test = self.split.test
        names = [name for name in train if name in features]
        keeping = rf.select(
            train[[*names, "y"]], "y", rule="standard", ntree=1, keep=names, random_state=self.seed
        )
        with _using(DEFAULT_RULE, boosting):
            model, seconds = timed(lambda: keeping.fit(train, n_jobs=1))
        scores = scores_of(test["y"], model.predict(test).predicted[1])
        return dict(scores) | {"seconds": seconds, "kB": len(pickle.dumps(model)) / 1000}


def _booster_trial(name: str, seed: int, data_dir: str | None) -> list[Record]:
    trial = _Trial(name, seed, data_dir)
    return [
        {"step": step} | trial.scores(trial.real, boosting)
        for step, boosting in _BOOSTER_WITHOUT.items()
    ]


def _rule_trial(name: str, seed: int, data_dir: str | None) -> list[Record]:
    trial = _Trial(name, seed, data_dir)
    quick_judge = replace(BOOSTING, slowdown=1)
    records = []
    for step, rule in _RULE_WITHOUT.items():
        kept, seconds = timed(partial(trial.selected, rule, seed))
        record: Record = {
            "step": step,
            "seconds": seconds,
            "Kept": len(kept & trial.real) / len(trial.real),
            "Decoys": len(kept - trial.real),
            "Shared by two seeds": jaccard(kept, trial.selected(rule, seed + _OTHER_SEED)),
        }
        records.append(trial.scores(kept, quick_judge) | record)
    return records


def _show(title: str, trials: list[list[Record]], styles: dict[str, str]) -> None:
    """Means over the trials, with the scores and the time beside those of the product as it is."""
    means = pd.DataFrame(chain.from_iterable(trials)).groupby("step", sort=False).mean()
    changes = means - means.loc[_NOTHING]
    means["ROC-AUC"] = changes["first"]
    means["PR-AUC"] = changes["pr"]
    means["Log-loss"] = changes["log_loss"]
    means["CPU ratio"] = means["seconds"] / means.loc[_NOTHING, "seconds"]
    scores = dict.fromkeys(["ROC-AUC", "PR-AUC", "Log-loss"], "+.4f")
    show(title, means, scores | styles | {"CPU ratio": ".2f"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301], help="one a split")
    parser.add_argument("--only", choices=["booster", "rule"])
    parser.add_argument("--tables", nargs="+", choices=tables.NAMES, default=tables.NAMES)
    options = parser.parse_args()
    cases = cases_for(options.tables, options)
    if options.only != "rule":
        _show("The booster without each step", in_parallel(_booster_trial, cases), {"kB": ".0f"})
    if options.only != "booster":
        styles = {"Kept": ".1%", "Decoys": ".2f", "Shared by two seeds": ".0%"}
        _show("The default rule without each step", in_parallel(_rule_trial, cases), styles)


if __name__ == "__main__":
    main()
