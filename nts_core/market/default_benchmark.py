"""A first guess at the benchmark, for the user to confirm."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from nts_core.market.currencies import listing_currency, major
from nts_core.market.exchange_rates import rate_series
from nts_core.market.prices import PriceData

_INDEX_NAME = re.compile(
    r"(?i)^\^(?!VIX|TNX|IRX|TYX|FVX)|\b(index|benchmark|market|mkt)\b|"
    r"^(SPX|SP ?500|S&P ?500|GSPC|SPY|DJIA?|NDX|IDX|DAX|CAC ?(40)?|FTSE ?(100)?|"
    r"UKX|SX5E|NKY|NIFTY ?(50)?|IBEX ?(35)?|ACWI)$"
)
_BY_SUFFIX = {"DE": "^GDAXI", "F": "^GDAXI", "PA": "^FCHI", "AS": "^AEX", "MC": "^IBEX"}
_BY_CURRENCY = """USD:^GSPC EUR:^STOXX50E GBP:^FTSE JPY:^N225 CHF:^SSMI CAD:^GSPTSE AUD:^AXJO HKD:^HSI INR:^NSEI
    KRW:^KS11 TWD:^TWII BRL:^BVSP MXN:^MXX"""
_CLEARLY_BETTER = 0.05


def guess_benchmark(data: PriceData, held: Collection[str] = ()) -> str:
    """The first series that is named like an index; failing that, the one that moves most like the rest together."""
    prices = data.prices.drop(columns=rate_series(data)).tail(1000)
    if prices.shape[1] < 2:
        return data.prices.columns[0] if prices.empty else prices.columns[0]
    counts = prices.count()
    full = prices.columns[counts >= 0.8 * counts.median()].tolist()
    named = [name for name in full if _INDEX_NAME.search(str(name))]
    if named:
        return next((name for name in named if name not in held), named[0])
    candidates = [name for name in full if name not in held] or full
    returns = np.log(prices.where(prices > 0)).diff().fillna(0.0)
    scaled = returns / returns.std().where(lambda spread: spread > 0)
    likeness = (scaled[candidates].mul(scaled.sum(axis=1), axis=0).mean() / scaled.shape[1]).fillna(0.0)
    # People tend to put the benchmark first.
    return likeness.idxmax() if likeness.max() > likeness.iloc[0] + _CLEARLY_BETTER else candidates[0]


def home_index(symbols: Collection[str]) -> str:
    """Yahoo's symbol for the main index of the market that most of these listings are on."""
    suffixes = {symbol.rpartition(".")[2] for symbol in symbols}
    if len(suffixes) == 1 and all("." in symbol for symbol in symbols) and (index := _BY_SUFFIX.get(suffixes.pop())):
        return index
    counts = Counter(major(listing_currency(symbol) or "USD")[0] for symbol in symbols)
    commonest = max(counts, key=lambda code: (counts[code], code == "USD"), default="USD")
    return dict(pair.split(":") for pair in _BY_CURRENCY.split()).get(commonest, "^GSPC")
