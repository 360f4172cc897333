"""From two sets of weights to orders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH, check_number
from nts_core.errors import NTSError, name_some


@dataclass(frozen=True, eq=False)
class TradeList:
    """``table`` has a row an order: current, target, change, value, price, shares, traded and cost.

    ``value`` is the change in money; ``traded`` is what the whole shares come to. Sales are negative. Without a
    portfolio value the money columns are missing, and ``cost`` and ``cash_left`` are None.
    """

    table: pd.DataFrame
    turnover: float
    cost: float | None
    cash_left: float | None
    notes: tuple[str, ...]


def trade_list(
    current: pd.Series,
    target: pd.Series,
    value: float | None = None,
    prices: pd.Series | None = None,
    cost: float = 0.001,
) -> TradeList:
    """Orders that take ``current`` to ``target``, at ``cost`` per unit traded.

    ``prices`` must be real last prices; a ticker without one gets an amount but no share count. Purchases are
    trimmed so that they and the costs are paid for without touching the target's cash.
    """
    check_number("The trading cost", cost, 0, 0.1)
    both = pd.DataFrame({"current": pd.Series(current), "target": pd.Series(target)}).fillna(0.0)
    if ((both.sum() - 1).abs() > 1e-6).any():
        raise NTSError("Both sets of weights must sum to 1. Divide them by their sum, or put the rest in cash.")
    both["change"] = both["target"] - both["current"]
    turnover = float(both["change"].abs().sum() / 2)
    table = both.drop(CASH, errors="ignore").query("abs(change) > 1e-8").sort_values("change").rename_axis("ticker")
    if value is None:
        return TradeList(table, turnover, None, None, ("Enter a portfolio value to get amounts and share counts.",))

    check_number("The portfolio value", value, 1e-9)
    price = pd.Series(prices, dtype=float).reindex(table.index).where(lambda quote: quote > 0)
    wanted, selling = table["change"] * value, table["change"] < 0
    # A sale rounds to the nearest share, but never past the whole shares held.
    sold = np.minimum((-wanted / price).round(), np.floor(table["current"] * value / price + 1e-6))
    proceeds = float((sold * price).fillna(-wanted)[selling].sum())
    cash, cash_wanted = (value * float(both[column].get(CASH, 0.0)) for column in ("current", "target"))
    need = float(wanted[~selling].sum()) * (1 + cost)
    funded = float(np.clip((proceeds * (1 - cost) + cash - cash_wanted) / need, 0, 1)) if need else 1.0
    shares = (-sold).where(selling, np.floor(funded * wanted / price + 1e-9))
    traded = (shares * price).fillna(wanted.where(selling, funded * wanted))
    table = table.assign(
        value=wanted, price=price, shares=shares.astype("Int64"), traded=traded, cost=cost * traded.abs()
    )
    notes = []
    if funded < 1 - 1e-9:
        notes.append(f"Purchases are {1 - funded:.2%} smaller than the target asks, to pay for costs and rounding.")
    if price.isna().any():
        notes.append(f"No share count for {name_some(price.index[price.isna()])}: there is no real last price.")
    total = float(table["cost"].sum())
    return TradeList(table, turnover, total, cash - float(traded.sum()) - total, tuple(notes))
