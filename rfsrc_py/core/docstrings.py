"""Describing a parameter once, and showing that in full wherever it is taken."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

Documented = TypeVar("Documented", bound=Callable[..., object])
# In numpydoc's style: a line of names and their type, then the meaning, indented.
_ENTRY = re.compile(r"^([*\w]+(?:, \w+)*) : (.*\n(?:    .*\n)+)", re.M)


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
