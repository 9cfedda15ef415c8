"""``Selection.resample``: how far a selection would change with other rows.

A resample is half of the rows, drawn without replacement. The bootstrap would repeat rows, and a
tree takes a repeated row's noise for signal. Half is also the share at which a statistic varies
between subsamples as much as it does between whole tables. So the depths' spread needs no scaling.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypedDict, cast

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.core.seeds import RESAMPLE_STREAM, derived_seed, root_seed
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.selection import resuming
from rfsrc_py.selection.choosing import choose_again
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.rereading import GivenAgain


class _Found(TypedDict):
    """In one resample, for each feature in the order of the columns."""

    keep: list[bool]
    depth: list[float]


def checked_resamples(resamples: object) -> int:
    return checked_int("resamples", resamples, low=2)


def _whole_table(s: SelectionData, given: GivenAgain) -> Dataset:
    frame, target, roles = given
    roles = {**roles, "time": s._given.time(s.settings.get("time"), frame, s.selected)}
    decided = s.settings["na_action"], s.family, s.settings.get("positive"), s.settings.get("loss")
    with held_warnings():  # select has given them
        dataset = read_dataset(frame, target, given.features(s), roles, *decided)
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
    found = _Found(keep=choice.decision.keep.tolist(), depth=choice.ranking.depth.tolist())
    if journal:  # since the trees of a quick model are not recorded
        journal.record(name, found)
    return found


def _table(s: SelectionData, dataset: Dataset, found: list[_Found]) -> pd.DataFrame:
    place = {name: i for i, name in enumerate(dataset.names)}
    order = [place[name] for name in s.table.index]
    keep = np.array([each["keep"] for each in found])[:, order]
    depths = np.array([each["depth"] for each in found])[:, order]
    # Half of the rows give other depths on average, so only their spread is taken from them.
    margin = stdtrit(len(found) - 1, 0.975) * depths.std(axis=0, ddof=1)
    depth = s.table["depth"]
    table = s.table[["selected"]].assign(
        frequency=keep.mean(axis=0),
        depth=depth,
        depth_low=np.maximum(depth - margin, 0),
        depth_high=depth + margin,
    )
    return table.sort_values("frequency", ascending=False, kind="stable")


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
    return _table(s, dataset, found)
