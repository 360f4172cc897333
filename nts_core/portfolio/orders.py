"""From two sets of weights to orders."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nts_core.common import CASH, check_number
from nts_core.errors import NTSError, name_some
from nts_core.portfolio.editing import ByTicker, by_ticker, whole_portfolio

_NO_CHANGE = 1e-8
_WHOLE = 1e-6  # a share count this close below a whole number is that number
_ADDITIVE = ["change", "value", "shares", "traded", "cost"]


@dataclass(frozen=True, eq=False)
class TradeList:
    """The orders that lead from one portfolio to another. Money is in the currency of the portfolio's value.

    Attributes
    ----------
    table
        A row for each ticker that trades: its ``current`` and ``target`` weights and their ``change``; ``value``,
        the change in money; ``price``, as quoted; whole ``shares``; ``traded``, what those come to; their ``cost``;
        and ``action``: buy, sell, short, cover, "sell and short" or "cover and buy". Sales and short sales are
        negative. Without a portfolio value there are only the weights and the action.
    turnover
        Half the sum of the absolute changes in weight, cash included.
    cost
        The estimated cost of all the orders, or None without a portfolio value.
    cash_left
        Cash after the orders and their cost, negative if borrowed, or None without a portfolio value.
    notes
        Where the orders fall short of the target, and why.
    orders
        ``table`` as a broker takes it: a position that crosses zero has two rows, the closing one first.
    """

    table: pd.DataFrame
    turnover: float
    cost: float | None
    cash_left: float | None
    notes: tuple[str, ...]
    orders: pd.DataFrame = field(default_factory=pd.DataFrame)


def trade_list(
    current: ByTicker,
    target: ByTicker,
    value: float | None = None,
    prices: ByTicker | None = None,
    cost: float = 0.001,
    rates: ByTicker | None = None,
) -> TradeList:
    """The orders that take one portfolio to another, long or short.

    Sales and short sales round to the nearest share, and no order closes more whole shares than are held. Purchases
    round down, and are trimmed so that the costs do not come out of the target's cash. A short that is to be closed
    is covered in full.

    Parameters
    ----------
    current, target
        Fractions of the portfolio's value by ticker, each summing to one. Shorts and borrowed ``CASH`` are negative.
    value
        The portfolio's net value in money. Without it there are no amounts or share counts.
    prices
        Real last prices by ticker, each as it is quoted. A ticker without one gets an amount but no share count.
    cost
        The cost of trading, as a fraction of the amount traded: 0.001 is ten basis points.
    rates
        By ticker, what one unit of its price is worth in the currency of ``value``: 0.0125 for pence, if that is
        dollars at 1.25 to the pound. A ticker left out gets no share count. None means that all share one currency.

    Returns
    -------
    TradeList

    Examples
    --------
    >>> now, wanted = {"A": 0.6, "B": 0.6, "C": -0.2}, {"A": 0.5, "B": 0.75, "C": -0.25}
    >>> trades = trade_list(now, wanted, 1_000_000, {"A": 200, "B": 50, "C": 100}, cost=0)
    >>> trades.table[["action", "shares"]].values.tolist()
    [['sell', -500], ['short', -500], ['buy', 3000]]
    """
    check_number("The trading cost", cost, 0, 0.1)
    given = {"current": current, "target": target}
    both = pd.DataFrame({name: whole_portfolio(f"The {name} weights", each) for name, each in given.items()}).fillna(
        0.0
    )
    both["change"] = both["target"] - both["current"]
    turnover = float(both["change"].abs().sum() / 2)
    moved = both[(both["change"].abs() > _NO_CHANGE) & (both.index != CASH)]
    orders = _orders(moved.sort_values("change", kind="stable").rename_axis("ticker"))
    price = _positive("The prices", {} if prices is None else prices, orders.index)
    rate = np.ones(len(price)) if rates is None else _positive("The rates", rates, orders.index)
    if value is None:
        note = "Enter a portfolio value to get amounts and share counts."
        return TradeList(_one_row_a_ticker(orders), turnover, None, None, (note,), orders)

    check_number("The portfolio value", value, 1e-9)
    cash, cash_wanted = (value * float(both[column].get(CASH, 0.0)) for column in given)
    shares, traded, funded = _fill(orders, value, price * rate, cost, cash - cash_wanted)
    orders = orders.assign(
        value=value * orders["change"],
        price=price,
        shares=pd.array(shares, dtype="Int64"),
        traded=traded,
        cost=cost * np.abs(traded),
    )
    total = float(orders["cost"].sum())
    cash_left = cash - float(traded.sum()) - total
    notes = []
    if funded < 1 - 1e-9:
        notes.append(f"Purchases are {1 - funded:.2%} smaller than the target asks, to pay for costs and rounding.")
    if cash_left < min(cash_wanted, 0.0) - 1e-9 * value:
        notes.append("Costs and rounding leave cash overdrawn beyond the target, with no purchase left to trim.")
    for lacking, reason in ((np.isnan(price), "real last price"), (np.isnan(rate) & (price > 0), "exchange rate")):
        if lacking.any():
            notes.append(f"No share count for {name_some(orders.index[lacking].unique())}: there is no {reason}.")
    return TradeList(_one_row_a_ticker(orders), turnover, total, cash_left, tuple(notes), orders)


def _positive(what: str, values: ByTicker, names: pd.Index) -> np.ndarray:
    known = by_ticker(what, values).reindex(names).to_numpy()
    return np.where(np.isfinite(known) & (known > 0), known, np.nan)


def _orders(moved: pd.DataFrame) -> pd.DataFrame:
    """A row an order, none of which crosses zero."""
    rows = []
    for name, held, wanted in zip(moved.index, moved["current"], moved["target"], strict=True):
        crosses = held * wanted < 0 and min(abs(held), abs(wanted)) > _NO_CHANGE
        for start, end in ((held, 0.0), (0.0, wanted)) if crosses else ((held, wanted),):
            on_short_side, rising = start + end < 0, end > start
            action = ("cover" if rising else "short") if on_short_side else ("buy" if rising else "sell")
            rows.append((name, start, end, end - start, action))
    kinds = {"current": float, "target": float, "change": float, "action": str}
    return pd.DataFrame(rows, columns=["ticker", *kinds]).astype(kinds).set_index("ticker")


def _fill(
    orders: pd.DataFrame, value: float, share_value: np.ndarray, cost: float, cash_to_spend: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Signed shares (NaN without a price), signed money, and the part of the purchases that can be paid for."""
    wanted, action = value * orders["change"].to_numpy(), orders["action"].to_numpy()
    priced, closing = ~np.isnan(share_value), np.isin(action, ["sell", "cover"])
    whole_held = np.floor(value * orders["current"].abs().to_numpy() / share_value + _WHOLE)
    nearest = np.round(np.abs(wanted) / share_value)
    shares = np.sign(wanted) * np.where(closing, np.minimum(nearest, whole_held), nearest)
    traded = np.where(priced, shares * share_value, wanted)

    trimmable = (wanted > 0) & (orders["target"].abs().to_numpy() > _NO_CHANGE)
    firm = traded[~trimmable]
    available = cash_to_spend - firm.sum() - cost * np.abs(firm).sum()
    needed = wanted[trimmable].sum() * (1 + cost)
    funded = float(np.clip(available / needed, 0, 1)) if needed else 1.0
    shares = np.where(trimmable, np.floor(funded * wanted / share_value + 1e-9), shares)
    if np.nanmax(np.abs(shares), initial=0) > 1e15:
        raise NTSError("These prices make an impossible number of shares. Check them against the portfolio's value.")
    return shares, np.where(priced, shares * share_value, np.where(trimmable, funded, 1.0) * wanted), funded


def _one_row_a_ticker(orders: pd.DataFrame) -> pd.DataFrame:
    legs = orders.groupby(level=0, sort=False)
    table = legs.first().assign(target=legs["target"].last())
    if len(table) < len(orders):
        summed = orders.columns.intersection(_ADDITIVE)
        table[summed] = legs[summed].sum(min_count=1)
        table["action"] = legs["action"].agg(" and ".join)
    return table[[*table.columns.drop("action"), "action"]]
