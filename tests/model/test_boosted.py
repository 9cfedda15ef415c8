from contextlib import closing

import numpy as np
import pytest

from rfsrc_py.model import boosted
from rfsrc_py.model.losses import loss_of
from rfsrc_py.running.backends import Backend
from rfsrc_py.running.runner import Runner
from rfsrc_py.selection.arguments.inputs import read_inputs
from tests.helpers import normals


def cross_validated(X, y):
    """From the first 1,000 rows to the rest."""
    loss = loss_of(read_inputs(X, y, "na.separate").sampler.pool(len(X)))
    is_inside = loss.pool.origin < 1000
    fold = boosted.Fold(list(range(X.shape[1])), *map(np.flatnonzero, (is_inside, ~is_inside)))
    with closing(Backend(loss.pool.table, None)) as backend:
        stages, found = boosted.cross_validate(loss, [fold], Runner(backend, False), 1)
    predicted = loss.origin + loss.unit * found.predicted[:, 0]
    return stages, predicted[np.argsort(loss.pool.origin[found.rows])]


def test_the_number_of_stages_follows_the_signal():
    X, rng = normals(2000, 3)
    signal, noise = X["x0"] * X["x1"] + X["x2"], rng.standard_normal(2000)
    (few, flat), (many, close) = cross_validated(X, noise), cross_validated(X, signal)
    assert few <= 2 and flat.std() < 0.25
    assert many >= 6 and np.corrcoef(close, signal[1000:])[0, 1] > 0.9


def test_the_targets_of_the_rows_outside_decide_only_when_to_stop(monkeypatch):
    monkeypatch.setattr(boosted, "_MOST_STAGES", 1)
    X, rng = normals(2000, 3)
    y = X["x0"].to_numpy() + rng.standard_normal(2000)
    mixed_up = np.append(y[:1000], rng.permutation(y[1000:]))
    assert cross_validated(X, y)[1] == pytest.approx(cross_validated(X, mixed_up)[1])
