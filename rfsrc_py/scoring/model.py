"""A model as plain data, and the file that holds it. The rest of the package reaches a scorer's
with ``model_in``."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core import storage
from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.core.labels import from_json, label_index, to_json
from rfsrc_py.core.storage import Document
from rfsrc_py.scoring.decisions import Cut
from rfsrc_py.scoring.encoding import Encoder
from rfsrc_py.scoring.leaves import totals
from rfsrc_py.scoring.link import Link
from rfsrc_py.scoring.reference import Reference
from rfsrc_py.scoring.shapley import Shapley
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.scoring.walker import Cells, Walker, codings_for
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.targets.base import Target
from rfsrc_py.targets.kinds import kind_named

_LABELS = "cause", "weights", "groups"


class Provenance(NamedTuple):
    """What was decided and promised in training, beyond what it takes to predict. Only a model of
    ``Selection.fit`` has any of this, and only from format 4."""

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


def unordered_levels(column: Column) -> int:
    return 0 if column.kind != "category" or column.ordered else len(column.r_levels)


def _rounded_for_sums(values: Floats, count: int) -> Floats:
    """With so few binary digits that any ``count`` of them add up exactly."""
    shift = np.ldexp(4.0, np.frexp(count * np.abs(values).max())[1])
    return np.asarray(values + shift - shift)


@dataclass(frozen=True)
class Model:
    """Only the models of ``Selection.fit`` have a link, a spelling and a provenance."""

    trees: TreeArrays
    schema: Schema
    cut: Cut | None
    seed: int  # that settles tied votes
    link: Link | None = None  # without one, the prediction is the mean of the trees, as in R
    reference: Reference | None = None
    spelling: Spelling = field(default_factory=Spelling)
    provenance: Provenance = Provenance()

    @cached_property
    def target(self) -> Target:
        """Without a cut, the positive one of two classes is the rarer."""
        column = self.schema.targets[0]
        target = kind_named(self.schema.family).of(column)
        if len(target.levels) == 2:
            target = target.with_default_positive(
                self.cut.positive if self.cut else 1 - int(column.typical)
            )
        return replace(
            target,
            cause=self.provenance.cause,
            is_against_the_rest=self.provenance.is_against_the_rest,
        )

    @cached_property
    def classes(self) -> pd.Index:
        return label_index(self.target.levels)

    @cached_property
    def walker(self) -> Walker:
        trees = self.trees
        levels = list(map(unordered_levels, self.schema.predictors))
        return Walker(trees, codings_for(trees, levels))

    @cached_property
    def features(self) -> list[Column]:
        """The predictors, each knowing how training wrote it."""
        return [column.spelt_by(self.spelling) for column in self.schema.predictors]

    @cached_property
    def encoders(self) -> list[Encoder]:
        pairs = zip(self.features, self.walker.codings)
        averaged = self.schema.averages_unknown
        return [Encoder(column, coding.grid, averaged) for column, coding in pairs]

    @cached_property
    def shapley(self) -> Shapley:
        return Shapley(self.walker, self.trees)

    def with_missing_settled(
        self, encoded: list[Floats], na_action: str
    ) -> tuple[list[Floats], Mask]:
        usual_gaps = self.reference.gaps if self.reference else None
        return self.schema.with_missing_settled(encoded, na_action, usual_gaps)

    def cells(self, columns: Sequence[Floats]) -> tuple[Cells, dict[int, Mask]]:
        """What the walker reads; and for each column that has any, the rows that are NaN in it."""
        known = []
        unknown = {}
        for i, (values, column) in enumerate(zip(columns, self.schema.predictors)):
            if (is_unknown := np.isnan(values)).any():
                unknown[i] = is_unknown
                values = np.where(is_unknown, column.typical, values)
            # R numbers ordered levels from 1, and splits them like numbers.
            known.append(values + 1 if column.ordered else values)
        return self.walker.cells(known), unknown

    @cached_property
    def _addends(self) -> Floats:
        """The leaves' values as their leading digits, beside the rest. Each half adds up exactly
        in any order, so that even a score's last digit does not depend on the size of its batch."""
        leading = _rounded_for_sums(self.trees.values, count := len(self.trees.sizes))
        return np.hstack([leading, _rounded_for_sums(self.trees.values - leading, count)])

    def _sums(self, ends: Ints) -> Floats:
        return np.asarray(self._addends.take(self.walker.leaf_rows[ends], axis=0).sum(axis=0))

    def _totals(self, cells: Cells, n_jobs: int | None) -> Floats:
        width = self.trees.values.shape[1]
        halves = totals(self.walker, cells, self._sums, 2 * width, n_jobs)
        return halves[:, :width] + halves[:, width:]

    def margins(self, columns: Sequence[Floats], n_jobs: int | None) -> Floats:
        """Those of the link; without one, the mean of the trees."""
        cells, unknown = self.cells(columns)
        sums = self._totals(cells, n_jobs)
        if self.link is None:
            return sums / len(self.trees.sizes)
        margins = self.link.margins(sums, len(self.trees.sizes))
        for i, rows in unknown.items():
            margins[rows] += self.link.offsets[i] if self.link.offsets else 0
        return margins

    def predicted(self, columns: Sequence[Floats], n_jobs: int | None) -> Floats:
        """From the predictors' encoded values, with NaN for those that training did not have."""
        margins = self.margins(columns, n_jobs)
        return margins if self.link is None else self.link.predictions(margins)

    def hazards(self, times: ArrayLike) -> pd.Series:
        """The cumulative hazard by each of these times, of a row whose risk is 1."""
        if self.link is None or (baseline := self.link.baseline) is None:
            raise InputError("times is for a model of survival.")
        asked = pd.Index(times if pd.api.types.is_list_like(times) else [times], name="time")
        numbers, _ = self.schema.targets[0].encode(asked.to_series())
        if not np.all(numbers >= 0):
            raise InputError("times cannot be negative or missing.")
        if len(late := asked[numbers > baseline.times[-1]]):
            warn(
                f"No training row was followed as far as {listing(late.tolist())}. The probability "
                "given is that of surviving to the end of the follow-up, which is too high."
            )
        return pd.Series(baseline.at(numbers), asked)

    def to_bytes(self, pickled: bool) -> bytes:
        manifest: storage.Document = {"schema": self.schema.to_json(pickled)}
        manifest |= {"cut": self.cut, "seed": self.seed, "spelling": asdict(self.spelling)}
        for name, part in {"link": self.link, "reference": self.reference}.items():
            manifest[name] = part and part._asdict()
        manifest["provenance"] = self.provenance.to_json(pickled)
        return storage.pack("Scorer", manifest, self.trees.to_files())

    @classmethod
    def from_bytes(cls, content: bytes, source: object, pickled: bool = False) -> "Model":
        manifest, files = storage.unpack(content, "Scorer", source)
        try:
            model = cls._from_files(manifest, files, pickled)
            # A trial also lays the trees out, so that the first prediction is as quick as the rest.
            trial = model.predicted([np.zeros(1)] * len(model.schema.predictors), None)
            if trial.shape[1] != max(len(model.target.levels), 1):
                raise ValueError("The leaves do not fit the target.")
        except (LookupError, TypeError, ValueError, EOFError):
            raise InputError(f"{source} is damaged: its trees cannot be read.") from None
        return model

    @classmethod
    def _from_files(
        cls, manifest: storage.Document, files: dict[str, bytes], pickled: bool
    ) -> "Model":
        link = manifest.get("link")
        reference = manifest.get("reference")
        schema = Schema.from_json(manifest["schema"], pickled)
        return cls(
            TreeArrays.from_files(files),
            schema,
            Cut(*manifest["cut"]) if manifest["cut"] else None,
            int(manifest["seed"]),
            Link.from_json(link, kind_named(schema.family).usual_link) if link else None,
            Reference.from_json(reference) if reference else None,
            Spelling(**manifest.get("spelling", {})),
            Provenance.from_json(manifest.get("provenance", {}), pickled),
        )
