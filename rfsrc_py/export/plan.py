"""All that a scorer does, as plain data for another language to carry out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import survival_name
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.schema import Schema


@dataclass(frozen=True)
class Export:
    """``hazards`` are the baseline's cumulative ones, by the name of their output."""

    model: Model
    hazards: dict[str, float]

    @classmethod
    def of(cls, model: Model, times: ArrayLike | None) -> "Export":
        hazards = {} if times is None else dict(model.hazards(times))
        return cls(model, {survival_name(time): float(hazard) for time, hazard in hazards.items()})

    @property
    def schema(self) -> Schema:
        return self.model.schema

    @property
    def leaf_values(self) -> Floats:
        """The walker's leaves by outputs."""
        walker = self.model.walker
        return self.model.trees.values[walker.leaf_rows[walker.is_leaf]]

    @property
    def outputs(self) -> int:
        return int(self.model.trees.values.shape[1])

    @property
    def omits_rows(self) -> bool:
        """Whether a row with a missing value gets no prediction."""
        return self.schema.na_action == "na.omit"

    @property
    def offsets(self) -> list[list[float]]:
        """For each predictor, what the margins gain where its value is unknown. May be empty."""
        return (self.model.link and self.model.link.offsets) or []

    @cached_property
    def class_names(self) -> list[str]:
        return list(map(str, self.model.target.levels))

    def require_size(self, size: int, limit: int, engine: str) -> None:
        if size > limit:
            raise InputError(
                f"The model would take {size:,} nodes, and the limit for {engine} is {limit:,}. "
                "Use the boosted model, or a forest with fewer trees or a larger nodesize."
            )

    def goes_right(self, splits: Ints, i: int) -> Mask:
        """For these splits on category ``i``, by its codes: whether a row goes right."""
        column = self.schema.predictors[i]
        codes = np.arange(max(len(column.r_levels), 1), dtype=float)
        return self.model.walker.goes_right(splits, i, codes + column.ordered)


def fill_of(column: Column) -> float:
    """What a missing value counts as."""
    return float(column.filled(np.array([np.nan]))[0])
