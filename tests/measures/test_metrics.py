import numpy as np
import pytest
from sklearn.metrics import average_precision_score, r2_score, roc_auc_score

from rfsrc_py.measures import metrics
from tests.helpers import assert_close


@pytest.fixture(params=range(4))
def drawn(request):
    """Flags, two columns with many ties, and three sets of weights."""
    rng = np.random.default_rng(request.param)
    first, second = rng.integers(0, 3 + 20 * request.param, (2, 80)) * 1.0
    return rng.random(80) < 0.3, first, second, rng.exponential(size=(3, 80))


def test_the_areas_and_r_squared_are_scikit_learns(drawn):
    flags, predicted, truth, weights = drawn
    ours = (
        *metrics.curve_areas(flags, predicted, weights),
        metrics.r_squared(truth, predicted, weights),
    )
    for got, score, y in zip(
        ours, (roc_auc_score, average_precision_score, r2_score), (flags, flags, truth)
    ):
        assert_close(got, [score(y, predicted, sample_weight=w) for w in weights])


def test_concordance_counts_every_pair(drawn):
    event, time, risk, weights = drawn
    first = event[:, None] & ((time[:, None] < time) | (time[:, None] == time) & ~event)
    agrees = (np.sign(risk[:, None] - risk) + 1) / 2
    expected = [w @ (first * agrees) @ w / (w @ first @ w) for w in weights]
    assert_close(metrics.concordance(time, event, risk, weights), expected)


def test_nothing_to_compare_is_nan():
    nobody = np.zeros(4, dtype=bool)
    values = np.arange(4.0)
    weights = np.ones(4)
    assert np.isnan(metrics.curve_areas(nobody, values, weights)).all()
    assert np.isnan(metrics.concordance(values, nobody, values, weights))
    assert np.isnan(metrics.r_squared(weights, values, weights))
