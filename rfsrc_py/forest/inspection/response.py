"""One number for each row, out of a forest's many: what a drawn tree or a figure shows."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_int, warn_of_no_effect
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.fitted.r_fit import outcome_columns, outcome_position, r_fit_of
from rfsrc_py.forest.fitted.results import RowResults
from rfsrc_py.forest.forest import Forest
from rfsrc_py.forest.inspection.effects import (
    CURVES,
    curve_times,
    grid_of,
    one_outcome,
    partial,
    survival_type,
)

_SURVIVAL_WORDS = {
    "mort": "Mortality",
    "years.lost": "Time lost",
    "surv": "Survival",
    "chf": "Cumulative hazard",
    "cif": "Cumulative incidence",
}


class Response:
    """``target`` is a class or an event, by default the first. ``time`` is where a curve is read,
    by default at the median of the forest's times."""

    def __init__(
        self,
        forest: Forest,
        target: Hashable | None = None,
        m_target: Hashable | None = None,
        surv_type: str | None = None,
        time: float | None = None,
    ) -> None:
        self.forest = forest
        self._m_target = m_target
        self.schema = r_fit_of(one_outcome(forest, m_target)).schema
        self._kind = survival_type(self.schema, "surv_type", surv_type)
        self._position = outcome_position(self.schema, target, overall=False)
        self._time: float | None = None
        if self._kind in CURVES:
            grid = r_fit_of(forest).field("time.interest")
            time = float(np.median(grid)) if time is None else time
            [wanted] = curve_times(r_fit_of(forest), "time", time)
            self._time = float(grid[grid <= wanted][-1])
        elif time is not None:
            warn_of_no_effect("time", "without a surv_type that is a curve")

    @property
    def _target(self) -> Hashable:
        target: Hashable = outcome_columns(self.schema, False).tolist()[self._position]
        return target

    @property
    def label(self) -> str:
        if self.schema.family == "class":
            return f"Probability of {self._target}"
        if self._kind is None:
            return f"Predicted {self.schema.targets[0].name}"
        event = f", event {self._target}" if self.schema.has_competing_risks else ""
        time = "" if self._time is None else f" at {self._time:g}"
        return _SURVIVAL_WORDS[self._kind] + event + time

    def of(self, results: RowResults, oob: bool) -> pd.Series:
        """The response in a fit or a prediction."""
        field = CURVES.get(self._kind or "", "predicted") + ("_oob" if oob else "")
        table = getattr(one_outcome(results, self._m_target), field)
        if table is None or table.isna().all(axis=None):
            raise InputError("No row was ever out of bag. Use oob=False.")
        if self.schema.family == "class":
            return table.iloc[:, self._position]
        if self.schema.has_competing_risks:
            table = table[self._target]
        return table if self._time is None else table[self._time]

    def partial(self, name: Hashable, npts: int, oob: bool) -> pd.DataFrame:
        """Rows by the values of one predictor."""
        column = self.schema.predictor(name)
        grid = grid_of(r_fit_of(self.forest), column, checked_int("npts", npts, 2))
        return self._partial_at(name, column.decoded(grid, pd.RangeIndex(len(grid))), oob)

    def partial_if_missing(self, name: Hashable, oob: bool) -> pd.Series:
        """For a predictor whose missing values were one of their own."""
        return self._partial_at(name, pd.Series([None]), oob).iloc[:, 0]

    def _partial_at(self, name: Hashable, values: pd.Series, oob: bool) -> pd.DataFrame:
        table = partial(
            self.forest,
            name,
            values,
            partial_type=self._kind,
            partial_time=self._time,
            m_target=self._m_target,
            oob=oob,
        )
        columns_for_each = table.shape[1] // len(values)
        chosen = table.iloc[:, self._position :: columns_for_each]
        return chosen.set_axis(label_index(values), axis=1)
