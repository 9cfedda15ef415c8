import numpy as np
import pytest
from sklearn.metrics import mean_tweedie_deviance

from rfsrc_py.boosting.calibration import OutOfFold, calibrate
from rfsrc_py.boosting.losses import loss_for_a_model
from rfsrc_py.targets.quantity import usual_loss
from tests.helpers import dataset_of, mixed_table, normals, of_kind


def loss_for(data, target="y", **roles):
    return loss_for_a_model(dataset_of(data, target, **roles).pool(len(data)))


@pytest.mark.parametrize("kind", ["two classes", "class", "regr", "surv"])
def test_the_residuals_are_the_slope_of_the_deviance(kind):
    data = mixed_table(80) if kind == "two classes" else of_kind(kind, 80)
    rng = normals(1, 1)[1]
    event = "died" if kind == "surv" else None
    loss = loss_for(data, event=event, sample_weight=rng.uniform(1, 3, 80))
    rows = np.arange(10, 70)
    predicted, way = rng.standard_normal((2, 60, loss.outputs))
    ahead, behind = (loss.deviance(predicted + step * way, rows) for step in (1e-6, -1e-6))
    gradients = loss.weights[rows, None] * loss.derivatives(predicted, rows)[0]
    assert (behind - ahead) / 2e-6 == pytest.approx((gradients * way).sum(), rel=1e-5)


@pytest.mark.parametrize("name, power", [("poisson", 1), ("tweedie", 1.5)])
def test_a_log_links_deviance_is_scikit_learns_and_has_its_residuals_as_slope(name, power):
    X, rng = normals(80, 1)
    y = rng.poisson(2, 80) * 1.5
    rows = np.arange(80)
    loss = loss_for_a_model(dataset_of(X, y, loss=name).pool(80))
    first, second, way = rng.standard_normal((3, 80, 1))
    truth = loss.pool.table.targets[0].values
    theirs = [
        mean_tweedie_deviance(truth, np.exp(loss.origin + each[:, 0]), power=power)
        for each in (first, second)
    ]
    ratio = loss.deviance(first, rows) / loss.deviance(second, rows)
    assert ratio == pytest.approx(theirs[0] / theirs[1])
    ahead, behind = (loss.deviance(first + step * way, rows) for step in (1e-6, -1e-6))
    gradients = loss.weights[:, None] * loss.derivatives(first, rows)[0]
    assert (behind - ahead) / 2e-6 == pytest.approx((gradients * way).sum(), rel=1e-5)


def test_the_usual_loss_follows_the_targets_values():
    rng = np.random.default_rng(0)
    amounts = rng.gamma(3, 100, 500)
    for values, expected in [
        (rng.poisson(3, 500), "poisson"),
        (amounts.round() * (rng.random(500) < 0.2), "tweedie"),
        (rng.lognormal(5, 1.5, 500), "tweedie"),
        (amounts, "squared"),
        (rng.integers(18, 90, 500), "squared"),
        (rng.poisson(3, 500) - 1, "squared"),
    ]:
        assert usual_loss(values * 1.0) == expected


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
