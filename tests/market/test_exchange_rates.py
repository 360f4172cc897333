"""Currencies, exchange rates and closing times."""

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.market.exchange_rates import find_rates, price_units
from tests.market.made_up import late_market, load, walk
from tests.support import market_file


def abroad(**rates):
    prices = walk("SPY AAPL VOD.L SAP.DE x y")
    series = {name: prices[column] / 80 for name, column in zip(rates.values(), "xy", strict=False)}
    return prices.drop(columns=["x", "y"]).assign(**series)


def test_a_dollar_investors_european_returns_equal_a_calculation_by_hand():
    world = pd.read_csv(market_file("world.csv.gz"), index_col=0, parse_dates=True)
    window = nts.select_window(
        nts.read_prices(market_file("world.csv.gz")), "SPY", start="2016-01-04", end="2016-12-30", currency="USD"
    )
    for index, rate in (("^FTSE", "GBPUSD=X"), ("^GDAXI", "EURUSD=X")):
        in_dollars = (world[index] * world[rate].dropna().shift(-1))[window.prices.index]
        np.testing.assert_allclose(window.returns[index], np.log(in_dollars).diff()[1:], atol=1e-13)
    days = world.loc[["2016-06-23", "2016-06-24", "2016-06-27"]].to_dict("list")
    sterling = np.log(days["GBPUSD=X"][2] / days["GBPUSD=X"][1])
    assert sterling < -0.07
    assert window.returns.at["2016-06-24", "^FTSE"] == pytest.approx(
        np.log(days["^FTSE"][1] / days["^FTSE"][0]) + sterling
    )
    assert list(window.returns) == ["SPY", "^FTSE", "^GDAXI", "^FCHI"]


def test_yahoos_rates_move_back_a_weekday_and_others_do_not():
    prices = abroad(pound="GBPUSD=X", euro="EUR/USD")
    window = nts.select_window(prices, "SPY", currency="usd", end="2021-09-30")
    dollars = window.prices
    np.testing.assert_allclose(dollars["VOD.L"], (prices["VOD.L"] / 100 * prices["GBPUSD=X"].shift(-1))[dollars.index])
    np.testing.assert_allclose(dollars["SAP.DE"], (prices["SAP.DE"] * prices["EUR/USD"])[dollars.index])
    as_dated = nts.select_window(prices, "SPY", currency="USD", opening_rates=False).prices
    np.testing.assert_allclose(as_dated["VOD.L"], prices["VOD.L"] / 100 * prices["GBPUSD=X"])


def test_yahoos_rates_before_august_2010_are_closes_already():
    rate = pd.Series([1.0, 2, 3, 3, 4], pd.bdate_range("2010-07-30", periods=5))
    assert find_rates(rate.to_frame("EURUSD=X"), "USD").table["EUR"].tolist() == [1, 2, 3, 4]


def test_rates_are_inverted_and_crossed():
    prices = abroad(pound="GBPUSD", euro="USDEUR")
    euros = nts.select_window(prices, "SPY", currency="EUR").prices
    np.testing.assert_allclose(euros["SPY"], prices["SPY"] * prices["USDEUR"])
    np.testing.assert_allclose(euros["VOD.L"], prices["VOD.L"] / 100 * prices["GBPUSD"] * prices["USDEUR"])
    np.testing.assert_array_equal(euros["SAP.DE"], prices["SAP.DE"])


def test_a_missing_rate_is_named_and_an_old_one_is_not_stretched():
    prices = abroad(pound="GBPUSD")
    prices.iloc[[20, *range(150, 200)], -1] = np.nan
    window = nts.select_window(prices, "SPY", currency="USD")
    assert (window.unconverted, window.left_out) == (("SAP.DE",), ("VOD.L",))
    assert "On 6 dates without a rate" in window.notes[0]
    assert "on 45 dates with none" in window.notes[0]


def test_a_fault_in_a_rate_is_flagged_and_can_be_mended():
    prices = abroad(pound="GBPUSD")
    prices.iloc[50, -1] *= 100
    data = load(prices)
    (flag,) = nts.select_window(data, "SPY", currency="USD").flags
    assert nts.select_window(data, "SPY", currency="USD", remedies=[flag.key]).returns["VOD.L"].abs().max() < 0.1


@pytest.mark.parametrize(
    ("tickers", "given", "units"),
    [
        ("IDX AAPL VOD.L", {}, ["USD", "USD", "GBp"]),
        ("INDEX SAP.DE BMW.DE", {}, ["EUR"] * 3),
        ("^GDAXI SAP BMW", {"BMW": "CHF"}, ["EUR", "EUR", "CHF"]),
        ("IDX A B", {}, [None] * 3),
    ],
)
def test_units_are_given_or_guessed(tickers, given, units):
    names = tickers.split()
    assert list(map(price_units(load(walk(tickers)), names[0], given).get, names)) == units


def beta(returns):
    return np.polyfit(returns["IDX"], returns["EARLY"], 1)[0]


def test_a_lag_is_found_where_it_is_and_either_remedy_restores_the_beta():
    window = nts.select_window(late_market(), "IDX")
    assert window.lags.loc["EARLY"].tolist() == pytest.approx([0.7, 0.3, 0], abs=0.05)
    assert window.lags.loc[["IDX", "SAME"], ["lag", "lead"]].to_numpy().tolist() == [[0, 0], [0, 0]]
    aligned, weekly = (nts.select_window(late_market(), "IDX", closes=how) for how in ("aligned", "weekly"))
    assert beta(aligned.returns) == pytest.approx(1, abs=0.05)
    np.testing.assert_array_equal(aligned.returns["SAME"], window.returns["SAME"])
    assert beta(weekly.returns) == pytest.approx(0.94, abs=0.07)  # one evening in five is still lost
    np.testing.assert_allclose(weekly.returns, np.log(late_market().iloc[::5]).diff()[1:], atol=1e-12)
    assert (weekly.frequency, weekly.periods_per_year) == ("weekly", 52)


def test_a_markets_lag_is_found_even_where_each_stocks_noise_hides_it():
    prices = late_market().iloc[:500]
    noise = np.random.default_rng(1).normal(0, 0.04, (500, 20)).cumsum(axis=0)
    stocks = pd.DataFrame(prices[["EARLY"]].to_numpy() * np.exp(noise), prices.index).add_suffix(".DE")
    lags = nts.select_window(prices.drop(columns="EARLY").join(stocks), "IDX").lags["lag"]
    assert (lags[stocks.columns].mean(), lags["SAME"]) == (pytest.approx(0.3, abs=0.1), 0)


def test_a_benchmark_that_closes_first_shows_as_a_lead():
    assert nts.select_window(late_market(), "EARLY").lags.at["IDX", "lead"] > 0.1


def test_american_stocks_show_no_lag():
    lags = nts.select_window(nts.load_sample(), "SP500", start="2018-11-26").lags
    assert not lags[["lag", "lead"]].to_numpy().any()


def test_the_daxs_lag_is_found():
    lags = nts.select_window(nts.read_prices(market_file("world.csv.gz")), "SPY", assets=["^GDAXI"]).lags
    assert lags.at["^GDAXI", "same_day"] == pytest.approx(0.67, abs=0.02)
    assert 0.85 < lags.loc["^GDAXI"].sum() < 1.05
