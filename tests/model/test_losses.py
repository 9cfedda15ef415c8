import numpy as np
import pytest

from rfsrc_py.model.calibration import OutOfFold, calibrate
from rfsrc_py.model.losses import loss_of
from rfsrc_py.selection.arguments.inputs import read_inputs
from tests.helpers import mixed_table, normals, of_kind


def loss_for(data, target="y", **roles):
    return loss_of(read_inputs(data, target, "na.separate", **roles).sampler.pool(len(data)))


@pytest.mark.parametrize("kind", ["two classes", "class", "regr", "surv"])
def test_the_residuals_are_the_slope_of_the_deviance(kind):
    data, rng = mixed_table(80) if kind == "two classes" else of_kind(kind, 80), normals(1, 1)[1]
    event = "died" if kind == "surv" else None
    loss = loss_for(data, event=event, sample_weight=rng.uniform(1, 3, 80))
    rows, (predicted, way) = np.arange(10, 70), rng.standard_normal((2, 60, loss.outputs))
    ahead, behind = (loss.deviance(predicted + step * way, rows) for step in (1e-6, -1e-6))
    gradients = loss.weights[rows, None] * loss.derivatives(predicted, rows)[0]
    assert (behind - ahead) / 2e-6 == pytest.approx((gradients * way).sum(), rel=1e-5)


def test_the_baseline_of_equal_risks_is_nelson_and_aalens():
    X, _ = normals(5, 1)
    loss = loss_for(X, [1.0, 2, 2, 3, 4], event=[1, 1, 0, 1, 0])
    baseline = loss.baseline(np.zeros((5, 1)), np.arange(5))
    assert baseline.times == [1, 2, 3, 4]
    assert baseline.hazards == pytest.approx(np.cumsum([1 / 5, 1 / 4, 1 / 2, 0]))


def test_calibration_undoes_overconfidence():
    X, rng = normals(20_000, 1)
    loss = loss_for(X, rng.logistic(size=20_000) < X["x0"] - 2)
    truth = loss.pool.table.predictors[0].values[:, None]
    line = calibrate(loss, OutOfFold(np.arange(20_000), 3 * truth + 1))
    assert loss.origin + line(3 * truth + 1) == pytest.approx(truth - 2, abs=0.25)
