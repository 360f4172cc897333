"""What each position is worth in one currency: on the book's date, and at the last prices."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.holdings.market_data import Market
from nts_core.holdings.security_mapping import AS_CASH, MEASURED
from nts_core.market.currencies import SUBUNITS, major
from nts_core.market.quality.outliers_and_splits import SPLIT_RATIOS, find_moves

# A monthly history may have no price in the weeks before the book's date.
_LOOK_BACK = pd.Timedelta(days=35)
_SPLITS = [ratio**power for ratio in SPLIT_RATIOS if ratio <= 50 for power in (1, -1)]
_SAME_PRICE = 0.03
"""A statement's price may be taken during the day, so it can differ this much from the close."""
_HIGHEST_YIELD = 0.08


def infer_currencies(rows: pd.DataFrame, market: Market, reported: str) -> tuple[pd.DataFrame, str]:
    """Where a file names no currency, prices near the market's own are in the listing's, and so is what they add up to.

    Returns the rows, with ``inferred`` marking those, and the currency that the book then reports in.
    """
    if reported or not market.currencies:
        return rows.assign(inferred=False), reported
    listed = market.currency_of(rows["ticker"])
    codes, price = listed.map(_major), rows["price"].fillna(rows["traded_at"])
    silent = (rows["currency"] == "") & (rows["price_currency"] == "") & (listed != "")
    counted = rows["value"].isna()
    adds_up = (rows["quantity"] * price / rows["value"] - 1).abs() < 0.02
    silent &= rows["status"].eq(MEASURED) & price.notna() & (counted | adds_up)
    level = price / (rows["ticker"].map(market.quotes["price"]).astype(float) * listed.map(_factor))
    subunit = codes.map({code: unit for unit, (code, _) in reversed(SUBUNITS.items())})
    in_subunits = (level * subunit.fillna("").map(_factor)).between(0.3, 3) & subunit.notna()
    unit = codes.mask(in_subunits, subunit).mask(level.isna(), listed)
    typical = (level * unit.map(_factor)).where(silent).groupby(codes).transform("median")
    one = codes[rows["status"] == MEASURED].nunique() == 1
    silent &= typical.between(0.5, 2) | (typical.isna() & one) | (counted & (typical.isna() | one))
    rows = rows.assign(
        currency=rows["currency"].mask(silent, codes.where(counted, unit)),
        price_currency=rows["price_currency"].mask(silent, unit),
        inferred=silent,
    )
    return rows, codes[silent].iloc[0] if one and silent.any() else reported


def size_as_stated(rows: pd.DataFrame, market: Market, day: pd.Timestamp | None, reported: str) -> pd.DataFrame:
    """Add ``size`` (a weight, or money in the base currency) and ``unit``, the stated price of a share in it.

    ``borrowed`` marks share counts that were valued at the last prices, and ``lacks`` names a missing exchange rate.
    """
    currency = rows["currency"].mask(rows["currency"] == "", reported)
    quoted_in = rows["price_currency"].mask(rows["price_currency"] == "", currency)
    # The file's own rate keeps its total.
    rate = (rows["rate"] * market.rate(reported, day)).fillna(market.rates_of(currency, day))
    same_money = quoted_in.map(_major) == currency.map(_major)
    price_rate = (rate * quoted_in.map(_factor) / currency.map(_factor)).where(same_money)
    last = rows["ticker"].map(market.quotes["price"]).astype(float).where(rows["status"] == MEASURED)
    unit = rows["price"].fillna(rows["traded_at"].where(last.isna())) * price_rate.fillna(
        market.rates_of(quoted_in, day)
    )
    counted = rows["value"].isna() & rows["weight"].isna()
    cash = rows["kind"].eq("cash") & rows["status"].eq(AS_CASH)
    unit = unit.fillna(unit.groupby(rows["label"]).transform("last")).mask(cash, rate)
    borrowed = counted & rows["price"].isna() & unit.isna() & rows["status"].eq(MEASURED)
    size = rows["weight"].fillna(rows["value"] * rate).mask(counted, rows["quantity"] * unit)
    listed = market.currency_of(rows["ticker"])
    listed = listed.mask(listed == "", rows["price_currency"])
    size = size.mask(borrowed, rows["quantity"] * last * market.rates_of(listed))
    quoted_in = quoted_in.mask(borrowed, listed)
    wanted = currency.mask(counted & ~cash, quoted_in)
    lacks = wanted.map(_major).where(size.isna() & market.rates_of(wanted).isna(), "")
    per_share = (size / rows["quantity"]).where(rows["value"].notna() & rows["weight"].isna() & rows["quantity"].ne(0))
    return rows.assign(
        size=size,
        unit=per_share.fillna(unit),
        borrowed=borrowed,
        lacks=lacks,
        currency=currency,
        price_currency=quoted_in,
        exposure=rows["exposure"] * rate,
    )


