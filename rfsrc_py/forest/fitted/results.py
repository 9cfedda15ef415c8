"""R's results as pandas objects, with the user's index, names and labels."""

import html
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.text import NOT_MATH
from rfsrc_py.forest.fitted.r_fit import HoldsAFit, importance_table, outcome_columns, r_fit_of


class RowResults(HoldsAFit):
    """What a fit and a prediction share. A record of how rows and predictors went through the trees
    is None unless the argument of the same name asked for it."""

    def outcome(self, m_target: Hashable) -> "Prediction":
        """One target's results from a multivariate forest, as if it were the only one.

        Parameters
        ----------
        m_target : column name
            The target.

        Returns
        -------
        Prediction
        """
        if self._r_fit.schema.family != "multi":
            raise InputError("m_target and outcome() are for a forest with several targets.")
        return Prediction(self._r_fit.of_target(m_target))

    def _predictions(self, field: str) -> pd.Series | pd.DataFrame | None:
        r_fit = self._r_fit
        name = field.replace(".", "_")
        if r_fit.schema.family in ("multi", "unsupv"):
            return side_by_side({k: getattr(part, name) for k, part in by_target(self).items()})
        width = max(len(r_fit.schema.targets[0].levels), 1)
        values = r_fit.by_user_row(r_fit.target_field(field), width)
        if values.shape[1] == 1:
            return pd.Series(values[:, 0], r_fit.index, name=name)
        return pd.DataFrame(values, r_fit.index, outcome_columns(r_fit.schema, False))

    def _classes(self, field: str, votes: pd.DataFrame) -> pd.Series | None:
        if (r_fit := self._r_fit).schema.family != "class":
            return None
        codes = r_fit.by_user_row(r_fit.target_field(field))[:, 0] - 1
        codes[votes.iloc[:, 0].isna()] = np.nan  # under RFQ, R gives such rows the majority class
        return r_fit.schema.targets[0].labels(codes, r_fit.index)

    def _curves(self, field: str) -> pd.DataFrame | None:
        if (values := self._r_fit.field(field)) is None:
            return None
        columns = pd.Index(self.time_interest, name="time")
        if values.ndim == 3:
            columns = pd.MultiIndex.from_product(
                [outcome_columns(self._r_fit.schema, False), columns]
            )
        return self._r_fit.frame(values, columns)

    @cached_property
    def predicted(self) -> pd.Series | pd.DataFrame | None:
        """Class probabilities (a DataFrame), values, or mortality for survival. With several
        targets, theirs side by side; with none, None."""
        return self._predictions("predicted")

    @cached_property
    def predicted_oob(self) -> pd.Series | pd.DataFrame | None:
        """As ``predicted``, from the trees that did not see the row. Missing for new rows."""
        return self._predictions("predicted.oob")

    @cached_property
    def class_(self) -> pd.Series | None:
        """R's ``class``: the predicted labels. None unless the target has classes."""
        return self._classes("class", self.predicted)

    @cached_property
    def class_oob(self) -> pd.Series | None:
        """Out-of-bag labels; missing for a row that was never out of bag."""
        return self._classes("class.oob", self.predicted_oob)

    @property
    def time_interest(self) -> NDArray[np.float64] | None:
        """The times at which survival curves are given. None for other forests."""
        times: NDArray[np.float64] | None = self._r_fit.field("time.interest")
        return times

    @property
    def survival(self) -> pd.DataFrame | None:
        """Rows by times: the survival function. None for other forests."""
        return self._curves("survival")

    @property
    def survival_oob(self) -> pd.DataFrame | None:
        """As ``survival``, out of bag."""
        return self._curves("survival.oob")

    @property
    def chf(self) -> pd.DataFrame | None:
        """Rows by times: the cumulative hazard, by event for competing risks."""
        return self._curves("chf")

    @property
    def chf_oob(self) -> pd.DataFrame | None:
        """As ``chf``, out of bag."""
        return self._curves("chf.oob")

    @property
    def cif(self) -> pd.DataFrame | None:
        """Rows by events and times: the cumulative incidence of competing risks."""
        return self._curves("cif")

    @property
    def cif_oob(self) -> pd.DataFrame | None:
        """As ``cif``, out of bag."""
        return self._curves("cif.oob")

    @property
    def yvar(self) -> pd.Series | pd.DataFrame | None:
        """The true outcomes: a Series, or a DataFrame of several. None if there are none."""
        if (r_fit := self._r_fit).truth is None:
            return None
        columns = [
            (
                target.labels(values - 1, r_fit.index)
                if target.kind == "category"
                else pd.Series(values, r_fit.index, name=target.name, copy=True)
            )
            for target, values in zip(r_fit.schema.targets, map(np.asarray, r_fit.truth.T))
        ]
        if len(columns) == 1:
            return columns[0]
        return pd.concat(columns, axis=1).set_axis(label_index(c.name for c in columns), axis=1)

    @property
    def err_curve(self) -> pd.Series | pd.DataFrame | None:
        """The error after every ``block_size`` trees, as ``err_rate`` has it for them all."""
        schema = self._r_fit.schema
        labelled = self._r_fit.labelled
        if schema.family == "multi":
            return overall_by_target({k: part.err_curve for k, part in by_target(self).items()})
        if (errors := labelled.target_field("err.rate")) is None:
            return None
        errors = np.asarray(errors, dtype=float).reshape(len(trees := labelled.trees), -1)
        known = ~np.isnan(errors).all(axis=1)
        known[-1] |= not known.any()
        if errors.shape[1] == 1:
            return pd.Series(errors[known, 0], trees[known], name="err_rate")
        return pd.DataFrame(errors[known], trees[known], outcome_columns(schema, True))

    @property
    def err_rate(self) -> float | pd.Series | None:
        """The error of all the trees: one number, or a Series by class, event or target. It is
        out of bag for the training rows, and None where no row has an outcome."""
        if (curve := self.err_curve) is None:
            return None
        last = curve.iloc[-1]
        return last.rename("err_rate") if isinstance(last, pd.Series) else float(last)

    @property
    def importance(self) -> pd.Series | pd.DataFrame | None:
        """The importance asked for with ``importance=``, as :func:`vimp` gives it."""
        if (r_fit := self._r_fit).schema.family == "multi":
            return overall_by_target({k: part.importance for k, part in by_target(self).items()})
        if (values := r_fit.labelled.target_field("importance")) is None:
            return None
        return importance_table(r_fit.schema, values, r_fit.importance_names)

    def _by_tree(self, field: str) -> pd.DataFrame | None:
        return self._r_fit.frame(self._r_fit.field(field), self._r_fit.trees)

    def _pairs(self, field: str) -> pd.DataFrame | None:
        other = self._r_fit.training if field in self._r_fit.against_training else self._r_fit
        return self._r_fit.frame(self._r_fit.field(field), other.index[other.used])

    @property
    def _features(self) -> pd.Index:
        return label_index(self._r_fit.schema.names, "feature")

    @property
    def membership(self) -> pd.DataFrame | None:
        """Rows by trees: the terminal node. Needs ``membership=True``."""
        return self._by_tree("membership")

    @property
    def inbag(self) -> pd.DataFrame | None:
        """Rows by trees: how often a training row was drawn. Needs ``membership=True``."""
        return self._by_tree("inbag")

    @property
    def ptn_membership(self) -> pd.DataFrame | None:
        """As ``membership``, in trees pruned to ``ptn_count`` leaves."""
        return self._by_tree("ptn.membership")

    @property
    def proximity(self) -> pd.DataFrame | None:
        """Rows by rows: the share of trees with both in a leaf. Needs ``proximity=``."""
        return self._pairs("proximity")

    @property
    def distance(self) -> pd.DataFrame | None:
        """Rows by rows: how early their paths part, from 0 to 1. Needs ``distance=``."""
        return self._pairs("distance")

    @property
    def forest_wt(self) -> pd.DataFrame | None:
        """Rows by training rows: the weight of each in the prediction. Needs ``forest_wt=``."""
        return self._pairs("forest.wt")

    @property
    def case_depth(self) -> pd.DataFrame | None:
        """Rows by trees: the depth that the row reaches. Needs ``case_depth=True``."""
        depths = self._r_fit.field("case.depth")
        return self._r_fit.frame(None if depths is None else depths.T, self._r_fit.trees)

    @property
    def var_used(self) -> pd.Series | pd.DataFrame | None:
        """How often each predictor was split on, in all or by tree. Needs ``var_used=``."""
        if (counts := self._r_fit.field("var.used")) is None:
            return None
        if counts.ndim == 1:
            return pd.Series(counts, self._features, name="var_used")
        return pd.DataFrame(counts, self._r_fit.trees, self._features)

    @property
    def split_depth(self) -> pd.DataFrame | None:
        """Rows by predictors, or by trees and predictors: the depth at which the row first
        meets a split on the predictor. Needs ``split_depth=``."""
        depths = self._r_fit.field("split.depth")
        columns = self._features
        if depths is not None and depths.ndim == 3:
            columns = pd.MultiIndex.from_product([self._r_fit.trees, columns])
        return self._r_fit.frame(depths, columns)

    def _summary(self) -> str:
        """What R prints."""
        rows = self._r_fit.labelled
        seed = self._r_fit.seed
        target = rows.target_path[-1] if rows.target_path else None
        try:
            lines = call("printed", forest=rows.handle, target=target, seed=seed)
        except RError as error:  # R's summary fails on some very small forests
            return f"<Forest of {len(rows.trees)} trees on {rows.n} rows. {error}>"
        return "\n".join(lines).strip("\n")


