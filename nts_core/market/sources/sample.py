"""The real prices that ship with the package."""

from dataclasses import replace
from datetime import date
from functools import cache

import pandas as pd

from nts_core.common import ASSETS_DIR
from nts_core.market.prices import PriceData, assemble

SAMPLE_BENCHMARK = "SP500"
PAPER_START = date(2018, 11, 26)
PAPER_END = date(2022, 11, 15)
SAMPLE_NOTICE = (
    "Sample data, for demonstration only: adjusted closes of the S&P 500 index and 20 stocks, 2000 to 2022, from "
    "skfolio (BSD 3-Clause licence). They are out of date and not meant for investment, trading or commercial use."
)
SAMPLE_SECTORS = {
    "AAPL": "Information Technology",
    "AMD": "Information Technology",
    "BAC": "Financials",
    "BBY": "Consumer Discretionary",
    "CVX": "Energy",
    "GE": "Industrials",
    "HD": "Consumer Discretionary",
    "JNJ": "Health Care",
    "JPM": "Financials",
    "KO": "Consumer Staples",
    "LLY": "Health Care",
    "MRK": "Health Care",
    "MSFT": "Information Technology",
    "PEP": "Consumer Staples",
    "PFE": "Health Care",
    "PG": "Consumer Staples",
    "RRC": "Energy",
    "UNH": "Health Care",
    "WMT": "Consumer Staples",
    "XOM": "Energy",
}


def load_sample() -> PriceData:
    """The S&P 500 index (column "SP500") and 20 stocks, 2000 to 2022. For demonstration only.

    Returns
    -------
    PriceData
        Daily adjusted closes in dollars. It has no ``quotes``, so it cannot value share counts.

    Examples
    --------
    >>> load_sample().prices.shape[1]
    21
    """
    data = _read_sample()
    # Copy-on-write makes these copies free, and one caller's edits never reach another.
    return replace(data, prices=data.prices.copy(deep=False), quotes=data.quotes.copy(deep=False), failures={})


@cache
def _read_sample() -> PriceData:
    prices = pd.read_csv(ASSETS_DIR / "sample_prices.csv.gz", index_col="date", parse_dates=True)
    return assemble(dict(prices.items()), source="Sample data", kind="sample", notes=[SAMPLE_NOTICE])


@cache
def sample_factor_funds() -> pd.DataFrame:
    """Five factor funds from 2014, kept apart so that they never become the sample's assets."""
    return pd.read_csv(ASSETS_DIR / "sample_factors.csv.gz", index_col="date", parse_dates=True)