def _major(currency: str) -> str:
    return major(currency)[0]


def _factor(currency: str) -> float:
    return major(currency)[1]


def roll_forward(rows: pd.DataFrame, market: Market, day: pd.Timestamp) -> pd.DataFrame:
    """How each position has changed from ``day`` to the last prices.

    ``growth`` multiplies its size and is NaN where the prices do not tell; ``split`` multiplies its share count;
    ``by_shares`` says that the count was used, rather than the price relative.
    """
    priced_in = market.currency_of(rows["ticker"]).mask(rows["status"] == AS_CASH, rows["currency"])
    exchange = (market.rates_of(priced_in) / market.rates_of(priced_in, day)).fillna(1.0)
    moves = _moves(market.history, rows["ticker"], day)
    relative = rows["ticker"].map(moves["relative"]).astype(float) * exchange
    quoted_on = market.quotes["date"].reindex(rows["ticker"]).set_axis(rows.index)
    # Against a history that ends long before the quote, the move in between could pass for a split.
    years = (quoted_on.where(quoted_on <= market.history.index[-1] + pd.Timedelta(days=7)) - day).dt.days / 365
    own = rows["status"].eq(MEASURED)
    by_price = (market.last_prices(rows["ticker"]) / rows["unit"]).where(own & (years > 0) & ~rows["borrowed"])
    # The history is adjusted and the stated price is not, so they part by the splits and dividends since.
    split = pd.Series(_split_within((relative / by_price).to_numpy(), years.to_numpy()), rows.index)
    growth = (by_price * split).fillna(relative)
    # With no price on the book's date a split cannot be seen, and the share count is all there is.
    unchecked = growth.isna() & by_price.notna()
    seen = rows["ticker"].map(moves["split"]).astype(float).where(own).fillna(1.0)
    return pd.DataFrame(
        {
            "growth": growth.fillna(by_price).mask(rows["borrowed"], seen).mask(rows["status"] == AS_CASH, exchange),
            "split": split.fillna(seen),
            "by_shares": (split.notna() | unchecked | rows["borrowed"]) & own,
            "unchecked": unchecked | rows["borrowed"],
        }
    )


def _moves(history: pd.DataFrame, tickers: pd.Series, day: pd.Timestamp) -> pd.DataFrame:
    """By ticker: its last price over that on ``day``, and the splits since that the history is not adjusted for."""
    recent = history.loc[day - _LOOK_BACK :, history.columns.intersection(tickers.unique())]
    recent = recent.where(recent > 0)
    before = recent.loc[:day]
    moves = pd.DataFrame({"relative": np.nan, "split": 1.0}, recent.columns)
    if before.empty:
        return moves
    filled = recent.ffill()
    steps = np.log(filled.iloc[len(before) - 1 :]).diff().abs()
    table = recent.to_numpy().T
    for at in np.flatnonzero(steps.max() > np.log(1.8)).tolist():
        for flag in find_moves(recent.columns[at], recent.index.to_numpy(), table, at):
            if flag.kind == "split" and flag.serious and flag.factor and flag.dates[0] > day:
                moves.iloc[at, 1] /= flag.factor
    moves["relative"] = filled.iloc[-1] / filled.iloc[len(before) - 1] * moves["split"]
    return moves


def _split_within(gap: Array, years: Array) -> Array:
    """The split that explains each gap, allowing for dividends: 1 for none, NaN if no split does."""
    most = np.minimum(1 + _SAME_PRICE + _HIGHEST_YIELD * years, 1.3)
    found = np.full(len(gap), np.nan)
    for split in [1.0, *sorted(_SPLITS, reverse=True)]:
        fits = np.isnan(found) & (gap / split >= 1 - _SAME_PRICE) & (gap / split <= most)
        found[fits] = split
    return found
