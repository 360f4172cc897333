"""The orders from the current holdings to a portfolio, with the prices they rest on."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.errors import NTSError, name_some
from nts_core.portfolio.orders import TradeList, trade_list
from nts_core.workspace.workspace import WORKING

_STALE = pd.Timedelta(days=7)


class OrderSheet(NamedTuple):
    """``rows`` are ``trades.orders``, with each price's date, basis and currency if there are prices."""

    rows: pd.DataFrame
    trades: TradeList


def order_sheet(analysis: Analysis, scenario: str = WORKING) -> OrderSheet:
    """Prices are as quoted, and values in the base currency."""
    if scenario not in analysis.portfolios:
        raise NTSError(f"There is no scenario named {scenario}. Choose among {name_some(analysis.portfolios)}.")
    quotes = analysis.quotes
    target = analysis.portfolios[scenario]
    cost = analysis.workspace.cost
    trades = trade_list(analysis.current, target, analysis.value, quotes["price"], cost, quotes["rate"])
    if not analysis.value or trades.orders["price"].isna().all():
        return OrderSheet(trades.orders.drop(columns=["price", "shares"], errors="ignore"), trades)

    quoted = quotes.reindex(trades.orders.index)
    dates = pd.to_datetime(quoted["date"])
    rows = trades.orders.assign(date=dates.array, basis=quoted["basis"].array)
    if quoted["currency"].fillna("").astype(bool).any():
        rows["currency"] = quoted["currency"].array
    stale = dates.index[dates < pd.to_datetime(quotes["date"]).max() - _STALE].unique()
    if len(stale):
        note = f"The price of {name_some(stale)} is over a week older than the newest. Check it before ordering."
        trades = replace(trades, notes=(*trades.notes, note))
    return OrderSheet(rows, trades)
