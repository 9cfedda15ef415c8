"""``Selection.resample``: how far a selection would change with other rows.

A resample is half of the rows, drawn without replacement. The bootstrap would repeat rows, and a
tree takes a repeated row's noise for signal. Half is also the share at which a statistic varies
between subsamples as much as it does between whole tables. So the depths' spread needs no scaling.

Their mean does need moving. Half of the rows give smaller trees, and so other depths and a lower
threshold. Uncorrected, 'published' and 'legacy' would keep a fifth fewer of the features.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypedDict, cast

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.core.seeds import RESAMPLE_STREAM, derived_seed, root_seed
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.selection import resuming
from rfsrc_py.selection.bounds import bounded
from rfsrc_py.selection.choosing import choose_again
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.rereading import GivenAgain
from rfsrc_py.selection.rules.base import Decision, Rule, rule_named
from rfsrc_py.table.codes import Codes


class _Found(TypedDict):
    """In one resample. The lists are in the order of the columns."""

    keep: list[bool]
    depth: list[float]
    thresholds: dict[str, float]


def checked_resamples(resamples: object) -> int:
    return checked_int("resamples", resamples, low=2)


def _whole_table(s: SelectionData, given: GivenAgain) -> Dataset:
    frame, target, roles = given
    roles = {**roles, "time": s._given.time(s.settings.get("time"), frame, s.selected)}
    decided = s.settings["na_action"], s.family, s.settings.get("positive"), s.settings.get("loss")
    with held_warnings():  # select has given them
        dataset = read_dataset(
            frame, target, given.features(s), roles, *decided, Codes.of(s.settings)
        )
    if dataset.n != s.n:
        raise InputError(
            f"The selection was made on {s.n:,} rows, and this table gives {dataset.n:,}. "
            "Give resample the table that select had."
        )
    return dataset


def _on_a_half(dataset: Dataset, options: SelectOptions, runner: Runner, number: int) -> _Found:
    name = f"Resample {number}"
    journal = runner.checkpoint
    if journal and name in journal.results:
        return cast(_Found, journal.results[name])
    seed = derived_seed(root_seed(options.random_state), RESAMPLE_STREAM, number)
    if not dataset.can_learn_from(rows := dataset.half(seed)):
        raise InputError(
            "Half of the table has too few rows, or too few of each outcome, to select on. "
            "So it cannot be resampled."
        )
    half = replace(dataset.only(rows), whole_n=dataset.n)
    choice = choose_again(half, replace(options, random_state=seed), runner, name)
    found = _Found(
        keep=choice.decision.keep.tolist(),
        depth=choice.ranking.depth.tolist(),
        thresholds=choice.ranking.thresholds,
    )
    if journal:  # since the trees of a quick model are not recorded
        journal.record(name, found)
    return found


def _centred(of_halves: Floats, whole: Floats | float) -> Floats:
    return np.asarray(of_halves - of_halves.mean(axis=0) + whole)


def _kept(s: SelectionData, rule: Rule, found: list[_Found], depths: Floats) -> list[Mask]:
    """A fixed threshold is applied to the centred depths. The other rules do not use depths."""
    if s.rule not in s.thresholds:
        return [np.array(each["keep"]) for each in found]
    cuts = _centred(np.array([each["thresholds"][s.rule] for each in found]), s.threshold)
    return [
        bounded(Decision(depth <= cut, cut, ""), np.argsort(depth, kind="stable"), rule).keep
        for depth, cut in zip(depths, cuts)
    ]


def _table(s: SelectionData, rule: Rule, found: list[_Found]) -> pd.DataFrame:
    row_of = {name: row for row, name in enumerate(s.table.index)}
    rows = [row_of[name] for name in rule.dataset.names]
    whole = s.table.iloc[rows]
    depths = _centred(np.array([each["depth"] for each in found]), whole["depth"].to_numpy())
    margin = stdtrit(len(found) - 1, 0.975) * depths.std(axis=0, ddof=1)
    table = whole[["selected"]].assign(
        frequency=np.mean(_kept(s, rule, found, depths), axis=0),
        depth=whole["depth"],
        depth_low=np.maximum(whole["depth"] - margin, 0),
        depth_high=whole["depth"] + margin,
    )
    return table.iloc[np.lexsort((rows, -table["frequency"]))]


def resample(
    s: SelectionData, given: GivenAgain, resamples: int, running: Mapping[str, object]
) -> pd.DataFrame:
    """``running`` has the options of ``select`` that change no result."""
    count = checked_resamples(resamples)
    options = SelectOptions(**{**s.settings, **running}).checked()
    journal = None if options.checkpoint is None else Checkpoint(options.checkpoint)
    dataset = _whole_table(s, given)
    found = []
    with (
        Runner.on(dataset.table, options.n_jobs, progress=False) as runner,
        progress_bar("Resampling", count, "resamples", options.progress) as bar,
    ):
        resuming.begin(runner, journal, dataset, options)
        for number in range(1, count + 1):
            found.append(_on_a_half(dataset, options, runner, number))
            bar.update()
        return _table(s, rule_named(s.rule)(dataset, options, runner), found)
