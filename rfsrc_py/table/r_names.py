"""Names for R's side, as near to the user's as is safe.

R parses the target's name, treats a level spelt NA as missing and cannot hold every
character. Predictors are renamed much as ``read.csv`` does it, so that a forest saved
for R predicts on a file that R has read.
"""

import re
from collections.abc import Hashable, Iterable

_RESERVED = set(
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA "
    "NA_integer_ NA_real_ NA_character_ NA_complex_ "
    "Surv Multivar Unsupervised cbind".split()
)


def _distinct(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        candidate = name
        number = 0
        while candidate in taken:
            number += 1
            candidate = f"{name}.{number}"
        taken[candidate] = None
    return list(taken)


def _syntactic(label: Hashable, flags: int) -> str:
    name = re.sub(r"[^\w.]", ".", str(label)[:200], flags=flags)
    if not re.match(r"[^\W\d_]", name):
        name = f"X{name}"
    return f"{name}." if name in _RESERVED else name


def column_names(targets: list[Hashable], predictors: list[Hashable]) -> list[str]:
    """Distinct syntactic names: the targets' first, in ASCII."""
    names = [_syntactic(name, re.ASCII) for name in targets]
    return _distinct(names + [_syntactic(name, 0) for name in predictors])


def _level_name(level: Hashable) -> str:
    if level is None:
        return "(missing)"
    if isinstance(level, bool):
        return str(level).upper()
    name = re.sub("[\0\ud800-\udfff]", "?", str(level))
    return {"NA": "NA.", "": "(empty)"}.get(name, name)


def level_names(levels: Iterable[Hashable]) -> tuple[str, ...]:
    """Distinct text for a factor's levels. None stands for a missing value's own."""
    return tuple(_distinct(map(_level_name, levels)))
