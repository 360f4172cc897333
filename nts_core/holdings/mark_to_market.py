"""What each position is worth in one currency, on the book's date."""

import numpy as np
import pandas as pd

from nts_core.holdings.instruments import CONTRACTS, DEBT
from nts_core.holdings.market_data import Market
from nts_core.holdings.security_mapping import AS_CASH, MEASURED
from nts_core.market.currencies import SUBUNITS, major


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
    silent &= rows["status"].eq(MEASURED) & ~rows["kind"].isin(CONTRACTS) & price.notna() & (counted | adds_up)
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

    ``borrowed`` marks share counts that were valued at the loaded prices, and ``lacks`` names a missing exchange rate.
    """
    then = market if day is None else market.on(day)
    currency = rows["currency"].mask(rows["currency"] == "", reported)
    # A contract that is valued from its price is in the currency of what it is on.
    is_unnamed = rows["kind"].isin(CONTRACTS) & (currency == "")
    currency = currency.mask(is_unnamed, market.currency_of(rows["ticker"]).map(_major))
    quoted_in = rows["price_currency"].mask(rows["price_currency"] == "", currency)
    # The file's own rate keeps its total.
    rate = (rows["rate"] * market.rate(reported, day)).fillna(market.rates_of(currency, day))
    same_money = quoted_in.map(_major) == currency.map(_major)
    price_rate = (rate * quoted_in.map(_factor) / currency.map(_factor)).where(same_money)
    is_share = rows["status"].eq(MEASURED) & ~rows["kind"].isin(CONTRACTS)
    last = rows["ticker"].map(then.quotes["price"]).astype(float).where(is_share)
    last *= np.where(rows["kind"].isin(DEBT), 0.01, 1.0)
    unit = rows["price"].fillna(rows["traded_at"].where(last.isna())) * price_rate.fillna(
        market.rates_of(quoted_in, day)
    )
    counted = rows["value"].isna() & rows["weight"].isna() & ~rows["kind"].isin(CONTRACTS)
    cash = rows["kind"].eq("cash") & rows["status"].eq(AS_CASH)
    unit = unit.fillna(unit.groupby(rows["label"]).transform("last")).mask(cash, rate)
    borrowed = counted & rows["price"].isna() & unit.isna() & is_share
    value = rows["value"] + rows["accrued"].fillna(0.0)
    size = rows["weight"].fillna(value * rate).mask(counted, rows["quantity"] * unit)
    listed = market.currency_of(rows["ticker"])
    listed = listed.mask(listed == "", rows["price_currency"])
    size = size.mask(borrowed, rows["quantity"] * last * market.rates_of(listed, day))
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
