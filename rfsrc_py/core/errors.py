"""The package's exceptions and its one warning class."""

import contextlib
import difflib
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])
_held: ContextVar[list[str]] = ContextVar("held_warnings")


class RfsrcError(Exception):
    """Base class of the errors that rfsrc_py raises on purpose."""


class InputError(RfsrcError, ValueError):
    """A table, file or argument cannot be used. The message names the cause."""


class CellTypeError(InputError, TypeError):
    """A cell holds something that is no value. scikit-learn expects a TypeError for that."""


class RError(RfsrcError, RuntimeError):
    """R is missing or too old, reported an error, or its process died."""


class RfsrcWarning(UserWarning):
    """Something was dropped, replaced or looks wrong, or R gave a warning."""


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect our warnings instead of giving them. It affects this thread alone."""
    token = _held.set([])
    try:
        yield _held.get()
    finally:
        _held.reset(token)


class Tally(str):
    """A message about some counts, which ``merged`` can add to those of a table's other pieces.
    ``words`` makes it from the counts, and ``topic`` says which messages belong together."""

    topic: Hashable
    counts: Counter[Any]
    words: Callable[[Counter[Any]], str]

    def __new__(
        cls, topic: Hashable, counts: Counter[Any], words: Callable[[Counter[Any]], str]
    ) -> "Tally":
        message = super().__new__(cls, words(counts))
        message.topic = topic
        message.counts = counts
        message.words = words
        return message

    def __reduce__(self) -> tuple[object, ...]:
        return str, (str(self),)


def merged(messages: Iterable[str]) -> list[str]:
    """Each message once, with the tallies of one topic added up."""
    by_topic: dict[Hashable, str] = {}
    for message in messages:
        topic = message.topic if isinstance(message, Tally) else message
        if isinstance(earlier := by_topic.get(topic), Tally) and isinstance(message, Tally):
            message = Tally(topic, earlier.counts + message.counts, message.words)
        by_topic[topic] = message
    return list(by_topic.values())


def warn(message: str) -> None:
    """Warn, blaming the nearest caller outside this package."""
    if (held := _held.get(None)) is not None:
        held.append(message)
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    warnings.warn(str(message), RfsrcWarning, stacklevel=level)


def listing(values: Iterable[object], most: int = 6) -> str:
    """Quote the first few values for a message."""
    shown = [repr(value) for value in values]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Write '1 row' or '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(wrong: object, choices: Iterable[object]) -> str:
    """A sentence offering the nearest choice, or the choices if none is near."""
    choices = list(choices)
    by_text = {str(choice).casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(wrong).casefold(), by_text, n=1, cutoff=0.55)
    if near:
        return f"Did you mean {by_text[near[0]]!r}?"
    return f"Choose from {listing(choices, 20)}."
