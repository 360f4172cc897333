"""Real exports, against a parse by pandas that is told each file's format."""

import numpy as np
import pandas as pd
import pytest

from nts_core.common import CASH
from nts_core.readers import read_holdings, read_prices
from tests.support import market_file


def csv(path, date_format="%Y-%m-%d", **options):
    table = pd.read_csv(path, index_col=0, **options)
    return table.set_axis(pd.to_datetime(table.index.str[:10], format=date_format))


PARSES = {
    "djia30.csv": csv,
    "dax.csv": csv,
    "sp500_wide.csv.gz": csv,
    "files/fred_dot_missing_DJIA.csv": lambda path: csv(path, na_values="."),
    "files/yahoo_download_null_rows_ETH.csv": lambda path: csv(path)["Adj Close"].to_frame("ETH"),
    "files/yfinance_history_tz_offset_NSEI.csv": lambda path: csv(path)["Close"].to_frame("NSEI"),
    "files/yfinance_multi_price_ticker_date.csv": lambda path: csv(path, header=[0, 1])["Adj Close"],
    "files/investing_com_en_DJIA.csv": lambda path: csv(path, "%m/%d/%Y", thousands=",")["Price"].to_frame("DJIA"),
    "files/investing_com_es_IBEX35.csv": lambda path: csv(
        path, "%d.%m.%Y", thousands=".", decimal=",", dtype={"Fecha": str}
    )["Último"].to_frame("IBEX35"),
    "files/nasdaq_com_dollar_prices_AAPL.csv": lambda path: (
        csv(path, "%m/%d/%Y")["Close/Last"].str[1:].astype(float).to_frame("AAPL")
    ),
    "files/long_date_ticker_close.csv": lambda path: csv(path).pivot(columns="ticker", values="adj_close"),
    "files/bloomberg_title_row_SPX.xlsx": lambda path: pd.read_excel(path, header=1, index_col=0, engine="openpyxl")[
        "PX_LAST"
    ].to_frame("SPX Index"),
}


@pytest.mark.parametrize("name", PARSES)
def test_dates_and_values(name):
    path = market_file(name)
    prices, expected = read_prices(path).prices, PARSES[name](path).dropna(how="all").sort_index()
    assert prices.columns.tolist() == expected.columns.tolist()
    assert prices.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(prices, expected, rtol=1e-12)


def test_crsp_gives_its_own_returns_and_last_prices():
    path = market_file("files/crsp_wrds_monthly_long.csv")
    data, unadjusted = read_prices(path), read_prices(path, column="PRC")
    rows = pd.read_csv(path, parse_dates=["date"], date_format="%d%b%Y", index_col="date").dropna(subset="PRC")
    assert data.frequency == "monthly"
    assert data.prices.shape[1] == rows["PERMNO"].nunique()
    for code, security in rows.groupby("PERMNO"):
        name = f"TWTR ({code})" if code == 86298 else security["TICKER"].iloc[-1]
        prices = data.prices[name].dropna()
        assert prices.index.tolist() == security.index.tolist()
        np.testing.assert_allclose(prices.pct_change().iloc[1:], security["RET"].iloc[1:].astype(float), atol=1e-12)
        np.testing.assert_allclose(unadjusted.prices[name].dropna(), security["PRC"])
        assert data.quotes.loc[name, "price"] == pytest.approx(security["PRC"].iloc[-1])


def test_ishares_holdings():
    path = market_file("files/holdings_ishares_IVV.csv")
    rows = pd.read_csv(path, skiprows=9, thousands=",", index_col=0).dropna(subset="Market Value")
    values = rows["Market Value"]
    cash = values[rows["Asset Class"].str.contains("Cash|Money")].sum()
    assert read_holdings(path).value == pytest.approx(values.sum())

    held = read_holdings(path, ["AAPL", "BRK-B"])
    expected = pd.Series({"AAPL": values["AAPL"], "BRK-B": values["BRKB"], CASH: cash})
    assert held.weights.to_dict() == pytest.approx((expected / expected.sum()).to_dict())
    assert held.unmatched["share"].sum() == pytest.approx(1 - expected.sum() / values.sum())
    assert [held.shares["AAPL"], held.prices["AAPL"], held.sectors["AAPL"]] == rows.loc[
        "AAPL", ["Shares", "Price", "Sector"]
    ].tolist()
