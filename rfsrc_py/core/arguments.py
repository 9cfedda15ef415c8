"""The parameters of public calls: checking them, and describing each only once.

R ignores or rounds values that it does not understand, so they are refused here.
"""

import functools
import inspect
import math
import re
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from typing import ParamSpec, TypeVar, cast

from rfsrc_py.core.errors import InputError, suggestion, warn

P = ParamSpec("P")
T = TypeVar("T")
Text = TypeVar("Text", bound=str)
R_INTEGER_MAX = 2**31 - 1
# What scikit-learn's users, or R's, may type, and our name for it.
_OUR_NAMES = {
    "n_estimators": "ntree",
    "max_features": "mtry",
    "max_depth": "nodedepth",
    "min_samples_leaf": "nodesize",
    "criterion": "splitrule",
    "sample_weight": "case_wt",
    "case_wt": "sample_weight",
    "seed": "random_state",
}
Documented = TypeVar("Documented", bound=Callable[..., object])
# In numpydoc's style: a line of names and their type, then the meaning, indented.
_ENTRY = re.compile(r"^([*\w]+(?:, \w+)*) : (.*\n(?:    .*\n)+)", re.M)


def check_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise TypeError, with the nearest known name, for an unknown keyword."""
    for name in given:
        if name not in known:
            meant = _OUR_NAMES[name] if _OUR_NAMES.get(name, name) in known else name
            raise TypeError(f"{function}() has no argument {name!r}. {suggestion(meant, known)}")


def checked_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function answer a misspelt keyword with the nearest one it has."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        check_keywords(function.__name__, kwargs, known)
        return function(*args, **kwargs)

    return wrapper


def checked_number(name: str, value: object, low: float, high: float = R_INTEGER_MAX) -> float:
    """The value as a float, if it is a number from low to high."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if float(value) < low:
        raise InputError(f"{name} must be at least {low:,}, not {value}.")
    if float(value) > high:
        raise InputError(f"{name} must be at most {high:,}, not {value}.")
    return float(value)


def checked_int(name: str, value: object, low: float = 1, high: float = R_INTEGER_MAX) -> int:
    """The value as an int, if it is a whole number from low to high."""
    number = checked_number(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value if isinstance(value, Integral) else number)  # a float would round a huge one


def one_of(name: str, value: object, choices: Collection[Text]) -> Text:
    """The value, if it is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")
    return cast(Text, value)


def checked_bool(name: str, value: object) -> bool:
    """The value as a bool, if it is True or False."""
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def checked_mtry(mtry: object, p: int) -> float:
    """``mtry`` as a number of the p predictors, from that or from a share below 1."""
    count = checked_number("mtry", mtry, 1e-9, p)
    # To scikit-learn 1.0 is every predictor. Of three or fewer, it may well be the usual p/3.
    if count == 1 and p > 3 and not isinstance(mtry, Integral):
        warn(f"mtry=1.0 means one predictor, as in R. For all of them, give mtry={p}.")
    return max(round(count * p), 1) if count < 1 else count


def warn_of_no_effect(name: str, why: str) -> None:
    warn(f"{name} has no effect {why}.")


def described_parameters(documented: object) -> dict[str, str]:
    """Each parameter that a docstring describes, with its type line and its meaning. A long list
    may go on under further headings."""
    text = f"{inspect.getdoc(documented)}\n".partition("Parameters\n----------\n")[2]
    section = re.split(r"\n(?:Returns|Attributes|Examples)\n", text)[0]
    return {name: entry for names, entry in _ENTRY.findall(section) for name in names.split(", ")}


def parameters_as_in(source: Callable[..., object]) -> Callable[[Documented], Documented]:
    """Replace an entry of bare names, whose meaning is "As in :func:`source`.", by that
    function's own entries. So ``help`` and the API pages are complete."""
    reference = re.compile(rf"^(\w[\w, ]*)\n    As in :\w+:`{source.__qualname__}`\.$", re.M)
    entries = described_parameters(source)

    def in_full(found: re.Match[str]) -> str:
        return "".join(f"{name} : {entries[name]}" for name in found[1].split(", ")).rstrip()

    def decorate(documented: Documented) -> Documented:
        if documented.__doc__:  # python -OO has none
            documented.__doc__ = reference.sub(in_full, inspect.cleandoc(documented.__doc__))
        return documented

    return decorate
