"""Books with contracts and bonds, from the broker's file to an answer."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import nts_core as nts
from tests.browser.test_meeting import download
from tests.browser_tools import fill, go_to, opening_line, press, settle, sidebar_risk, upload
from tests.support import balanced_files

BROKER = b"""Positions as of 12/28/2022

Symbol,Description,Quantity,Price,Market Value,Security Type
AAPL,APPLE INC,8000,125.674,1005392,Equity
MSFT,MICROSOFT CORP,4000,233.434,933736,Equity
SPX 03/17/2023 3500.00 P,PUT S&P 500 INDEX,1,50.00,5000,Option
AAPL 03/17/2023 140.00 C,CALL APPLE INC,-40,3.50,-14000,Option
/MESH3,MICRO E-MINI S&P 500 MAR 23,-10,3783.22,0,Futures
Cash & Cash Investments,,,,200000,Cash and Money Market
Account Total,,,,2130128,
"""


def test_a_put_a_covered_call_and_a_future_are_hedged_to_orders(new_user, address, tmp_path):
    prices = nts.load_sample().prices[["SP500", "AAPL", "MSFT"]]
    page = new_user(f"{address}/holdings")
    upload(page, "prices.csv", prices.to_csv(index_label="Date").encode())
    press(page, "Use these prices")
    upload(page, "positions.csv", BROKER)
    press(page, "Use these holdings")
    assert "worth 2.13 m" in opening_line(page)
    expect(page.get_by_text("none left out").first).to_be_visible()
    model = nts.fit(nts.log_returns(prices[-1001:]), "SP500", volatility="adaptive").model
    weights = pd.Series({"AAPL": 1005392, "MSFT": 933736, "SP500": -50 * 3783.22}) / 2130128
    weights[nts.CASH] = 1 - weights.sum()
    assert float(sidebar_risk(page)[:-1]) / 100 < 0.9 * nts.tail_risk(model, weights).cocvar

    go_to(page, "Decide", "Hedge")
    page.get_by_role("tab", name="What would a put cost?").click()
    settle(page)
    fill(page, "Target CoCVaR, % for 1 day", "4")
    settle(page)
    press(page, "Adopt this hedge")
    assert 3 < float(sidebar_risk(page)[:-1]) <= 4

    go_to(page, "Decide", "Trades and report")
    (order,) = pd.read_csv(download(page, "CSV", tmp_path / "orders.csv")).itertuples()
    assert order.Holding.startswith("SPX230317P")
    assert order.Order.startswith("Buy")


def test_a_balanced_book_under_falling_stocks_and_rising_yields(new_user, address):
    prices, book = balanced_files()
    page = new_user(f"{address}/holdings")
    upload(page, *prices)
    press(page, "Use these prices")
    upload(page, *book)
    press(page, "Use these holdings")
    go_to(page, "", "Stress")
    page.get_by_label("Start from").first.click()
    page.get_by_role("option", name="Stocks −10%, yields +50 basis points").click()
    settle(page)
    expect(page.get_by_label("^TNX, basis points")).to_have_value("50")
    loss = float(opening_line(page).split("to lose ")[1].split("%")[0]) / 100
    assert loss == pytest.approx(0.6 * 0.1 + 0.4 * 7.5 * 0.005, abs=0.001)
