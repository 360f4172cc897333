import numpy as np
import pandas as pd
import pytest

from nts_core.errors import NTSError
from nts_core.market.returns import log_returns
from tests.market.made_up import walk


def said(returns):
    return " ".join(returns.attrs["notes"])


def test_complete_prices_give_plain_log_returns():
    returns = log_returns(walk())
    np.testing.assert_allclose(returns, np.log(walk() / walk().shift()).iloc[1:], atol=1e-14)
    assert returns.attrs["notes"] == ()


def test_a_seven_day_market_gets_friday_to_monday_returns():
    prices = walk("STOCK COIN", pd.date_range("2021-01-04", "2021-02-26"))
    prices.loc[prices.index.day_of_week >= 5, "STOCK"] = np.nan
    returns = log_returns(prices)
    np.testing.assert_allclose(returns.loc["2021-01-11"], np.log(prices.loc["2021-01-11"] / prices.loc["2021-01-08"]))
    assert len(returns) == 39
    assert "Skipped 14 dates without a price for STOCK: 2021-01-09" in said(returns)


def test_listings_and_delistings_do_not_shorten_the_others():
    prices = walk()
    prices.iloc[:50, 1] = prices.iloc[-30:, 2] = prices["C"] = np.nan
    returns = log_returns(prices)
    assert returns.count().tolist() == [199, 149, 169, 0]
    assert "A (2021-03-16 to 2021-10-08)" in said(returns)
    assert "C (none)" in said(returns)


def test_order_frequency_and_long_gaps_are_noted():
    backwards = log_returns(walk().iloc[::-1])
    np.testing.assert_array_equal(backwards, log_returns(walk()))
    assert "sorted" in said(backwards)
    assert "weekly" in said(log_returns(walk().iloc[::5]))
    assert "spans up to 43 days" in said(log_returns(walk().drop(walk().index[51:81])))


@pytest.mark.parametrize("price", [0, -3, np.inf])
def test_an_impossible_price_is_named(price):
    prices = walk()
    prices.loc["2021-02-01", "B"] = price
    with pytest.raises(NTSError, match="B on 2021-02-01"):
        log_returns(prices)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (walk()["A"], "must be a DataFrame"),
        (walk().iloc[:0], "no prices"),
        (walk().iloc[:1], "fewer than two dates"),
        (walk().iloc[[0, 1, 1]], "more than one row for 2021-01-05"),
        (walk("A A"), "more than one column for A"),
        (walk().assign(B="text"), "B are not all numbers"),
        (walk().rename(index=str), "needs a date"),
    ],
)
def test_unusable_tables_are_refused(prices, message):
    with pytest.raises(NTSError, match=message):
        log_returns(prices)
