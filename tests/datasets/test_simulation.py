import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfsrc_py as rf
from tests.helpers import need_r_package, run_r


def test_it_agrees_with_caret_in_distribution(tmp_path):
    need_r_package("caret")
    run_r("two_class_sim.R", tmp_path / "caret.csv")
    theirs = pd.read_csv(tmp_path / "caret.csv")
    ours, _ = rf.make_two_class_sim(40_000, ir=None, noise_vars=2, random_state=0)
    assert list(ours) == list(theirs)

    def features(frame):
        a, b, c = (frame[f"Nonlinear{i}"] for i in (1, 2, 3))
        terms = {"product": frame["TwoFactor1"] * frame["TwoFactor2"], "cube": a**3}
        terms |= {"bump": np.exp(-6 * (a - 0.3) ** 2), "sine": np.sin(np.pi * b * c)}
        return frame.drop(columns="Class").assign(**terms)

    def logistic_fit(frame):
        X = features(frame).assign(one=1).to_numpy()
        y = (frame["Class"] == "Class2").to_numpy()
        beta = np.zeros(X.shape[1])
        for _ in range(12):
            p = stats.logistic.cdf(X @ beta)
            covariance = np.linalg.inv(X.T * (p * (1 - p)) @ X)
            beta += covariance @ X.T @ (y - p)
        return beta, np.diag(covariance)

    for name, column in features(ours).items():
        assert stats.ks_2samp(column, features(theirs)[name]).pvalue > 1e-4, name
    ours_beta, ours_var = logistic_fit(ours)
    theirs_beta, theirs_var = logistic_fit(theirs)
    assert np.abs((ours_beta - theirs_beta) / np.sqrt(ours_var + theirs_var)).max() < 4


def test_the_papers_draw():
    data, informative = rf.make_two_class_sim(random_state=1)
    counts = data["Class"].value_counts()
    assert counts["Class1"] / counts["Class2"] == pytest.approx(6, abs=0.01)
    assert 15_000 < len(data) < 16_000
    assert data.shape[1] == 46
    assert len(informative) == 24
    assert "Linear01" not in informative
    assert data.equals(rf.make_two_class_sim(random_state=1)[0])


def test_a_ratio_that_thinning_cannot_reach():
    with pytest.raises(rf.InputError, match="ir=1000 needs 0"):
        rf.make_two_class_sim(100, ir=1000)
