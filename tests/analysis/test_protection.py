"""Put hedges: sized for a target, priced from quotes, and the same once they are adopted."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import nts_core as nts
from nts_core.analysis.contracts import typed_contract, with_future, with_option_trades
from nts_core.analysis.protection import Shop, estimated_chain, usable_quotes
from nts_core.readers.chains import read_chain
from nts_core.workspace.workspace import WORKING

TARGET, EXPIRY, SPOT = 0.035, date(2023, 3, 17), 3783.22


@pytest.fixture(scope="module")
def shop(example):
    return Shop(example, usable_quotes(example, estimated_chain(example, 0.2, 0.05)), EXPIRY, 10)


def adopted(analysis, rows):
    return nts.analyse(replace(analysis.workspace, option_trades={WORKING: with_option_trades(analysis, rows)}))


def test_each_structure_just_meets_the_target(shop):
    hedges = shop.compare(TARGET)
    assert [each.name for each in hedges] == ["Future", "Put", "Put spread", "Collar"]
    assert all(TARGET - 5e-4 < each.cocvar <= TARGET for each in hedges)
    table = shop.table(hedges, TARGET)
    assert table.at["Future", "premium"] == 0
    assert table.at["Put", "upside"] == pytest.approx(table.at["Put", "premium"])
    assert table.at["Collar", "upside"] > table.at["Collar", "premium"]


def test_a_premium_is_contracts_times_the_ask(example, shop):
    put = shop.compare(TARGET)[1]
    (row,) = put.contracts
    ask = shop.quotes.query(f"strike == {row.strike} and right == 'put'")["ask"].item()
    assert put.premium * example.value == pytest.approx(row.quantity * 10 * ask)


def test_the_best_mix_is_no_dearer_than_any_one_strike(shop):
    mix = shop.best_mix(target=TARGET)
    assert mix.cocvar <= TARGET
    for strike in (3400, 3590, 3710):
        alone = replace(shop, all_quotes=shop.quotes[shop.quotes["strike"] == strike])
        assert mix.premium < 1.02 * alone.best_mix(target=TARGET).premium


def test_a_budget_is_kept_and_more_buys_more(shop):
    small, large = (shop.best_mix(budget=budget) for budget in (0.002, 0.01))
    assert 0.0015 < small.premium <= 0.002
    assert large.cocvar < small.cocvar < shop.analysis.risk.cocvar


def test_an_adopted_hedge_has_the_promised_risk_and_is_saved(example, shop):
    collar = replace(shop, multiplier=100).compare(TARGET)[3]
    after = adopted(example, list(collar.contracts))
    assert after.risk.cocvar == pytest.approx(collar.cocvar, rel=2e-3)
    assert after.current_risk.cocvar == example.current_risk.cocvar
    reopened = nts.analyse(nts.open_workspace(nts.save_workspace(after.workspace)))
    assert reopened.risk.cocvar == pytest.approx(after.risk.cocvar, rel=1e-9)


def test_selling_the_put_that_is_held_leaves_the_book_without_it(example):
    after = adopted(example, [typed_contract(example, "SPX 03/17/2023 3500 P", -3)])
    assert after.risk.cocvar == pytest.approx(nts.tail_risk(example.model, example.current).cocvar, rel=2e-3)


def test_a_typed_future_adds_its_notional(example):
    change = with_future(example, typed_contract(example, "/ESH3", -2)).sub(example.working, fill_value=0)
    assert change["SP500"] * example.value == pytest.approx(-2 * 50 * SPOT)


@pytest.mark.parametrize(
    ("symbol", "price", "said"),
    [("SPX 03/18/2022 3500 P", None, "expired"), ("hello", None, "not read"), ("ZZZ 03/17/2023 5 P", None, "ZZZ")],
)
def test_a_contract_that_cannot_be_measured_is_refused(example, symbol, price, said):
    with pytest.raises(nts.NTSError, match=said):
        with_option_trades(example, [typed_contract(example, symbol, 1, price)])


@pytest.mark.parametrize(
    "text",
    [
        "Expiry,Strike,Kind,Bid,Ask\n2023-03-17,3600,Put,80,82\n",
        "Quotes\n\nContract Symbol;Bid;Ask\nSPX230317P03600000;80,0;82,0\n",
    ],
)
def test_a_chain_is_read_by_its_columns_or_its_symbols(example, text):
    (quote,) = usable_quotes(example, read_chain(("chain.csv", text.encode()))).itertuples()
    assert (quote.expiry, quote.strike, quote.right) == (EXPIRY, 3600, "put")
    repriced = nts.Option("SP500", "put", 3600 / SPOT, 79 / 365, quote.volatility, 1).premium * SPOT
    assert np.isclose(repriced, 81)


def test_a_quote_whose_terms_cannot_be_read_is_named():
    with pytest.raises(nts.NTSError, match="row 3 has a price, but its kind"):
        read_chain(("chain.csv", b"Expiry,Strike,Kind,Bid,Ask\n2023-03-17,3600,P,80,82\n2023-03-17,3500,x,60,62\n"))


@pytest.mark.parametrize(("column", "cell", "said"), [("Date", "2022-11-01", "same day"), ("Spot", "378", "stands at")])
def test_a_chain_of_another_day_or_underlying_is_refused(example, column, cell, said):
    text = f"Expiry,Strike,Kind,Bid,Ask,{column}\n2023-03-17,3600,P,80,82,{cell}\n"
    with pytest.raises(nts.NTSError, match=said):
        usable_quotes(example, read_chain(("chain.csv", text.encode())))
