"""Futures, options and bonds from a file to a figure, each against a book that needs none."""

from dataclasses import replace

import pytest

import nts_core as nts
from nts_core.analysis.shocks import apply_shock
from tests.support import balanced_files

PRICES = nts.read_prices(balanced_files()[0])
LAST, DAY = PRICES.prices["SPY"].iloc[-1], PRICES.prices.index[-1]


def analysed(rows, prices=PRICES, **answers):
    text = f"Positions as of {DAY:%Y-%m-%d}\nSymbol,Description,Quantity,Price,Market Value,Type\n{rows}"
    book = nts.read_book(("book.csv", text.encode()))
    return nts.analyse(nts.new_workspace(prices, "SPY", book, nts.BookAnswers(**answers), volatility="adaptive"))


def stock(count=1000):
    return f"SPY,SPDR,{count},{LAST},{count * LAST},Equity\n"


def option(right, count, volatility=0.2, price=None, expiry="03/17/2023"):
    strike, years = round(LAST), (DAY.replace(2023, 3, 17) - DAY).days / 365
    price = price or nts.Option("SPY", right, strike / LAST, years, volatility, 1).premium * LAST
    return f"SPY {expiry} {strike}.00 {right[0].upper()},,{count},{price},{100 * count * price},Option\n"


def test_an_options_volatility_and_notional_come_from_its_row():
    analysis = analysed(stock() + option("put", 5, volatility=0.31))
    (held,) = analysis.options_of()
    assert held.volatility == pytest.approx(0.31, abs=1e-6)
    assert held.notional * analysis.value == pytest.approx(500 * LAST)


def test_a_stock_with_a_put_less_a_call_has_no_risk_and_written_puts_have_some():
    flat = analysed(stock() + option("put", 10) + option("call", -10))
    assert abs(flat.money(flat.risk)) < 1e-4 * flat.value
    written, held = analysed(option("put", -10) + "Cash,,,,500000,Cash\n"), analysed(stock())
    assert 0.45 < written.money(written.risk) / held.money(held.risk) < 1


def test_an_expired_contract_is_named():
    analysis = analysed(stock() + option("put", 5, expiry="01/21/2022"))
    assert not analysis.options_of()
    assert any("expired" in text and "01/21/2022" in text for text in analysis.warnings)


def test_a_price_that_implies_no_volatility_is_warned_of():
    assert any("volatility" in text for text in analysed(stock() + option("put", 5, price=2 * LAST)).warnings)


def test_a_bond_is_its_proxy_scaled_by_duration():
    bond = "91282CAE1,US TREASURY NOTE 4% 08/05/2032,100000,100,100000,Bond\n"
    analysis = analysed(stock() + bond, proxies={"91282CAE1": "^TNX"})
    shock = nts.Shock({"SPY": 0.0, "^TNX": 0.001})
    assert apply_shock(analysis, shock).loss() * analysis.value == pytest.approx(100_000 * 8.18 * 0.001, rel=0.03)


def test_a_yield_that_is_not_held_changes_no_figure():
    without = replace(PRICES, prices=PRICES.prices.drop(columns="^TNX"))
    assert analysed(stock()).risk.cocvar == analysed(stock(), without).risk.cocvar
