"""The part of R's formula language that forests use. The rest is refused."""

import re
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

import pandas as pd

from rfsrc_py.core.errors import InputError, listing, suggestion

_NAME = r"`(?:[^`\\]|\\.)*`|[^\s`~+\-(),*:^|/%]+"
_CALL = re.compile(r"(Surv|Multivar|cbind|Unsupervised)\s*\((.*)\)", re.S)
_ARGUMENT = re.compile(rf",\s*({_NAME})\s*", re.S)
_SIDES = re.compile(r"((?:`(?:[^`\\]|\\.)*`|[^`~])*)~(.*)", re.S)
_TERM = re.compile(rf"\s*([+-])\s*({_NAME})\s*", re.S)

FormulaLike: TypeAlias = str | Hashable | list[Hashable] | None


class Formula(NamedTuple):
    targets: list[Hashable]
    predictors: list[Hashable]
    multivariate: bool = False
    ytry: int | None = None  # as in Unsupervised(2)


def _refusal(formula: object) -> InputError:
    return InputError(
        f"Cannot use the formula {formula!r}. The forms are 'y ~ .', 'y ~ a + b', "
        "'y ~ . - a', 'Surv(time, status) ~ .', 'Multivar(y, z) ~ .' and 'Unsupervised() ~ .'. "
        "Put unusual names in backticks, and compute a transformation such as log(c) "
        "as a column first."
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


def _left_side(left: str, columns: list[Hashable]) -> Formula | None:
    if not (call := _CALL.fullmatch(left)) or left in columns and call[1] != "Surv":
        is_name = re.fullmatch(_NAME, left, re.S) or left in columns
        return Formula([_resolve(left, columns)], []) if is_name else None
    if call[1] == "Unsupervised":
        ytry = call[2].strip()
        if not re.fullmatch(r"\d*", ytry):
            return None
        return Formula([], [], ytry=int(ytry) if ytry else None)
    tokens = _ARGUMENT.findall("," + call[2])
    if _ARGUMENT.sub("", "," + call[2]) or call[1] == "Surv" and len(tokens) != 2:
        return None
    return Formula([_resolve(token, columns) for token in tokens], [], call[1] != "Surv")


def parse_formula(formula: FormulaLike, frame: pd.DataFrame) -> Formula:
    """A bare name means 'name ~ .', a list of names 'Multivar(...) ~ .', and None no target."""
    columns = list(frame.columns)
    if isinstance(formula, Hashable) and formula in columns:
        formula = [formula]
    if formula is None or isinstance(formula, list):
        targets = list(dict.fromkeys(formula or []))
        return Formula(targets, [name for name in columns if name not in targets], True)
    sides = _SIDES.fullmatch(formula) if isinstance(formula, str) else None
    left = sides and _left_side(sides[1].strip(), columns)
    if not sides or not left:
        raise _refusal(formula)
    targets = left.targets
    right = "+" + sides[2]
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
    return left._replace(predictors=list(chosen))
