"""The prices, currencies and exchange rates that a book is valued at, checked."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nts_core.common import check_number, check_type
from nts_core.errors import NTSError
from nts_core.market.corporate_actions import CorporateAction, flagged_split
from nts_core.market.currencies import check_currency, major
from nts_core.market.exchange_rates import rate_on
from nts_core.market.prices import make_quotes
from nts_core.market.quality.checks import apply_remedies
from nts_core.market.quality.outliers_and_splits import find_moves

_LOOK_BACK = pd.Timedelta(days=35)  # a monthly history may have no price in the weeks before a book's date
QUOTE_LAG = pd.Timedelta(days=7)
"""A quote that is newer than its history by more than this cannot be compared with it."""
_LEAST_SPLIT = np.log(1.8)


@dataclass(frozen=True)
class Market:
    """The prices that a book is valued at. A blank currency stands for ``base``.

    ``history`` is adjusted for the ``actions``, and ``quotes`` are real prices. ``real_moves`` are the tickers and
    dates of falls that look like splits, but that the user has called real.
    """

    quotes: pd.DataFrame
    history: pd.DataFrame
    currencies: Mapping[str, str]
    base: str
    rates: pd.DataFrame
    actions: tuple[CorporateAction, ...] = ()
    real_moves: frozenset[tuple[str, pd.Timestamp]] = frozenset()
    yields: tuple[str, ...] = ()

    @property
    def today(self) -> pd.Timestamp | None:
        return None if self.history.empty else self.history.index[-1]

    def of(self, tickers: Iterable[str], since: pd.Timestamp | None) -> "Market":
        """Only these series, so that no other moves the date; adjusted for any plain split ``since`` that day."""
        history = self.history[self.history.columns.intersection(list(dict.fromkeys(tickers)), sort=False)]
        history = history.where(history > 0).dropna(how="all")
        if history.empty:
            return replace(self, history=history)
        dated = self.rates.index <= history.index[-1]
        market = replace(self, history=history, rates=self.rates[dated] if dated.any() else self.rates)
        if since is not None:
            market = market._with_splits_mended(since)
        return market._with_quotes_to_date()

    def _with_splits_mended(self, since: pd.Timestamp) -> "Market":
        recent = self.history.loc[since - _LOOK_BACK :]
        steps = np.log(recent.ffill()).diff().abs()
        splits = []
        for at in np.flatnonzero(steps.max() > _LEAST_SPLIT).tolist():
            flags = find_moves(recent.columns[at], recent.index.to_numpy(), recent.to_numpy().T, at)
            plain = [flag for flag in flags if flag.kind == "split" and flag.serious and flag.dates[0] > since]
            splits += [flag for flag in plain if (flag.ticker, flag.dates[0]) not in self.real_moves]
        if not splits:
            return self
        actions = (*self.actions, *map(flagged_split, splits))
        return replace(self, history=apply_remedies(self.history, splits)[0], actions=actions)

    def _with_quotes_to_date(self) -> "Market":
        """A quote that newer prices have left behind moves on with them."""
        quotes = self.quotes[self.quotes.index.isin(self.history.columns)]
        ends = self.last_dates.reindex(quotes.index)
        if not (behind := quotes["date"] < ends).any():
            return self
        renewed = self.quotes.copy()
        for day, tickers in quotes.index[behind].groupby(quotes["date"][behind]).items():
            growth = (self.growth(day) / self.splits(day))[tickers].dropna()
            renewed.loc[growth.index, "price"] *= growth
            renewed.loc[growth.index, "date"] = ends[growth.index]
        return replace(self, quotes=renewed)

    @cached_property
    def last_dates(self) -> pd.Series:
        priced = self.history.notna().to_numpy()
        if not priced.size:
            return pd.Series(pd.NaT, self.history.columns, "M8[us]")
        dates = self.history.index[len(priced) - 1 - priced[::-1].argmax(axis=0)]
        return pd.Series(dates.where(priced.any(axis=0)), self.history.columns)

    @cached_property
    def levels(self) -> pd.Series:
        """Each series' last real price, or else the last of its history."""
        last = self.history.ffill().iloc[-1] if len(self.history) else pd.Series(dtype=float)
        return self.quotes["price"].combine_first(last)

    def total_return(self, day: pd.Timestamp) -> pd.Series:
        """By ticker, the last adjusted price over that on ``day``; NaN without a price then."""
        filled = self.history.loc[day - _LOOK_BACK :].ffill()
        before = filled.loc[:day]
        return filled.iloc[-1] / before.iloc[-1] if len(before) else pd.Series(np.nan, self.history.columns)

    def growth(self, day: pd.Timestamp) -> pd.Series:
        """The same, less the dividends that are known to have been paid out."""
        kept = self._since(day, lambda action: 1 - action.dividend if action.split else 1.0)
        return self.total_return(day) * kept

    def splits(self, day: pd.Timestamp) -> pd.Series:
        """By ticker, today's shares for each one held on ``day``."""
        return self._since(day, lambda action: action.split or 1.0)

    def _since(self, day: pd.Timestamp, factor: Callable[[CorporateAction], float]) -> pd.Series:
        factors = dict.fromkeys(self.history.columns.tolist(), 1.0)
        for action in self.actions:
            if action.until > day.date() and action.ticker in factors:
                factors[action.ticker] *= factor(action)
        return pd.Series(factors, dtype=float)

    def on(self, day: pd.Timestamp) -> "Market":
        """The market as it stood at an earlier close, as far as today's prices tell."""
        if self.today is None or day >= self.today:
            return self
        is_comparable = ~(self.quotes["date"] > self.today + QUOTE_LAG)
        growth = self.growth(day).reindex(self.quotes.index).where(is_comparable).fillna(1.0)
        splits = self.splits(day).reindex(self.quotes.index, fill_value=1.0)
        dates = self.quotes["date"].clip(upper=day)
        dated = self.rates.index <= day
        return replace(
            self,
            quotes=self.quotes.assign(price=self.quotes["price"] * splits / growth, date=dates),
            history=self.history.loc[:day],
            rates=self.rates[dated] if dated.any() else self.rates.iloc[:1],
            actions=tuple(action for action in self.actions if action.until <= day.date()),
        )

    def rate(self, currency: str, day: pd.Timestamp | None = None) -> float:
        return rate_on(self.rates, self.base, currency, day)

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
