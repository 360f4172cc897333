"""From two sets of weights to orders."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, check_number, is_cash
from nts_core.errors import NTSError, name_some
from nts_core.market.currencies import CURRENCIES
from nts_core.portfolio.editing import ByTicker, by_ticker, whole_portfolio

_NO_CHANGE = 1e-8
_WHOLE = 1e-6  # a share count this close below a whole number is that number
_FRACTION = 1e-6
_COARSE = 0.005  # of the value
_ADDITIVE = ["change", "value", "shares", "traded", "cost"]


@dataclass(frozen=True, eq=False)
class TradeList:
    """The orders that lead from one portfolio to another. Money is in the currency of the portfolio's value.

    Attributes
    ----------
    table
        A row for each ticker that trades: its ``current`` and ``target`` weights and their ``change``; ``value``,
        the change in money; ``price``, as quoted; ``shares``, whole unless they trade in fractions;
        ``traded``, what those come to; their ``cost``;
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
    *,
    held: ByTicker | None = None,
    fractional: Collection[str] | None = None,
    futures: Collection[str] = (),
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
        For a future or a bond, take it times the multiplier.
    held
        The shares or contracts held, where they are known. A sale is then its part of those, whatever the price.
    fractional
        The tickers that trade in fractions. By default coins and mutual funds, as their tickers show.
    futures
        The tickers that are futures. Their orders round to the nearest contract, and move no cash but their cost.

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
    # The weights pay for a future's notional out of cash, which the broker does not.
    cash, cash_wanted = value * both.loc[both.index.isin([CASH, *futures]), list(given)].sum()
    is_paid = ~orders.index.isin(list(futures))
    units = by_ticker("The shares held", {} if held is None else held).reindex(orders.index).abs().to_numpy()
    fractional = [name for name in orders.index if trades_in_fractions(name)] if fractional is None else fractional
    steps = np.where(orders.index.isin(list(fractional)), _FRACTION, 1.0)
    shares, traded, funded = _fill(orders, value, _Lots(price * rate, units, steps, is_paid), cost, cash - cash_wanted)
    is_whole = not (shares % 1 > 0).any()
    orders = orders.assign(
        value=value * orders["change"],
        price=price,
        shares=pd.array(shares, dtype="Int64" if is_whole else "Float64"),
        traded=traded,
        cost=cost * np.abs(traded),
    )
    total = float(orders["cost"].sum())
    cash_left = cash - float(traded[is_paid].sum()) - total
    notes = []
    if funded < 1 - 1e-9:
        notes.append(f"Purchases are {1 - funded:.2%} smaller than the target asks, to pay for costs and rounding.")
    if cash_left < min(cash_wanted, 0.0) - 1e-9 * value:
        notes.append("Costs and rounding leave cash overdrawn beyond the target, with no purchase left to trim.")
    missed = np.abs(traded / value - orders["change"])
    if len(coarse := missed[~is_paid & (missed > _COARSE)]):
        listed = name_some(f"{share:.1%} of the value in {name}" for name, share in coarse.items())
        notes.append(f"Whole contracts miss the target by {listed}.")
    unpriced = np.isnan(price) & ~np.array([is_cash(name) for name in orders.index], dtype=bool)
    for lacking, reason in ((unpriced, "real last price"), (np.isnan(rate) & (price > 0), "exchange rate")):
        if lacking.any():
            notes.append(f"No share count for {name_some(orders.index[lacking].unique())}: there is no {reason}.")
    return TradeList(_one_row_a_ticker(orders), turnover, total, cash_left, tuple(notes), orders)


def trades_in_fractions(ticker: str) -> bool:
    """A coin, such as BTC-USD; a US mutual fund, of five letters that end in X; or Yahoo's code for any other fund."""
    return bool(
        re.fullmatch(rf"\w{{2,12}}[-/]({'|'.join(CURRENCIES)}|USDT)|[A-Z]{{4}}X|0P\w{{8}}(\.\w+)?", str(ticker))
    )


class _Lots(NamedTuple):
    """For each order: what one share is worth, how many are held (NaN if unknown), and the least that can trade.

    ``is_paid`` is false for a future.
    """

    worth: np.ndarray
    held: np.ndarray
    step: np.ndarray
    is_paid: np.ndarray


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


def _closing_shares(orders: pd.DataFrame, value: float, lots: _Lots) -> np.ndarray:
    """The shares that take each position to its target, if that is nearer zero. Closing it takes every one."""
    current = orders["current"].abs().to_numpy()
    implied = np.floor(value * current / lots.worth / lots.step + _WHOLE) * lots.step
    is_known = lots.held > 0
    held = np.where(is_known, lots.held, implied)
    part = orders["change"].abs().to_numpy() / np.maximum(current, _NO_CHANGE)
    exact = np.where(is_known, part * held, value * part * current / lots.worth)
    nearest = np.minimum(np.round(exact / lots.step) * lots.step, held)
    return np.where(orders["target"].abs().to_numpy() > _NO_CHANGE, nearest, held)


def _fill(
    orders: pd.DataFrame, value: float, lots: _Lots, cost: float, cash_to_spend: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Signed shares (NaN without a price), signed money, and the part of the purchases that can be paid for."""
    wanted = value * orders["change"].to_numpy()
    priced = ~np.isnan(lots.worth)
    closing = orders["action"].isin(["sell", "cover"]).to_numpy()
    nearest = np.round(np.abs(wanted) / lots.worth / lots.step) * lots.step
    shares = np.sign(wanted) * np.where(closing, _closing_shares(orders, value, lots), nearest)
    traded = np.where(priced, shares * lots.worth, wanted)
    # A partial cover is its part of the shares held, and costs what those do.
    wanted = np.where(closing & priced & (lots.held > 0), traded, wanted)

    trimmable = (wanted > 0) & (orders["target"].abs().to_numpy() > _NO_CHANGE) & lots.is_paid
    firm = traded[~trimmable]
    available = cash_to_spend - traded[~trimmable & lots.is_paid].sum() - cost * np.abs(firm).sum()
    needed = wanted[trimmable].sum() * (1 + cost)
    funded = float(np.clip(available / needed, 0, 1)) if needed else 1.0
    shares = np.where(trimmable, np.floor(funded * wanted / lots.worth / lots.step + 1e-9) * lots.step, shares)
    if np.nanmax(np.abs(shares), initial=0) > 1e15:
        raise NTSError("These prices make an impossible number of shares. Check them against the portfolio's value.")
    shares = shares.round(8)
    return shares, np.where(priced, shares * lots.worth, np.where(trimmable, funded, 1.0) * wanted), funded


def _one_row_a_ticker(orders: pd.DataFrame) -> pd.DataFrame:
    legs = orders.groupby(level=0, sort=False)
    table = legs.first().assign(target=legs["target"].last())
    if len(table) < len(orders):
        summed = orders.columns.intersection(_ADDITIVE)
        table[summed] = legs[summed].sum(min_count=1)
        table["action"] = legs["action"].agg(" and ".join)
    return table[[*table.columns.drop("action"), "action"]]
