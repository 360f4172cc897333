"""Contracts and bonds where they meet currencies and splits."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis.contracts import typed_contract, with_future, with_option_trades
from nts_core.analysis.results.order_sheet import order_sheet
from nts_core.analysis.shocks import apply_shock
from nts_core.report.text.shock_wording import contagion_warning, shock_sentence
from nts_core.report.writers.json_report import json_report
from nts_core.workspace.workspace import WORKING

DATES = pd.bdate_range(end="2024-04-11", periods=530)
DAY = DATES[-11]
MARKET, OWN, BONDS, EURO = np.random.default_rng(1).standard_t(6, (4, len(DATES)))
RETURNS = {"SPY": 0.008 * MARKET, "AAA": 0.008 * (MARKET + OWN), "IEF": 0.003 * BONDS, "EURUSD": 0.004 * EURO}
PATHS = np.exp(pd.DataFrame(RETURNS, DATES).cumsum())
PRICES = PATHS / PATHS.loc[DAY] * [500, 100, 95, 1.1]
THEN = PRICES.loc[:DAY]
DOLLAR_FALLS = {"EURUSD": 1 / 0.9 - 1}
SPY = "SPY,,2000,500,1000000,USD,Equity\n"


def loaded(prices):
    return nts.read_prices(("p.csv", prices.to_csv(index_label="Date").encode()))


def workspace(rows, currency="EUR", prices=THEN, **answers):
    text = f"Positions as of {DAY:%Y-%m-%d}\nSymbol,Description,Quantity,Price,Market Value,Currency,Type\n{rows}"
    book = nts.read_book(("b.csv", text.encode()))
    return nts.new_workspace(
        loaded(prices), "SPY", book, nts.BookAnswers(**answers), volatility="adaptive", currency=currency
    )


def option(name, strike, right, count):
    price = strike * nts.Option(name, right, 1, (pd.Timestamp("2024-09-20") - DAY).days / 365, 0.3, 1).premium
    return f"{name} 09/20/2024 {strike}.00 {right[0].upper()},,{count},{price},{100 * count * price},USD,Option\n"


def test_a_foreign_stock_with_a_put_less_a_call_is_foreign_cash():
    flat = nts.analyse(workspace(SPY + option("SPY", 500, "put", 20) + option("SPY", 500, "call", -20)))
    cash = nts.tail_risk(flat.model, {"(cash) USD": 1})
    assert flat.risk.cocvar == pytest.approx(cash.cocvar, rel=0.01)
    assert flat.money(flat.risk) / flat.value == pytest.approx(-np.expm1(-cash.cocvar), rel=0.02)
    assert apply_shock(flat, nts.Shock(DOLLAR_FALLS)).loss() == pytest.approx(0.1, abs=1e-4)


def test_a_foreign_put_does_not_hedge_the_currency():
    analysis = nts.analyse(workspace(SPY + option("SPY", 500, "put", 20)))
    assert apply_shock(analysis, nts.Shock({"SPY": -0.1, **DOLLAR_FALLS})).loss() == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("year", [2026, 2054])
def test_duration_does_not_scale_the_exchange_rate(year):
    bond = f"91282CAE1,US TREASURY NOTE 4% 03/31/{year},1000000,100,1000000,USD,Bond\n"
    analysis = nts.analyse(workspace(SPY + bond, proxies={"91282CAE1": "IEF"}))
    shock = nts.Shock({"SPY": -0.1, "IEF": -0.1, **DOLLAR_FALLS})
    assert apply_shock(analysis, shock).loss() == pytest.approx(0.1, abs=0.003)


def test_a_bond_whose_proxy_is_in_another_currency_is_a_grave_warning():
    bund = "DE0001102580,BUND 4% 03/31/2033,1000000,100,1000000,EUR,Bond\n"
    analysis = nts.analyse(workspace(SPY + bund, "USD", proxies={"DE0001102580": "IEF"}))
    assert any("exchange-rate risk of its proxy" in text for text in analysis.grave_warnings)


def test_a_split_that_only_the_statements_price_shows_reaches_the_option():
    rows = "AAA,,5000,200,1000000,USD,Equity\n" + option("AAA", 200, "call", -50)
    adjusted = nts.analyse(workspace(rows, "USD", PRICES))
    never_split = nts.analyse(workspace(rows, "USD", PRICES.assign(AAA=2 * PRICES["AAA"])))
    assert adjusted.options_of()[0].volatility == pytest.approx(0.3)
    assert adjusted.money(adjusted.risk) == pytest.approx(never_split.money(never_split.risk), rel=1e-6)


def test_without_the_stocks_row_such_a_split_is_a_grave_warning():
    analysis = nts.analyse(workspace(SPY + option("AAA", 200, "call", 50), "USD", PRICES))
    assert any("has split" in text for text in analysis.grave_warnings)


def test_a_drafted_option_is_ordered_at_its_strike_after_a_split():
    space = workspace("AAA,,5000,100,500000,USD,Equity\n", "USD")
    analysis = nts.analyse(space)
    drafted = with_option_trades(analysis, [typed_contract(analysis, "AAA 09/20/2024 100 P", 50, 8.0)])
    newer = loaded(PRICES.assign(AAA=PRICES["AAA"] / 2))
    after = nts.analyse(nts.bring_to_newest(replace(space, option_trades={WORKING: drafted}), newer))
    assert order_sheet(after).rows["shares"].to_dict() == {"AAA 2024-09-20 50 put": 100}


def test_another_base_currency_changes_no_order():
    space = workspace("AAA,,7000,100,700000,USD,Equity\nCash,,,,300000,USD,Cash\n", "USD")
    draft = pd.Series({"AAA": 0.6, nts.CASH: 0.4})
    space = replace(space, working=draft, scenarios={"Saved": draft})
    in_euros = nts.analyse(replace(space, settings=replace(space.settings, currency="EUR")))
    for name in (WORKING, "Saved"):
        assert order_sheet(in_euros, name).rows["shares"].to_dict() == {"AAA": -1000}
        assert in_euros.portfolios[name]["(cash) USD"] == pytest.approx(0.3)


def test_a_typed_future_closes_the_held_one_with_its_currency():
    analysis = nts.analyse(workspace(SPY + "/ESM4,,-4,5000,0,USD,Future\n"))
    closed = with_future(analysis, typed_contract(analysis, "/ESM4", 4, 5000))
    assert closed[closed.abs() > 1e-9].to_dict() == pytest.approx({"SPY": 1})
    after = nts.analyse(replace(analysis.workspace, working=closed))
    assert order_sheet(after).rows["shares"].to_dict() == {"/ESM4": 4}


def test_a_new_foreign_contract_needs_its_currency():
    analysis = nts.analyse(workspace(SPY))
    with pytest.raises(nts.NTSError, match="cash in USD"):
        with_future(analysis, typed_contract(analysis, "/ESM4", -4, 5000))


def test_a_shock_that_the_model_takes_for_a_crisis_says_so():
    analysis = nts.analyse(workspace(SPY + "IEF,,1000,95,95000,USD,Equity\n", "USD"))
    small, huge = (apply_shock(analysis, nts.Shock({"IEF": move})) for move in (0.005, 0.06))
    assert not contagion_warning(analysis, small)
    assert "shock SPY too" in contagion_warning(analysis, huge)
    assert "in a crisis that moves SPY" in shock_sentence(analysis, huge)


def test_a_shocks_warning_reaches_the_json():
    space = workspace(SPY + "IEF,,1000,95,95000,USD,Equity\n", "USD")
    shocks = {"Small": nts.Shock({"IEF": 0.005}), "Huge": nts.Shock({"IEF": 0.06})}
    found = json.loads(json_report(nts.analyse(replace(space, shocks=shocks))))["shocks"]
    assert found["Small"]["warnings"] == []
    assert "shock SPY too" in found["Huge"]["warnings"][0]


def test_a_price_that_is_too_low_for_an_options_premium_is_named():
    put = "SPX 05/17/2024 4900 P,,2,60,12000,USD,Option\n"
    real, adjusted = (
        nts.analyse(workspace("AAA,,5000,100,500000,USD,Equity\n" + put, "USD", THEN.assign(SPY=THEN["SPY"] * scale)))
        for scale in (1, 0.97)
    )
    assert "volatility of only" not in " ".join(real.warnings)
    assert "stood at 4,850" in " ".join(adjusted.warnings)
