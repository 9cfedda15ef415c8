"""A time, and whether it ended in the event or was censored."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, ranks
from rfsrc_py.core.errors import listing, warn
from rfsrc_py.core.labels import native
from rfsrc_py.measures import metrics
from rfsrc_py.measures.calibration import Line, Predictions
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.frames import column_of
from rfsrc_py.table.training import Training
from rfsrc_py.targets.base import Encode, Target, Words, place_of


def _with_one_kind_of_event(training: Training, statuses: tuple[Hashable, ...]) -> Training:
    """With a warning, if the table has several kinds. ``statuses`` are those that it had before one
    cause was picked, if any was."""
    time, status = training.table.targets
    time_column, status_column = training.schema.targets
    if len(status_column.levels) > 1:
        note = (
            f"The values {listing(status_column.levels)} of {status_column.name!r} all count as "
            "the event, and only 0 as censored. So the risk is that of any of them. For one cause, "
            "name it with positive= (--positive), and the others then count as censored."
        )
        warn(note)
        training = training.with_note(note)
    status = replace(status, values=(status.values > 0) * 1.0)
    status_column = replace(status_column, levels=(1,), merged=statuses or status_column.levels)
    schema = replace(training.schema, targets=(time_column, status_column))
    return replace(training, schema=schema, table=replace(training.table, targets=(time, status)))


class Survival(Target):
    """A prediction is a risk: a row's hazard over a typical row's. There are no ``means``, since
    the rate of events depends on how long the rows were followed."""

    family = "surv"
    words = Words(
        kind="survival",
        prediction="risk",
        scale="log risk",
        response="Relative risk",
        calibration=(
            "Events expected for each row",
            "Events seen for each row",
            "Do the risks hold?",
        ),
        rate="The rate of events",
        positive="event",
        about_the_positive="The event is {}; any other counts as censored.",
        cases="events",
    )
    split_rules = "logrank", "logrankscore"
    nodesize = 15
    score_names = ("c_index",)
    usual_link = "log"
    default_loss = "cox"
    selection_loss = "fixed baseline"

    @classmethod
    def learn(
        cls, frame: pd.DataFrame, names: list[Hashable], encode: Encode, positive: Hashable | None
    ) -> tuple[Training, Target]:
        cause = None
        causes = []
        if positive is not None:
            status = column_of(frame, names[1])
            causes = [native(value) for value in status.dropna().unique() if value != 0]
            cause = causes[place_of(positive, causes, status.name)]
            frame = frame.copy(deep=False)
            frame[names[1]] = (status == cause).astype(float).mask(status.isna())
        training = _with_one_kind_of_event(encode(frame), tuple(causes))
        return training, cls(training.schema.targets[0].name, cause=cause)

    def strata(self, table: RTable) -> Ints:
        """The rows without an event, if there are any, and those with one."""
        is_event = table.targets[1].values > 0
        return np.asarray(is_event & ~is_event.all(), np.intp)

    def stratum_name(self, stratum: int) -> str:
        return "events"

    def as_numbers(self, table: RTable) -> Floats:
        time, status = table.targets
        return np.column_stack([status.values > 0, ranks(time.values)])

    def share_explained(self, shares: Floats) -> float:
        """Either of the time and the event is enough."""
        return float(shares.max())

    def can_be_learnt(self, values: Floats) -> bool:
        return bool(values.any())

    def scores(self, truth: Floats, predicted: Floats, weights: Floats) -> Floats:
        return metrics.concordance(truth[:, 0], truth[:, 1] > 0, predicted[:, 0], weights)[None]

    def cases(self, truth: Floats) -> list[Floats]:
        return [1.0 * (truth[:, 1] > 0)]

    def influences(self, rows: Predictions) -> list[Floats]:
        return [*self.cases(rows.truth), rows.expected[:, 0]]

    def line(self, rows: Predictions, output: int) -> Line:
        return Line("log", rows.observed[:, 0], np.log(rows.predicted[:, 0]), rows.exposure)
