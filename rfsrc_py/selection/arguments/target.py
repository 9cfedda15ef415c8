"""What is decided about a target, once: its kind, its positive class or cause, and its loss."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.boosting.losses import usual_loss
from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.choices import LOSSES, LossName
from rfsrc_py.core.errors import InputError, counted, listing, suggestion
from rfsrc_py.core.labels import code_of, native
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.targets import is_discrete
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import as_numbers, kind_of

# R's names, and the words that they stand for.
_FAMILIES = {"class": "classification", "regr": "regression", "surv": "survival"}
_MOST_CODES = 100  # integers that may be taken for classes
_FEWEST_OF_A_CODE = 5  # rows with each of them
_ORDINARY_EXPONENTS = range(-6, 100)  # of two, in the spread of a continuous target


def _are_class_codes(target: pd.Series, name: Hashable) -> bool:
    """Integers that run from 0 or 1 with no gap and no rare value, as a label encoder's do."""
    if kind_of(target, name) != "number" or not pd.api.types.is_integer_dtype(target):
        return False
    counts = target.value_counts().sort_index()
    first = counts.index[0] if len(counts) else None
    is_run = first in (0, 1) and counts.index[-1] - first == len(counts) - 1
    return bool(is_run and len(counts) <= _MOST_CODES and counts.min() >= _FEWEST_OF_A_CODE)


def note_on_the_guess(target: pd.Series, name: Hashable, family: str) -> str | None:
    """Whole numbers that repeat could be classes or a quantity, so say which was taken."""
    if family == "surv" or kind_of(target, name) != "number":
        return None
    values = np.unique(as_numbers(target.dropna(), name, "number"))
    taken = f"The {len(values):,} numbers in {name!r} were taken as"
    if family == "class":
        return f"{taken} classes. For a quantity, use family='regr'." if len(values) > 2 else None
    if np.all(values % 1 == 0) and len(values) <= len(target) / _FEWEST_OF_A_CODE:
        return f"{taken} a quantity. If they name classes, use family='class'."
    return None


def family_of(target: pd.Series, name: Hashable, given: str | None, has_event: bool) -> str:
    """One of class, regr and surv: as given, or as the target's values suggest."""
    if given is None:
        if has_event:
            return "surv"
        return "class" if is_discrete(target, name) or _are_class_codes(target, name) else "regr"
    one_of("family", given, [*_FAMILIES, *_FAMILIES.values()])
    [family] = [short for short, long in _FAMILIES.items() if given in (short, long)]
    if has_event and family != "surv":
        raise InputError(f"event makes this a survival target, so family cannot be {given!r}.")
    if family == "surv" and not has_event:
        raise InputError("A survival target needs event: the column that is 0 if censored.")
    return family


def _place_of(positive: Hashable, labels: Sequence[Hashable], name: Hashable) -> int:
    """The command line has only text, so "1" finds 1, and "true" finds True."""
    if not isinstance(positive, Hashable):
        raise InputError(f"positive must be one value of {name!r}, not {positive!r}.")
    same = [k for k, label in enumerate(labels) if label == positive]
    alike = same or [k for k, label in enumerate(labels) if code_of(label) == code_of(positive)]
    if len(alike) != 1:
        raise InputError(
            f"positive is {positive!r}, which is not a value of {name!r}. "
            f"{suggestion(positive, labels)}"
        )
    return alike[0]


def with_positive_class(training: Training, positive: Hashable) -> tuple[Training, int]:
    """The table with two classes, and the positive one's code. Any other classes become one."""
    [described] = training.schema.targets
    [target] = training.table.targets
    code = _place_of(positive, described.levels, described.name)
    if len(described.levels) == 2:
        return training, code
    label = described.levels[code]
    levels = (f"not {label}", label)
    values = (target.values == code) * 1.0
    described = replace(described, levels=levels, r_levels=level_names(levels), ordered=False)
    described = replace(described, typical=described.typical_of(values), declared=())
    schema = replace(training.schema, targets=(described,))
    table = replace(training.table, targets=(described.for_r(values),))
    return replace(training, schema=schema, table=table), 1


def for_one_cause(status: pd.Series, positive: Hashable) -> tuple[pd.Series, Hashable]:
    """1 where the event had this cause and 0 elsewhere; and the cause as the column spells it."""
    causes = [native(value) for value in status.dropna().unique() if value != 0]
    cause = causes[_place_of(positive, causes, status.name)]
    return (status == cause).astype(float).mask(status.isna()), cause


def with_one_kind_of_event(training: Training) -> tuple[Training, str | None]:
    """And a note, if the table had several kinds."""
    time, status = training.table.targets
    described = training.schema.targets[1]
    targets = time, replace(status, values=(status.values > 0) * 1.0)
    schema = replace(
        training.schema, targets=(training.schema.targets[0], replace(described, levels=(1,)))
    )
    note = (
        f"The values {listing(described.levels)} of {described.name!r} all count as the event, "
        "and only 0 as censored. So the risk is that of any of them. For one cause, name it with "
        "positive= (--positive), and the others then count as censored."
    )
    training = replace(training, schema=schema, table=replace(training.table, targets=targets))
    return training, note if len(described.levels) > 1 else None


def loss_for(training: Training, given: str | None) -> LossName | None:
    """The loss of a quantity's model; None for any other target."""
    name = training.schema.targets[0].name
    values = training.table.targets[0].values
    if given is None:
        return usual_loss(values) if training.table.family == "regr" else None
    loss = LOSSES[LOSSES.index(one_of("loss", given, LOSSES))]
    if training.table.family != "regr":
        raise InputError(f"loss is for a quantity, and the target {name!r} is not one.")
    if loss != "squared" and (negative := int((values < 0).sum())):
        raise InputError(
            f"loss={loss!r} is for values of zero or more, and {name!r} is negative in "
            f"{counted(negative, 'row')}. Use loss='squared'."
        )
    return loss


def in_ordinary_units(training: Training) -> tuple[Training, float]:
    """R does not split a node whose variance is under 1e-9, and squares can overflow.

    Depths and R² do not depend on the target's units, and a power of two changes no digit.
    """
    [target] = training.table.targets
    _, exponent = np.frexp(target.values.max() / 2 - target.values.min() / 2)
    if exponent in _ORDINARY_EXPONENTS:
        return training, 1.0
    targets = (replace(target, values=np.ldexp(target.values, -exponent)),)
    return replace(training, table=replace(training.table, targets=targets)), 2.0 ** int(exponent)
