"""All that a scorer does, as plain data for another language to carry out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import code_of
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import survival_name
from rfsrc_py.table.columns import Column
from rfsrc_py.table.schema import Schema


def _respellings(level: object) -> Iterator[str]:
    """As other programs may write a level: 007 as 7 or 7.0, and True as true or 1."""
    code = code_of(level)
    if isinstance(code, Decimal):
        plain = format(code.normalize(), "f")
        yield from [plain] if "." in plain else [plain, f"{plain}.0"]
    elif code in ("true", "false"):
        yield from [str(code), str(code).title(), str(code).upper()]
        yield from [str(int(code == "true"))] if isinstance(level, bool) else []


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

    def codes_by_text(self, i: int) -> dict[str, int]:
        """A category's code for each way of writing a level, and -1 for a missing value. Any other
        text is an unseen category."""
        encoder = self.model.encoders[i]
        codes = {text: -1 for gap in encoder.missing_texts for text in [gap, *_respellings(gap)]}
        for level in encoder.levels_by_code.values():
            codes |= dict.fromkeys(_respellings(level), encoder.codes[level])
        return codes | {str(level): code for level, code in encoder.codes.items()}

    def goes_right(self, splits: Ints, i: int) -> Mask:
        """For these splits on category ``i``, by its codes: whether a row goes right."""
        column = self.schema.predictors[i]
        codes = np.arange(max(len(column.r_levels), 1), dtype=float)
        return self.model.walker.goes_right(splits, i, codes + column.ordered)


def fill_of(column: Column) -> float:
    """What a missing value counts as."""
    return float(column.filled(np.array([np.nan]))[0])
