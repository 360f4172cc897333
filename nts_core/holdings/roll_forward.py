"""What becomes of each position between the book's date and the last prices, if nothing is traded."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.holdings.listed_options import rolled_values
from nts_core.holdings.market_data import QUOTE_LAG, Market
from nts_core.holdings.security_mapping import AS_CASH, MEASURED, PROXY, REVALUED
from nts_core.market.corporate_actions import HIGHEST_YIELD, SPLITS

_SAME_PRICE = 0.03
"""A statement's price may be taken during the day, so it can differ this much from the close."""


def changes_since(rows: pd.DataFrame, market: Market, day: pd.Timestamp, is_dated: bool) -> pd.DataFrame:
    """How each position has changed from ``day`` to the last prices.

    ``growth`` multiplies its exposure and is NaN where the prices do not tell; ``exchange`` is the part of that which
    is its currency's. ``split`` multiplies its units. ``by_shares`` says that the count was used, rather than the price
    relative; ``unchecked`` that there was no stated price to show a split; ``unexplained`` that the price fits none.
    """
    tickers = rows["ticker"]
    own = rows["status"].eq(MEASURED) & rows["kind"].ne("future")
    in_own_money = rows["status"].eq(AS_CASH) | rows["kind"].isin(["future", "option"])
    priced_in = market.currency_of(tickers).mask(in_own_money, rows["currency"])
    exchange = (market.rates_of(priced_in) / market.rates_of(priced_in, day)).fillna(1.0)
    relative = _by_row(market.growth(day), tickers) ** rows["scale"] * exchange
    known = _by_row(market.splits(day), tickers).fillna(1.0)

    quoted_on = market.quotes["date"].reindex(tickers).set_axis(rows.index)
    # Against a history that ends long before the quote, the move in between could pass for a split.
    years = (quoted_on.where(quoted_on <= market.history.index[-1] + QUOTE_LAG) - day).dt.days / 365
    by_price = (market.last_prices(tickers) / rows["unit"]).where(own & (years > 0) & rows["kind"].eq("security"))
    by_price = by_price.mask(rows["borrowed"])
    # The history is adjusted and the stated price is not, so they part by the splits and dividends since.
    gap = _by_row(market.total_return(day), tickers) * exchange / by_price
    if is_dated:
        shown = pd.Series(_split_within(gap.to_numpy(), years.to_numpy(), known.to_numpy()), rows.index)
    else:
        # Its prices may be of any day, so they only tell whether it came before or after the splits that are known.
        shown = known.where(np.log(gap / known).abs() < np.log(gap).abs(), 1.0).where(gap.notna())
    split = shown.fillna(known).where(own, 1.0)
    # An option follows the split that its underlying's own row shows.
    split = split.mask(rows["status"] == REVALUED, _by_row(split[own].groupby(tickers).first(), tickers).fillna(known))

    counted = rows["quantity"] * split * market.last_prices(tickers) / rows["size"]
    growth = (by_price * shown).fillna(relative).fillna(by_price * split)
    growth = growth.mask(rows["borrowed"] & rows["kind"].eq("security"), counted)
    return pd.DataFrame(
        {
            "growth": growth.mask(rows["status"] == AS_CASH, exchange),
            "exchange": exchange,
            "split": split,
            "by_shares": own & (shown.notna() | (gap.isna() & by_price.notna()) | rows["borrowed"]),
            "unchecked": (gap.isna() & by_price.notna()) | rows["borrowed"],
            "unexplained": gap.notna() & shown.isna(),
        }
    )


def roll_forward(rows: pd.DataFrame, changes: pd.DataFrame, market: Market, day: pd.Timestamp) -> pd.DataFrame:
    """The rows at the last prices. A future's gain or loss joins its market value, which is cash."""
    growth = changes["growth"].fillna(1.0)
    size = rows["size"] * growth
    exposure = rows["exposure"] * growth
    futures = rows["exposure"].notna() & rows["kind"].eq("future") & rows["status"].isin([MEASURED, PROXY])
    for at in rows.index[futures]:
        exchange = changes.at[at, "exchange"]
        gain = exposure[at] - rows.at[at, "exposure"] * exchange
        expiry = rows.at[at, "expiry"]
        if expiry and (last_day := pd.Timestamp(expiry)) < market.history.index[-1]:
            until_expiry = market.on(last_day).growth(day).get(rows.at[at, "ticker"]) if last_day > day else 1.0
            gain = rows.at[at, "exposure"] * exchange * (np.nan_to_num(until_expiry, nan=1.0) - 1)
        size[at] = rows.at[at, "size"] * exchange + gain
    options = rows["status"] == REVALUED
    if options.any():
        size[options] = rolled_values(rows[options], changes[options], market, day)
        exposure[options] = rows["exposure"][options] * changes["growth"][options].fillna(1.0)
    return rows.assign(size=size, exposure=exposure, spot=rows["spot"] * (growth / changes["exchange"]))


def _by_row(by_ticker: pd.Series, tickers: pd.Series) -> pd.Series:
    return tickers.map(by_ticker).astype(float)


def _split_within(gap: Array, years: Array, known: Array) -> Array:
    """The split that explains each gap, allowing for dividends: 1 for none, NaN if no split does."""
    most = np.minimum(1 + _SAME_PRICE + HIGHEST_YIELD * years, 1.3)
    found = np.full(len(gap), np.nan)
    for split in [known, 1.0, *SPLITS]:
        fits = np.isnan(found) & (gap / split >= 1 - _SAME_PRICE) & (gap / split <= most)
        found = np.where(fits, split, found)
    return found
