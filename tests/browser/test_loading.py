"""A fund's dated holdings and its prices, dropped in either order."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import nts_core as nts
from nts_core.report.text.wording import rough
from nts_core.workspace.starting import with_prices
from nts_core.workspace.workspace import sample_workspace
from tests.browser_tools import opening_line, press, settle, sidebar_risk, upload
from tests.support import market_file, price_csv


def ivv():
    prices, fund = (market_file(name) for name in ("sp500_wide.csv.gz", "files/holdings_ishares_IVV.csv"))
    return (prices.name, prices.read_bytes()), (fund.name, fund.read_bytes()), ["CEG", "GEHC"]


def twin():
    """The same faults, made up: few of its stocks are in the sample, it is a year old, and two holdings are young."""
    names = ["SPX", "KO", *(f"T{letter}" for letter in "ABCDEFGH"), "NEW", "NEWER"]
    prices = pd.read_csv(io.BytesIO(price_csv(names, 1300)), index_col=0, parse_dates=True)
    prices.iloc[:700, -2] = prices.iloc[:950, -1] = np.nan
    then = prices.iloc[1050].drop("SPX").round(2)
    then["GONE"] = 10.0
    rows = [
        f'{name},{name} INC,Industrials,Equity,"{1000 * price:,.2f}","1,000.00",{price},USD'
        for name, price in then.items()
    ]
    head = ["Made-up Core Fund", f'Fund Holdings as of,"{prices.index[1050]:%b %d, %Y}"', " "]
    head.append("Ticker,Name,Sector,Asset Class,Market Value,Shares,Price,Currency")
    return ("prices.csv", prices.to_csv().encode()), ("fund.csv", "\n".join([*head, *rows]).encode()), names[-2:]


@pytest.mark.parametrize("case", [twin, ivv])
def test_a_fund_is_measured_whole_in_either_order(address, new_user, case):
    prices, fund, young = case()
    data, book = nts.read_prices(prices), nts.read_book(fund)
    expected = nts.analyse(with_prices(sample_workspace(), data, "SPX").with_book(book))
    assert list(expected.estimated) == young
    assert expected.workspace.valuation.brought_forward
    assert expected.account.left_out < 0.025
    assert expected.history.prices.index[0] <= data.prices.index[2]  # a holiday may trim two dates
    largest = expected.current.idxmax()
    assert expected.quotes.loc[largest, ["price", "date"]].tolist() == [
        data.prices[largest].iloc[-1],
        data.prices.index[-1],
    ]

    steps = [(fund, "Use these holdings"), (prices, "Use these prices")]
    for order in (steps, steps[::-1]):
        page = new_user(f"{address}/data")
        for file, button in order:
            upload(page, *file)
            press(page, button)
            expect(page.get_by_role("button", name=button)).to_have_count(0)
            settle(page)
        assert f"worth {rough(expected.value, 'USD')} against SPX" in opening_line(page)
        assert sidebar_risk(page) == f"{expected.risk.cocvar:.2%}"
        expect(page.get_by_text(expected.coverage_line).first).to_be_visible()
        expect(page.get_by_text("Holdings without prices").filter(visible=True)).to_have_count(0)
        page.close()


def test_own_files_are_four_clicks_from_an_answer(address, new_user):
    prices, fund, _ = twin()
    expected = nts.analyse(
        with_prices(sample_workspace(), nts.read_prices(prices), "SPX").with_book(nts.read_book(fund))
    )
    page = new_user(address)
    page.get_by_role("link", name="Load your own holdings").click()
    files = [{"name": name, "mimeType": "text/csv", "buffer": content} for name, content in (fund, prices)]
    page.locator("input[type=file]").set_input_files(files)
    press(page, "Use these files")
    page.get_by_role("link", name="See the risk").click()
    expect(page.get_by_text("Who carries the risk")).to_be_visible()
    expect(page.get_by_text(expected.coverage_line).first).to_be_visible()
    assert sidebar_risk(page) == f"{expected.risk.cocvar:.2%}"
