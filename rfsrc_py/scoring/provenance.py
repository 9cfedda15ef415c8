"""What was decided and promised in training, beyond what it takes to predict."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from rfsrc_py.core.labels import from_json, to_json
from rfsrc_py.core.storage import Document

_LABELS = "cause", "weights", "groups"


class Provenance(NamedTuple):
    """Only a model of ``Selection.fit`` has any of this, and only from format 4."""

    promised: Mapping[str, Sequence[float]] = {}  # each score, with the ends of its interval
    is_against_the_rest: bool = False  # the first of two classes stands for all but the second
    cause: Hashable | None = None  # of survival's event, if the other causes count as censored
    is_weighted: bool = False
    has_counts: bool = False  # the weights were counts of cases, in an aggregated table
    weights: Hashable | None = None  # the name of their column
    groups: Hashable | None = None  # likewise
    column_groups: Sequence[Sequence[int]] = ()  # the predictors that were selected as one

    def to_json(self, pickled: bool) -> Document:
        return self._asdict() | {name: to_json(getattr(self, name), pickled) for name in _LABELS}

    @classmethod
    def from_json(cls, saved: Document, pickled: bool) -> "Provenance":
        return cls(**saved | {name: from_json(saved.get(name), pickled) for name in _LABELS})
