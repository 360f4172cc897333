import itertools

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.validation.cross_validation import fair_risk
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(random_model(0, 3, theta=1.0), 300)


@pytest.mark.parametrize("volatility", [None, "adaptive"])
def test_weights_that_ignore_the_data_are_not_flattered(volatility):
    fair = fair_risk(RETURNS, "M", lambda _: {"A0": 1.3, "A1": -0.3}, volatility=volatility)
    assert (fair.covar, fair.cocvar) == pytest.approx((fair.fitted.covar, fair.fitted.cocvar))


def test_it_removes_the_flattery_of_minimum_variance():
    truth = random_model(0, 15, alpha=1.0, theta=3.0)

    def least_variance(model):
        weights = np.linalg.solve(model.covariance.iloc[1:, 1:], np.ones(15))
        return pd.Series(weights / weights.sum(), model.assets)

    rows = []
    for seed in range(12):
        returns = simulated_returns(truth, 90, seed)
        fair = fair_risk(returns, "M", least_variance, alpha=1.0, theta=3.0)
        weights = fair.fitted.weights
        rows.append(
            [truth.volatility(truth.exposure(weights)), (returns[truth.assets] @ weights).std(), fair.volatility]
        )
    true, promised, fair = np.mean(rows, axis=0)
    assert true / promised > 1.15
    assert true / fair == pytest.approx(1, abs=0.07)


def failing_on(*calls):
    count = itertools.count()

    def choose(model):
        if next(count) in calls:
            raise nts.NTSError("The cap is out of reach.")
        return nts.optimise(model).weights

    return choose


def test_failed_reruns_are_told():
    assert "1 of the 5" in fair_risk(RETURNS, "M", failing_on(2), volatility="adaptive").notes[0]
    with pytest.raises(nts.NTSError, match=r"3 of the 5.*out of reach"):
        fair_risk(RETURNS, "M", failing_on(1, 2, 3), volatility="adaptive")
    with pytest.raises(nts.NTSError, match="too few"):
        fair_risk(RETURNS[:70], "M", failing_on())


def test_a_slow_optimiser_reports_through_the_same_progress():
    seen, inside = [], []

    def choose(model, progress):
        progress(0.5)
        inside.append(seen[-1])

    fair_risk(RETURNS, "M", choose, volatility="adaptive", progress=seen.append)
    assert len(set(inside)) == 6
    assert np.diff(seen).min() > -1e-12
    assert seen[-1] == pytest.approx(1)
