"""The ways in which a category's levels, and its gaps, may be written.

Python, SQL and ONNX all look a cell up in these tables, so they cannot disagree about one.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

from rfsrc_py.core.labels import code_of
from rfsrc_py.table.spelling import USUAL_MISSING

# What a cell is, if it is no level.
UNSEEN = -1
GAP = -2
UNCLEAR = -3  # a boolean that several levels could have become
# DuckDB, for one, loads a column of these words as booleans.
_TRUTH_OF = dict.fromkeys(["true", "t", "yes", "y"], "true")
_TRUTH_OF |= dict.fromkeys(["false", "f", "no", "n"], "false")
_NUMBER_OF = {"true": Decimal(1), "false": Decimal(0)}
_MOST_DIGITS = 15  # that a double keeps
_Key = TypeVar("_Key")


def _in_usual_cases(words: Iterable[str]) -> list[str]:
    return [each for word in words for each in (word, word.upper(), word.title())]


def unless_shared(pairs: Iterable[tuple[_Key, int]], otherwise: int) -> dict[_Key, int]:
    codes = defaultdict(set)
    for key, code in pairs:
        codes[key].add(code)
    return {key: found.pop() if len(found) == 1 else otherwise for key, found in codes.items()}


def _written(key: str | Decimal) -> list[str]:
    """The usual texts that have this ``code_of``."""
    if isinstance(key, Decimal):
        plain = format(key.normalize(), "f") if key.adjusted() < _MOST_DIGITS else format(key, "f")
        return [plain] if "." in plain else [plain, f"{plain}.0"]
    if key in _NUMBER_OF:
        return _in_usual_cases([key])
    return [key, unicodedata.normalize("NFD", key)]


def _truth(key: str | Decimal) -> str | None:
    """The boolean that a level may have become."""
    if isinstance(key, Decimal):
        return {number: truth for truth, number in _NUMBER_OF.items()}.get(key)
    return _TRUTH_OF.get(key.lower())


class Spellings:
    """``codes`` are the levels', and ``gaps`` the texts that the user declared missing.

    A cell is the level that it equals. Otherwise it is looked up by its ``code_of``: among the
    declared gaps, the levels, the booleans that levels may have become, and the usual words for
    missing, in that order. A code that two levels share is neither of them.
    """

    def __init__(self, codes: Mapping[Hashable, int], gaps: Sequence[str]) -> None:
        self._exact = unless_shared(((str(k), code) for k, code in codes.items()), UNSEEN)
        keys = [(code_of(level), code) for level, code in codes.items()]
        truths = unless_shared(((t, code) for k, code in keys if (t := _truth(k))), UNCLEAR)
        self._by_key: dict[str | Decimal, int] = {"": GAP}
        if all(isinstance(key, str) and _truth(key) for key, _ in keys):
            for word, truth in _TRUTH_OF.items():
                if truths.get(truth, UNCLEAR) != UNCLEAR:
                    self._by_key |= dict.fromkeys(_in_usual_cases([word]), truths[truth])
        self._by_key |= truths.items()
        self._by_key |= {_NUMBER_OF[str(key)]: code for key, code in keys if key in _NUMBER_OF}
        self._by_key |= unless_shared(keys, UNSEEN)
        self._by_key |= {code_of(gap): GAP for gap in gaps}
        self._gaps = gaps

    def code(self, value: object) -> int:
        if (code := self._exact.get(str(value))) is not None:
            return code
        key = code_of(value)
        return self._by_key.get(key, GAP if str(key).lower() in USUAL_MISSING else UNSEEN)

    def by_text(self) -> dict[str, int]:
        """For an export. It leaves out the usual words for missing, and few spellings of a number
        are in it."""
        texts = [text for key in self._by_key for text in _written(key)]
        return {text: self.code(text) for text in [*texts, *self._gaps, *self._exact]}

    def gap_words(self) -> list[str]:
        """In their usual cases, for an export that cannot fold case."""
        words = [*_in_usual_cases(sorted(USUAL_MISSING)), "NaN"]
        return [word for word in words if self.code(word) == GAP]

    def by_number(self) -> dict[float, int]:
        """Of the levels that are numbers, since every numeric type writes those in its own way."""
        return {
            float(key): code
            for key, code in self._by_key.items()
            if isinstance(key, Decimal) and len(key.normalize().as_tuple().digits) <= _MOST_DIGITS
        }
