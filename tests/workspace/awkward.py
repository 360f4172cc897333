"""A made-up book with every awkwardness, and its prices."""

import io

import numpy as np
import pandas as pd

import nts_core as nts
from nts_core.data.book import Book, Position
from tests.support import price_csv

PRICES = pd.read_csv(
    io.BytesIO(price_csv(["SPX", "KO", "XOM", "NEW", "SAP.DE", "FI"], 400)), index_col=0, parse_dates=True
)
PRICES.iloc[:250, 3] = np.nan
PRICES["EURUSD"] = 1.2 * np.exp(np.random.default_rng(1).normal(0, 0.005, 400).cumsum())
THEN, NOW = PRICES.iloc[300], PRICES.iloc[-1]
SHARES = {"KO": 100, "XOM": -30, "NEW": 20, "SAP.DE": 40}


def loaded(prices=PRICES):
    return nts.read_prices(("p.csv", prices.to_csv().encode()))


def awkward():
    """Dated, long and short, with cash, a young stock, a renamed one and two currencies."""
    rows = [
        Position(name, quantity=count, price=THEN[name], currency="EUR" if "." in name else "USD")
        for name, count in SHARES.items()
    ]
    rows += [Position("FISV", value=500, currency="USD"), Position("Cash", value=2000, currency="USD", kind="cash")]
    return Book(rows, THEN.name.date(), "Awkward fund", "USD")


def by_hand(row):
    worth = pd.Series(SHARES) * row[list(SHARES)] * [1, 1, 1, row["EURUSD"]]
    return pd.Series({**worth, nts.CASH: 2500})
