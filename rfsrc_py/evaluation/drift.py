"""How far each feature, and the score, have moved from the training rows'."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.labels import label_index
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import as_one_score
from rfsrc_py.table.features.spellings import UNSEEN


def _name_for_the_score(names: Sequence[Hashable]) -> str:
    name = "score"
    while name in names:
        name = f"model {name}"
    return name


def drift_table(
    model: Model,
    encoded: Sequence[Floats],
    settled: Sequence[Floats],
    predicted: Floats,
    weights: Floats,
    rows: float,
) -> pd.DataFrame:
    """The features are ``encoded`` with missing values and new categories marked, and
    ``settled`` as the model takes them. ``rows`` is their effective number."""
    names = model.schema.names
    reference = model.reference
    histograms: list[Histogram | None] = [None] * (len(names) + 1)
    if reference:
        histograms = [*reference.histograms, reference.score]
    indices = [
        histogram.psi(histogram.totals(values, weights), rows) if histogram else np.nan
        for histogram, values in zip(histograms, [*settled, as_one_score(predicted)])
    ]
    shares = weights / weights.sum()
    new = [
        shares @ (values == UNSEEN) if column.levels else np.nan
        for column, values in zip(model.schema.predictors, encoded)
    ]
    missing_in_training = reference and reference.gaps or [np.nan] * len(names)
    columns = {
        "psi": indices,
        "moved": [
            bool(each and each.has_moved(psi, rows)) for each, psi in zip(histograms, indices)
        ],
        "missing": [*(shares @ np.isnan(values) for values in encoded), np.nan],
        "missing_in_training": [*missing_in_training, np.nan],
        "new_categories": [*new, np.nan],
    }
    return pd.DataFrame(columns, label_index([*names, _name_for_the_score(names)], "feature"))
