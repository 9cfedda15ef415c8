"""A table as R will see it. It needs NumPy alone, so it travels well to workers."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rfsrc_py.core.arrays import Array, Floats

# Special codes are encoded as the multiples of this. No ordinary value is as low, even in new rows,
# so every tree, export and explanation can part them from the others by a plain split.
OUTSIDE_THE_ORDER = -1e30


@dataclass(frozen=True)
class RColumn:
    """Numbers, or with ``levels`` a factor's 0-based codes. NaN is missing in both."""

    name: str
    values: Floats
    levels: tuple[str, ...] | None = None
    ordered: bool = False

    def take(self, rows: Array) -> "RColumn":
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class RTable:
    """The targets and the predictors. Two targets are a survival time and its status, unless
    the table is ``multivariate``."""

    targets: tuple[RColumn, ...]
    predictors: tuple[RColumn, ...]
    multivariate: bool = False

    @property
    def n(self) -> int:
        return len(self.predictors[0].values)

    @property
    def p(self) -> int:
        return len(self.predictors)

    @property
    def family(self) -> str:
        """One of class, regr and surv."""
        if len(self.targets) == 2:
            return "surv"
        return "regr" if self.targets[0].levels is None else "class"

    @property
    def varying(self) -> list[int]:
        """The positions of the predictors that are not constant. None may have missing values."""
        return [i for i, c in enumerate(self.predictors) if c.values.min() < c.values.max()]

    @property
    def classes(self) -> NDArray[np.intp]:
        """Each row's class code."""
        return self.targets[0].values.astype(np.intp)

    def balanced_sample(self) -> tuple[int, NDArray[np.float64]]:
        """A BRF tree's number of draws, and row weights that make each class as likely."""
        counts = np.bincount(self.classes)
        return int(counts.min()) * len(counts), (counts.min() / counts)[self.classes]

    def as_regression(self) -> "RTable":
        """With the classes' codes as a quantity."""
        return replace(self, targets=(replace(self.targets[0], levels=None, ordered=False),))

    def take(self, rows: Array) -> "RTable":
        return replace(
            self,
            targets=tuple(column.take(rows) for column in self.targets),
            predictors=tuple(column.take(rows) for column in self.predictors),
        )

    def only(self, positions: Iterable[int]) -> "RTable":
        """The table with just these predictors."""
        return replace(self, predictors=tuple(self.predictors[i] for i in positions))

    def fingerprint(self) -> str:
        """A digest of every name, level and value."""
        digest = hashlib.sha256()
        for column in self.targets + self.predictors:
            digest.update(ascii((column.name, column.levels, column.ordered)).encode())
            digest.update(column.values.astype("<f8").tobytes())
        return digest.hexdigest()
