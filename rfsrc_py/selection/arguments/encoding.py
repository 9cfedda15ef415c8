"""The one place where a selection encodes the user's table. All later steps work on its codes."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.selection.arguments import target
from rfsrc_py.selection.arguments.roles import Roles
from rfsrc_py.table.frames import column_of
from rfsrc_py.table.targets import is_discrete
from rfsrc_py.table.training import Training, prepare


@dataclass(frozen=True)
class Encoded:
    """The table for R, and what was decided about its target."""

    training: Training
    positive: Hashable | None  # the class or cause that the user named, as the table spells it
    positive_code: int | None  # of that class
    loss: LossName | None
    target_unit: float  # that a quantity was divided by
    outcomes: list[pd.Series]  # of the rows used, before any classes or causes were merged

    @property
    def is_against_the_rest(self) -> bool:
        return self.positive_code is not None and self.outcomes[0].nunique() > 2


def _ready_to_encode(
    roles: Roles, family: str, positive: Hashable | None
) -> tuple[pd.DataFrame, Hashable | None]:
    """The frame with a target that ``prepare`` takes as this family, and any cause of interest as
    the event column spells it."""
    frame = roles.frame
    name = roles.targets[0]
    if family == "class":
        outcome = column_of(frame, name)
        if not is_discrete(outcome, name) and outcome.nunique() <= len(frame) / 2:
            frame = frame.astype({name: "category"})  # however many numbers it holds
    elif positive is not None and family == "regr":
        raise InputError(f"positive names a class or a cause, and {name!r} is taken as a quantity.")
    elif positive is not None:
        event = roles.targets[1]
        frame = frame.copy(deep=False)
        frame[event], positive = target.for_one_cause(column_of(frame, event), positive)
    return frame, positive


def encode(
    roles: Roles, na_action: str, family: str | None, positive: Hashable | None, loss: str | None
) -> Encoded:
    """Without a ``family``, the kind of target is guessed from its values."""
    name = roles.targets[0]
    outcomes = [column_of(roles.frame, each) for each in roles.targets]
    kind = target.family_of(outcomes[0], name, family, has_event=len(outcomes) == 2)
    guess = None if family else target.note_on_the_guess(outcomes[0], name, kind)
    frame, positive = _ready_to_encode(roles, kind, positive)
    training = prepare(frame, roles.targets, roles.predictors, na_action, kind)

    positive_code = None
    if kind == "surv":
        training, note = target.with_one_kind_of_event(training)
        if note:
            warn(note)
            training = training.with_note(note)
    elif positive is not None:
        training, positive_code = target.with_positive_class(training, positive)
        positive = training.schema.targets[0].levels[positive_code]
    if left_out := roles.weightless_rows:
        note = f"Left out {left_out:,} of {left_out + len(frame):,} rows, whose weight is zero."
        training = training.with_note(note)
    loss_name = target.loss_for(training, loss)
    target_unit = 1.0
    if kind == "regr":
        training, target_unit = target.in_ordinary_units(training)
    if guess:
        training = training.with_note(guess)
    outcomes = [series[training.used] for series in outcomes]
    return Encoded(training, positive, positive_code, loss_name, target_unit, outcomes)
