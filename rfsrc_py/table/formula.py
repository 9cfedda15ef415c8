"""The part of R's formula language that forests use. The rest is refused."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from rfsrc_py.core.errors import InputError, listing, suggestion

_NAME = r"`(?:[^`\\]|\\.)*`|[^\s`~+\-(),*:^|/%]+"
_SURVIVAL = re.compile(rf"\s*Surv\s*\(\s*({_NAME})\s*,\s*({_NAME})\s*\)\s*", re.S)
_SIDES = re.compile(r"((?:`(?:[^`\\]|\\.)*`|[^`~])*)~(.*)", re.S)
_TERM = re.compile(rf"\s*([+-])\s*({_NAME})\s*", re.S)


def _refusal(formula: Any) -> InputError:
    return InputError(
        f"Cannot use the formula {formula!r}. The forms are 'y ~ .', 'y ~ a + b', "
        "'y ~ . - a' and 'Surv(time, status) ~ .'. Put unusual names in backticks, "
        "and compute a transformation such as log(c) as a column first."
    )


def _resolve(token: str, columns: list[Hashable]) -> Hashable:
    if token.startswith("`"):
        token = re.sub(r"\\(.)", r"\1", token[1:-1], flags=re.S)
    found = [name for name in columns if str(name) == token]
    if not found:
        raise InputError(
            f"The formula names {token!r}, which is not in the table. " + suggestion(token, columns)
        )
    if len(found) > 1:
        raise InputError(f"{token!r} in the formula could be {listing(found)}.")
    return found[0]


def parse_formula(formula: Any, frame: pd.DataFrame) -> tuple[list[Hashable], list[Hashable]]:
    """The target columns and the predictors. A bare column name means 'name ~ .'."""
    columns = list(frame.columns)
    if isinstance(formula, Hashable) and formula in columns:
        return [formula], [name for name in columns if name != formula]
    sides = _SIDES.fullmatch(formula) if isinstance(formula, str) else None
    if not sides:
        raise _refusal(formula)
    left, right = sides[1].strip(), "+" + sides[2]
    if survival := _SURVIVAL.fullmatch(left):
        targets = [_resolve(token, columns) for token in survival.groups()]
    elif re.fullmatch(_NAME, left, re.S) or left in columns:
        targets = [_resolve(left, columns)]
    else:
        raise _refusal(formula)
    if _TERM.sub("", right) or len(set(targets)) < len(targets):
        raise _refusal(formula)

    chosen: dict[Hashable, None] = {}
    for sign, token in _TERM.findall(right):
        if token == ".":
            names = [name for name in columns if name not in targets]
        else:
            names = [_resolve(token, columns)]
        for name in names:
            if sign == "-":
                chosen.pop(name, None)
            elif name in targets:
                raise InputError(f"The target {name!r} cannot also be a predictor.")
            else:
                chosen[name] = None
    return targets, list(chosen)
