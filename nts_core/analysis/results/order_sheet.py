"""The orders from the current holdings to a portfolio, with the prices they rest on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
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
    valuation = analysis.workspace.valuation
    units = valuation.units if valuation else pd.Series(dtype=float)
    worth = quotes["rate"] * quotes["multiplier"]
    trades = trade_list(analysis.current, target, analysis.value, quotes["price"], cost, worth, held=units)
    trades = _with_option_orders(trades, analysis, scenario)
    if not analysis.value or trades.orders[["price", "shares"]].isna().all(axis=None):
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


def _with_option_orders(trades: TradeList, analysis: Analysis, scenario: str) -> TradeList:
    """The contracts that the portfolio buys and writes, paid for in cash."""
    traded = analysis.option_trades(scenario)
    if traded.empty or trades.cost is None or trades.cash_left is None:
        return trades
    rows = pd.DataFrame(
        {
            "value": traded["value"],
            "price": traded["price"],
            "shares": traded["quantity"].astype(trades.orders["shares"].dtype),
            "traded": traded["value"],
            "cost": analysis.workspace.cost * traded["value"].abs(),
            "action": np.where(traded["quantity"] > 0, "buy", "sell"),
        }
    ).rename_axis("ticker")
    paid = float(rows["traded"].sum() + rows["cost"].sum())
    note = f"Options are in contracts. They {'cost' if paid > 0 else 'bring in'} {abs(paid):,.0f} of cash."
    return replace(
        trades,
        table=pd.concat([trades.table, rows]),
        orders=pd.concat([trades.orders, rows]),
        cost=trades.cost + float(rows["cost"].sum()),
        cash_left=trades.cash_left - paid,
        notes=(*trades.notes, note),
    )
