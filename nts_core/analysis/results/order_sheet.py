"""The orders from the current holdings to a portfolio, with the prices they rest on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.contracts import after_split, held_futures, last_level, listed_future, listed_name
from nts_core.common import CASH
from nts_core.errors import NTSError, name_some
from nts_core.holdings.contract_terms import FUTURES, is_continuous_future
from nts_core.market.roles import YIELD, named
from nts_core.market.yields import duration_of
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
    cost = analysis.workspace.cost
    valuation = analysis.workspace.valuation
    units = valuation.units if valuation else pd.Series(dtype=float)
    current, target, quotes, futures = _in_futures(analysis, analysis.portfolios[scenario])
    current, target = (_without_financing(weights, futures) for weights in (current, target))
    worth = quotes["rate"] * quotes["multiplier"]
    trades = trade_list(current, target, analysis.value, quotes["price"], cost, worth, held=units, futures=futures)
    trades = replace(trades, notes=(*_outsized(trades.table), *trades.notes, *_about_yields(analysis, trades.table)))
    if valuation and trades.cash_left is not None:
        trades = replace(trades, cash_left=trades.cash_left - valuation.tied_up)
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


def _in_futures(analysis: Analysis, target: pd.Series) -> tuple[pd.Series, pd.Series, pd.DataFrame, dict[str, str]]:
    """The current and target weights, their quotes, and by future the cash that its notional is taken from.

    An index cannot be bought, so a new position in it is ordered in its smallest future.
    """
    current, quotes, pricing = analysis.current, analysis.quotes, analysis.workspace.pricing
    futures = dict(held_futures(analysis))
    for name in target.index[target != 0].union(current.index[current != 0]).tolist():
        cash = pricing.cash_of(name) or CASH
        if is_continuous_future(name):
            futures.setdefault(name, cash)
        elif not current.get(name, 0.0) and (root := listed_future(analysis, name)):
            contract = _held_contract(analysis, name, root) or f"/{root}"
            if contract not in futures:
                quotes = pd.concat([quotes.drop(contract, errors="ignore"), _quote(analysis, name, root)])
                futures[contract] = cash
            target = added(target.drop(name), {contract: target[name]})
    return current, target, quotes, futures


def _held_contract(analysis: Analysis, index: str, root: str) -> str | None:
    valuation = analysis.workspace.valuation
    held = [name for name in valuation.futures if valuation.proxies.get(name) == index] if valuation else []
    multipliers = analysis.quotes["multiplier"]
    return next((name for name in held if multipliers.get(name) == FUTURES[root].multiplier), None)


def _quote(analysis: Analysis, index: str, root: str) -> pd.DataFrame:
    level, day, currency, rate = last_level(analysis, index)
    quote = {"price": level, "date": day, "basis": f"the level of {index}", "currency": currency, "rate": rate}
    return pd.DataFrame([quote | {"multiplier": FUTURES[root].multiplier}], [f"/{root}"])


def _without_financing(weights: pd.Series, futures: dict[str, str]) -> pd.Series:
    """A future's notional is lent or borrowed in its currency only on paper, so it needs no exchange of cash."""
    for name, cash in futures.items():
        if cash != CASH and (notional := weights.get(name, 0.0)):
            weights = added(weights, {cash: notional, CASH: -notional})
    return weights


def _about_yields(analysis: Analysis, table: pd.DataFrame) -> list[str]:
    yields = table.index.intersection(named(analysis.workspace.pricing.roles, YIELD))
    texts = (
        f"{name} is a yield, and cannot be bought. Its amount is of a bond of duration {duration_of(name):.2g}; a "
        "shorter bond takes more, in proportion, and leaves less cash."
        for name in yields.tolist()
    )
    return [warning(text, "yield") for text in texts]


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
    rows = rows.rename(lambda label: listed_name(after_split(drafted[label], traded.at[label, "quantity"])))
    paid = float(rows["traded"].sum() + rows["cost"].sum())
    verb = "cost" if paid > 0 else "bring in"
    note = f"Options are in contracts. They {verb} {abs(paid):,.0f} of cash, before any spread."
    return replace(
        trades,
        table=pd.concat([trades.table, rows]),
        orders=pd.concat([trades.orders, rows]),
        cost=trades.cost + float(rows["cost"].sum()),
        cash_left=trades.cash_left - paid,
        notes=(*trades.notes, note),
    )
