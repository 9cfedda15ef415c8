"""Which columns play which part in an evaluation."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.frames import NameOrValues, is_values


def _own_name(name: Hashable | None, columns: Collection[Hashable]) -> Hashable | None:
    """The table's column with a name from training, which a file may write in another case."""
    if name is None or name in columns:
        return name
    alike = [column for column in columns if str(column).casefold() == str(name).casefold()]
    return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Request:
    """The arguments of ``Scorer.evaluate``, each a column's name, its values or None."""

    target: NameOrValues = None
    event: NameOrValues = None
    weights: NameOrValues = None
    groups: NameOrValues = None
    time: NameOrValues = None
    baseline: NameOrValues = None
    by: Sequence[NameOrValues] = ()

    def _check_names(self, columns: Collection[Hashable]) -> None:
        single = [(role, given) for role, given in vars(self).items() if role != "by"]
        for role, given in [*single, *(("by", each) for each in self.by)]:
            if given is not None and not is_values(given) and given not in columns:
                raise InputError(
                    f"The {role} column {given!r} is not in the table. {suggestion(given, columns)}"
                )

    def completed(self, model: Model, columns: Collection[Hashable]) -> "Request":
        """With the columns that played these parts in training, where the table has them."""
        self._check_names(columns)
        in_training = dict(
            zip(["target", "event"], [column.name for column in model.schema.targets])
        )
        if self.event is not None and "event" not in in_training:
            raise InputError("event is for a model of survival.")
        if self.baseline is not None and len(model.target.outputs) > 1:
            raise InputError(
                "One baseline cannot rank several classes. Compare it with a model of one class "
                "against the rest, from positive= (--positive)."
            )
        in_training |= {"weights": model.provenance.weights, "groups": model.provenance.groups}
        found: dict[str, Any] = {
            role: _own_name(name, columns)
            for role, name in in_training.items()
            if getattr(self, role) is None
        }
        request = replace(self, **found)
        if "event" in in_training and (request.target is None) != (request.event is None):
            lacking = "event" if request.event is None else "target"
            raise InputError(
                f"A survival outcome is a time and an event, and {in_training[lacking]!r} is not "
                f"in the table. Name that column with {lacking}= (--{lacking})."
            )
        return request
