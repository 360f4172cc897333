"""Backtests of many portfolios, of longer horizons and of the rival, and their score."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nts_core as nts
from nts_core.model.estimators import ESTIMATORS
from nts_core.validation.coverage_tests import breach_tests
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(random_model(0, 3, theta=0.5), 520)
BOOKS = {"equal": None, "hedged": {"A0": 1, "M": -1, nts.CASH: 1}, "index": {"M": 1}, "cash": {nts.CASH: 1}}
FORECASTS = ["benchmark_var", "covar", "cocvar"]


@pytest.mark.parametrize("volatility", [None, "adaptive", "ewma"])
def test_shared_fits_give_each_portfolios_own_backtest(volatility):
    together = nts.backtest_portfolios(RETURNS, "M", BOOKS, 300, 150, volatility)
    estimate = ESTIMATORS[volatility].estimate(RETURNS[:300])
    for name, weights in BOOKS.items():
        alone, table = nts.backtest(RETURNS, "M", 300, 150, volatility, weights=weights), together[name].forecasts
        pd.testing.assert_frame_equal(table, alone.forecasts, rtol=1e-9)
        risk = nts.tail_risk(estimate.after(RETURNS[300:377].to_numpy()), weights)
        assert table[FORECASTS].iloc[77].tolist() == pytest.approx([getattr(risk, f) for f in FORECASTS], rel=1e-6)
    assert np.isnan(together["cash"].score)


def test_a_horizon_sums_the_returns_and_sees_none_of_them():
    result = nts.backtest(RETURNS, "M", 300, 100, "adaptive", horizon=10)
    table = result.forecasts
    assert table.index.equals(RETURNS.index[300:-9])
    assert table["benchmark_return"].to_numpy() == pytest.approx(RETURNS["M"].rolling(10).sum().to_numpy()[309:])
    risk = nts.horizon_risk(nts.fit(RETURNS[100:400], "M", volatility="adaptive").model).loc[10]
    assert table[FORECASTS].iloc[100].tolist() == pytest.approx(risk.tolist(), rel=1e-9)
    changed = pd.concat([RETURNS[:430], 3 * RETURNS[430:]])
    later = nts.backtest(changed, "M", 300, 100, "adaptive", horizon=10).forecasts
    assert later[FORECASTS][:131].equals(table[FORECASTS][:131])
    assert "overlap" in result.verdict


def test_filtered_historical_simulation_and_the_score_by_hand():
    def volatility(returns, decay):
        seeded = pd.concat([returns[:300].var().to_frame().T, returns**2])
        return np.sqrt(seeded.ewm(alpha=1 - decay, adjust=False).mean().to_numpy()[:-1])

    def weibull(values, level):
        return np.interp(level * (len(values) + 1), np.arange(1, len(values) + 1), np.sort(values))

    options = {"window": 300, "refit": 500, "weights": {"A0": 0.5, "A1": 0.5}, "eta": 0.2, "zeta": 0.1}
    rival = nts.backtest(RETURNS, "M", method="fhs", **options).forecasts
    sigma = volatility(RETURNS, 0.94)
    days = RETURNS[:300] / sigma[:300] * sigma[350]
    edge = weibull(days["M"], 0.1)
    covar = -weibull(days.loc[days["M"] <= edge, ["A0", "A1"]].mean(axis=1), 0.2)
    assert rival[["benchmark_var", "covar"]].iloc[50].tolist() == pytest.approx([-edge, covar])

    result = nts.backtest(RETURNS, "M", volatility="adaptive", **options)
    miss = result.forecasts["portfolio_return"] + result.forecasts["covar"]
    trailing = volatility(RETURNS[["A0", "A1"]].mean(axis=1).to_frame(), 0.97)[300:, 0]
    losses = (np.maximum(0.2 * miss, -0.8 * miss) / trailing)[rival["distress"]]
    assert (result.score, result.scored) == pytest.approx((losses.mean(), len(losses)))


@pytest.mark.parametrize(("spread", "least", "most"), [(1.0, 0, 0.07), (1.4, 0.9, 1)])
def test_overlap_rejects_a_right_model_seldom_and_a_wrong_one_often(spread, least, most):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(60 if spread == 1 else 15):
        sums = spread * np.convolve(rng.standard_normal(3000), np.ones(10), "valid") / 10**0.5
        table = pd.DataFrame({"distress": sums < stats.norm.ppf(0.1), "breach": sums < stats.norm.ppf(0.01)})
        rejected.append(breach_tests(table, 0.1, 0.1, 10)[["coverage_p", "independence_p"]].to_numpy() < 0.05)
    coverage, independence = np.mean(rejected, axis=0).T
    assert least <= coverage[1] <= most
    assert independence.max() <= 0.07


def test_the_adaptive_model_holds_on_the_sample_and_beats_the_rival():
    returns = nts.log_returns(nts.load_sample().prices)
    ours = nts.backtest(returns, "SP500", volatility="adaptive")
    assert ours.tests.at["covar", "coverage_p"] > 0.05
    assert 0.85 < ours.loss_ratio < 1.15
    assert ours.score < nts.backtest(returns, "SP500", method="fhs").score
