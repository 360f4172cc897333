import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nts_core as nts
from nts_core.validation.coverage_tests import breach_tests, verdict
from tests.support import random_model, simulated_returns

MODEL = random_model(0, 2, theta=0.3)
RETURNS = simulated_returns(MODEL, 500)
FORECASTS = ["benchmark_var", "covar", "cocvar"]


def changed_from(day):
    prices = 100 * np.exp(RETURNS.cumsum())
    later = prices.copy()
    later.iloc[day:] *= np.exp(np.random.default_rng(1).normal(0, 0.05, later.iloc[day:].shape))
    return nts.log_returns(prices), nts.log_returns(later), prices.index[day]


@pytest.mark.parametrize(
    ("method", "volatility"),
    [
        ("nts", None),
        ("nts", "ewma"),
        ("nts", "garch"),
        ("gaussian", "ewma"),
        ("historical", None),
        ("nts", "adaptive"),
        ("fhs", "ewma"),
    ],
)
@pytest.mark.parametrize("day", [301, 340])
def test_later_prices_change_no_earlier_forecast(method, volatility, day):
    *histories, date = changed_from(day)
    before, after = (
        nts.backtest(each, "M", 200, 100, volatility, method=method).forecasts[FORECASTS] for each in histories
    )
    assert before.loc[:date].equals(after.loc[:date])  # that day's own forecast included
    assert not before.equals(after)


@pytest.mark.parametrize("volatility", [None, "adaptive", "ewma", "garch"])
def test_a_forecast_on_a_refit_day_is_the_dashboards_figure(volatility):
    weights = {"A0": 0.5, "M": 0.3, nts.CASH: 0.2}
    forecast = nts.backtest(RETURNS, "M", 200, 150, volatility, weights=weights).forecasts.iloc[150]
    risk = nts.tail_risk(nts.fit(RETURNS[150:350], "M", volatility=volatility).model, weights)
    assert forecast[FORECASTS].tolist() == pytest.approx([getattr(risk, name) for name in FORECASTS], rel=1e-8)


def test_gaussian_forecast_is_the_gaussian_measure():
    forecast = nts.backtest(RETURNS, "M", 200, 300, None, method="gaussian").forecasts.iloc[0]
    assert forecast["cocvar"] == pytest.approx(nts.gaussian_risk(nts.fit(RETURNS[:200], "M").model).cocvar)


def test_breach_rates_agree_with_their_levels_on_the_models_own_data():
    returns = simulated_returns(MODEL, 60_000)
    result = nts.backtest(returns, "M", 5000, 2500, None)
    assert result.expected_breaches == pytest.approx(55_000 * 0.0025)
    assert (result.tests["coverage_p"] > 0.01).all()
    assert result.loss_ratio == pytest.approx(1, abs=0.1)
    assert nts.backtest(returns, "M", 5000, 2500, None, method="gaussian").verdict.startswith("Understates")


def judged(days, hits):
    flags = pd.Series(np.isin(np.arange(days), hits))
    tests = breach_tests(pd.DataFrame({"distress": flags | (np.arange(days) % 21 == 7), "breach": flags}), 0.05, 0.05)
    return tests.loc["covar"], verdict(tests)


def test_verdicts():
    row, words = judged(5000, np.arange(12) * 400)
    assert row["coverage_p"] == stats.binomtest(12, 5000, 0.0025).pvalue
    assert words == "Consistent with its level: 12 breaches where 12.5 were expected."
    assert "clusters" in judged(5000, np.arange(12))[1]
    assert judged(5000, [5])[1].startswith("Overstates")
    assert judged(500, [5])[1].startswith("Too few events to tell")
    assert judged(500, np.arange(9) * 50)[1].startswith("Understates")


def test_the_verdict_tells_of_breaches_that_cluster_only_given_distress():
    days = np.arange(5000)
    distress = days % 20 == 0
    tests = breach_tests(pd.DataFrame({"distress": distress, "breach": distress & (days < 240)}), 0.05, 0.05)
    assert tests.at["covar", "independence_p"] > 0.05
    assert "Given distress, breaches are not independent" in verdict(tests)


def test_a_window_longer_than_the_data_is_refused():
    with pytest.raises(nts.NTSError, match="Too few days"):
        nts.backtest(RETURNS, "M")


def test_strategies_match_a_ledger_of_shares():
    result = nts.compare_strategies(RETURNS, "M", 200, 100, weights={"A0": 0.6, nts.CASH: 0.4}, cost=0.01)
    prices, shares, cash, ledger = np.exp(RETURNS["A0"].cumsum()).to_numpy(), 0.0, 1.0, []
    for day in range(200, 500):
        if day % 100 == 0:
            value = cash + shares * prices[day - 1]
            value -= 0.01 * abs(0.6 * value - shares * prices[day - 1]) * (day > 200)
            shares, cash = 0.6 * value / prices[day - 1], 0.4 * value
        ledger.append(cash + shares * prices[day])
    assert result.growth["Current weights"].tolist() == pytest.approx([1, *ledger])
    drawdown = (1 - np.r_[1, ledger] / np.maximum.accumulate([1, *ledger])).max()
    assert result.table.at["Current weights", "max_drawdown"] == pytest.approx(drawdown)
    first = nts.optimise(nts.fit(RETURNS[:200], "M").model).weights
    assert result.growth["Least CoCVaR"].iloc[1] == pytest.approx(np.exp(RETURNS.iloc[200][first.index]) @ first)
    assert "survivorship" in result.notes[0]


def test_strategies_do_not_look_ahead():
    *histories, date = changed_from(340)
    before, after = (nts.compare_strategies(each, "M", 200, 100, "ewma").growth for each in histories)
    assert before[before.index < date].equals(after[after.index < date])
    assert not before.equals(after)
