"""The prices, currencies and exchange rates that a book is valued at, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import check_number, check_type
from nts_core.errors import NTSError
from nts_core.market.currencies import check_currency, major
from nts_core.market.prices import make_quotes


@dataclass(frozen=True)
class Market:
    """The prices that a book is valued at. A blank currency stands for ``base``."""

    quotes: pd.DataFrame
    history: pd.DataFrame
    currencies: Mapping[str, str]
    base: str
    rates: pd.DataFrame

    def rate(self, currency: str, day: pd.Timestamp | None = None) -> float:
        """Units of the base currency for one of ``currency``, on ``day`` or else the last; NaN if unknown."""
        code, factor = major(currency)
        if code in ("", self.base):
            return factor
        if code not in self.rates or (known := self.rates[code].dropna()).empty:
            return np.nan
        return factor * float(known.iloc[-1] if day is None else known.asof(max(day, known.index[0])))

    def rates_of(self, currencies: pd.Series, day: pd.Timestamp | None = None) -> pd.Series:
        codes = currencies.tolist()
        rates = {code: self.rate(code, day) for code in set(codes)}
        return pd.Series([rates[code] for code in codes], currencies.index, float)

    def currency_of(self, tickers: pd.Series) -> pd.Series:
        return tickers.map(lambda ticker: self.currencies.get(ticker) or "")

    def last_prices(self, tickers: pd.Series) -> pd.Series:
        """In the base currency."""
        return tickers.map(self.quotes["price"]).astype(float) * self.rates_of(self.currency_of(tickers))


def check_tickers(tickers: Iterable[str] | None) -> list[str] | None:
    if isinstance(tickers, str):
        raise NTSError(f"tickers must be a list of tickers, such as [{tickers!r}].")
    if tickers is not None:
        check_type("tickers", tickers, Iterable, "a list of tickers")
        tickers = list(tickers)
        for ticker in tickers:
            check_type("Each ticker", ticker, str | int | np.integer, "text")
    return tickers


def make_market(quotes: object, history: object, currencies: object, base: str, rates: object) -> Market:
    quotes = make_quotes() if quotes is None else quotes
    if not (isinstance(quotes, pd.DataFrame) and {"price", "date", "basis"} <= set(quotes) and quotes.index.is_unique):
        raise NTSError("quotes must be a table by ticker with price, date and basis, such as data.quotes.")
    if isinstance(rates, Mapping | pd.Series):
        figures = {code: [check_number(f"The rate of {code}", rate, 1e-12)] for code, rate in rates.items()}
        rates = pd.DataFrame(figures, pd.to_datetime(["1900-01-01"]))
    currencies = {} if currencies is None else currencies
    if not isinstance(currencies, Mapping | pd.Series):
        raise NTSError("currencies must map tickers to currency codes, such as {'VOD.L': 'GBp'}.")
    return Market(
        quotes,
        check_by_date("history", history),
        {name: check_currency(f"The currency of {name}", code) for name, code in currencies.items() if code},
        "" if base in ("", None) else major(check_currency("base", base))[0],
        check_by_date("rates", rates).rename(columns=lambda code: check_currency("A currency in rates", code)),
    )


def check_by_date(name: str, table: object) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(index=pd.DatetimeIndex([]))
    if not (isinstance(table, pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex) and table.columns.is_unique):
        raise NTSError(f"{name} must be a DataFrame indexed by date, with one column for each name.")
    try:
        return table.astype(float).tz_localize(None).sort_index()
    except (TypeError, ValueError):
        raise NTSError(f"{name} must hold only numbers. Remove the text among them.") from None
