"""The tests and the regression that the validated rule rests on."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import false_discovery_control, ncx2

from rfsrc_py.boosting.losses import loss_for_selecting
from rfsrc_py.selection.statistics.pruning import Pruner
from rfsrc_py.selection.statistics.quick_model import QuickFit
from rfsrc_py.selection.statistics.redundancy import Redundancy
from rfsrc_py.selection.statistics.regression import Regression
from rfsrc_py.selection.statistics.screening import screen
from rfsrc_py.selection.statistics.settings import DEFAULT_RULE
from rfsrc_py.selection.statistics.shuffles import Shuffled, q_values, shuffle_test
from tests.helpers import dataset_of, normals, of_kind


def outcome(X, y, **roles):
    return loss_for_selecting(dataset_of(X, y, **roles).pool(len(X)))


@pytest.mark.parametrize("rows_in_a_group", [1, 5])
def test_the_shuffle_test_holds_its_level_for_any_type_of_column(rows_in_a_group):
    X, rng = normals(300, 600)
    types = [X.iloc[:, :200], X.iloc[:, 200:400] > 1, X.iloc[:, 400:].round().astype("category")]
    y = rng.random(300) < 0.15
    rows = np.arange(300).repeat(rows_in_a_group)
    X = types[0].join(types[1:]).iloc[rows].assign(jitter=rng.random(len(rows)))
    found = shuffle_test(outcome(X, y[rows], groups=rows), list(range(600)))
    shares = (found.p_values.reshape(3, 200) < 0.1).mean(axis=1)
    assert np.all((0.03 < shares) & (shares < 0.17))
    assert found.overall > 0.01


def test_the_shuffle_test_sees_a_trend_a_bend_and_a_category():
    X, rng = normals(1000, 4)
    y = 0.3 * X["x0"] + 0.4 * X["x1"] ** 2 + (X["x2"].round() == 1) + rng.standard_normal(1000)
    found = shuffle_test(outcome(X.assign(x2=X["x2"].round().astype("category")), y), [0, 1, 2, 3])
    assert np.all(found.p_values[:3] < 0.01)
    assert found.overall <= 0.01


@pytest.mark.parametrize("kind", ["regr", "class"])
def test_dropping_features_one_by_one_equals_never_having_had_them(kind):
    target = outcome(of_kind(kind, 300), "y")
    rng = np.random.default_rng(0)
    fit = QuickFit(
        list(range(5)), 0.1 * target.residuals[..., None] + rng.normal(0, 0.1, (300, 1, 5))
    )
    solution, smaller = (Regression(target, fit, c).solution() for c in (range(5), [0, 2, 4]))
    [together] = solution.deviances([(1, 3)])
    assert together == pytest.approx(solution.explained - smaller.explained)
    solution.drop((1,))
    solution.drop((3,))
    assert solution.deviances([(0,), (2, 4)]) == pytest.approx(smaller.deviances([(0,), (2, 4)]))


def test_q_values_are_scipys():
    p = np.random.default_rng(0).random(50).round(2) ** 3
    assert q_values(p) == pytest.approx(false_discovery_control(p))


def fit_without_trees(n, p):
    """A regression on this has only the features' marginal effects."""
    return QuickFit(list(range(p)), np.zeros((n, 1, p)))


@pytest.mark.parametrize(
    "p_values, passed",
    [
        ([1e-5, 0.015, 0.03, 0.9], {0, 1}),  # the third's q-value is 0.04, but it misses the level
        ([1e-5, 0.015, *[0.9] * 38], {0}),  # among so many, the second's q-value is 0.3
    ],
)
def test_a_feature_passes_only_by_both_its_p_value_and_its_q_value(p_values, passed):
    X, rng = normals(200, len(p_values))
    model = SimpleNamespace(fit=lambda columns, times: fit_without_trees(200, len(columns)))
    target = outcome(X, rng.random(200) < 0.3)
    assert screen(Shuffled(np.array(p_values), 0.005), model, target, DEFAULT_RULE).passed == passed


def test_a_steps_loss_is_raised_by_two_standard_errors_of_its_deviance():
    X, rng = normals(4000, 2)
    target = outcome(X, rng.logistic(size=4000) < X["x0"] + 0.3 * X["x1"])
    regression = Regression(target, fit_without_trees(4000, 2), [0, 1])
    pruner = Pruner(regression, Redundancy(target, [0, 1]), {0, 1}, 0.02, set(), DEFAULT_RULE)
    first, last = pruner.steps([(0,), (1,)])
    solution = regression.solution()
    [rise] = solution.deviances([(1,)])
    bound = rise + 2 * ncx2(1, rise).std()
    assert first.unit == (1,)
    assert last.loss == np.inf
    assert first.loss == pytest.approx(bound / solution.explained, rel=1e-3)