def by_target(results: RowResults) -> dict[Hashable, RowResults]:
    """Each target's results, by its name."""
    schema = r_fit_of(results).schema
    if schema.family != "multi":
        return {column.name: results for column in schema.targets[:1]}
    return {column.name: results.outcome(column.name) for column in schema.targets}


def side_by_side(parts: Mapping[Hashable, pd.Series | pd.DataFrame]) -> pd.DataFrame | None:
    """Several targets' Series or DataFrames. If any has classes, columns are (target, class)."""
    if not parts:
        return None
    table = pd.concat(list(parts.values()), axis=1)
    if all(part.ndim == 1 for part in parts.values()):
        return table.set_axis(label_index(parts, "target"), axis=1)
    pairs = [(k, c) for k, part in parts.items() for c in (part.columns if part.ndim > 1 else [""])]
    levels = [label_index(level) for level in zip(*pairs)]
    return table.set_axis(pd.MultiIndex.from_arrays(levels, names=["target", "class"]), axis=1)


def overall_by_target(parts: Mapping[Hashable, pd.Series | pd.DataFrame]) -> pd.DataFrame | None:
    """A column for each target; for one with classes, that of them all."""
    if any(part is None for part in parts.values()):
        return None
    return side_by_side({k: pd.DataFrame(part).iloc[:, 0] for k, part in parts.items()})


class Prediction(RowResults):
    """The result of :meth:`Forest.predict`, with one row for each row that went in."""

    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.predicted, self._r_fit.index if self.predicted is None else None)
        if self.class_ is not None:
            table = pd.concat([table, self.class_.rename("class_")], axis=1)
        return table

    def __repr__(self) -> str:
        summary = f"\n\n{self._summary()}" if self._r_fit.labelled.handle else ""
        return repr(self._table()) + summary

    def _repr_html_(self) -> str:
        summary = (
            f"<pre>{html.escape(self._summary())}</pre>" if self._r_fit.labelled.handle else ""
        )
        return str(self._table().to_html(max_rows=20, classes=NOT_MATH)) + summary

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Prediction cannot be pickled; its pandas attributes can.")
