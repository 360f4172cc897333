"""The orders from the current holdings to a portfolio, with the prices they rest on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.contracts import after_split, last_level
from nts_core.common import CASH, cash_in
from nts_core.errors import NTSError, name_some
from nts_core.holdings.contract_terms import FUTURES, index_future
from nts_core.messages import warning
from nts_core.portfolio.orders import TradeList, trade_list
from nts_core.risk.options.gains import added
from nts_core.workspace.workspace import WORKING

_STALE = pd.Timedelta(days=7)
_OUTSIZED = 5  # times the position
_NOTICEABLE = 0.002  # of the fund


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
    current, target, quotes = _in_futures(analysis, target, quotes)
    target = _without_financing(analysis, current, target, quotes)
    worth = quotes["rate"] * quotes["multiplier"]
    trades = trade_list(current, target, analysis.value, quotes["price"], cost, worth, held=units)
    trades = replace(trades, notes=(*_outsized(trades.table), *trades.notes))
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


def _in_futures(
    analysis: Analysis, target: pd.Series, quotes: pd.DataFrame
) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
    """An index cannot be bought, so a new position in it is ordered in its future, at the index's level."""
    name, current = analysis.window.benchmark, analysis.current
    root = index_future(name)
    if root is None or current.get(name, 0.0) or not target.get(name, 0.0):
        return current, target, quotes
    cash = analysis.workspace.pricing.cash_of(name)
    if cash and abs(target.get(cash, 0.0) - current.get(cash, 0.0) + target[name]) > 1e-6:
        return current, target, quotes  # it was bought with other money, so it carries a currency that a future lacks
    level, day, currency, rate = last_level(analysis, name)
    contract = f"/{root}"
    quote = {"price": level, "date": day, "basis": f"the level of {name}", "currency": currency, "rate": rate}
    quote["multiplier"] = FUTURES[root].multiplier
    quotes = pd.concat([quotes.drop(contract, errors="ignore"), pd.DataFrame([quote], [contract])])
    current, target = (each.rename({name: contract}).groupby(level=0, sort=False).sum() for each in (current, target))
    return current, target, quotes


def _without_financing(analysis: Analysis, current: pd.Series, target: pd.Series, quotes: pd.DataFrame) -> pd.Series:
    """A future's notional is lent or borrowed in its currency only on paper, so it needs no exchange of cash."""
    valuation = analysis.workspace.valuation
    kinds = valuation.account["kind"] if valuation else pd.Series(dtype=str)
    futures = {*kinds.index[kinds == "future"], f"/{index_future(analysis.window.benchmark)}"}
    for name in futures.intersection(quotes.index):
        cash = cash_in(quotes.at[name, "currency"])
        change = target.get(name, 0.0) - current.get(name, 0.0)
        if change and cash in target.index:
            target = added(target, {cash: change, CASH: -change})
    return target


def _outsized(table: pd.DataFrame) -> list[str]:
    held = table["current"].abs()
    multiple = (table["change"].abs() / held)[(held > 0) & (table["change"].abs() > _NOTICEABLE)]
    multiple = multiple[multiple > _OUTSIZED].sort_values(ascending=False)
    if multiple.empty:
        return []
    listed = name_some((f"{name} ({times:,.0f} times)" for name, times in multiple.items()), 3)
    text = f"Outsized against the position held: {listed}. Check that the market can take it, or set a growth cap."
    return [warning(text, "outsized-order")]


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
    drafted = {row.label: row for row in analysis.workspace.option_trades[scenario].positions}
    rows = rows.rename(lambda label: after_split(drafted[label], traded.at[label, "quantity"]).label)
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
