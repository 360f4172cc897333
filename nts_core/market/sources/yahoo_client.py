"""Ask Yahoo for one symbol through yfinance, and say exactly why when that fails."""

import threading
import time
from datetime import UTC, date, datetime, timedelta
from enum import Enum
from typing import Any

import pandas as pd

from nts_core.market.currencies import major
from nts_core.market.sources.cache import History

TIMEOUT_SECONDS = 10.0
BACKOFF_SECONDS = (1.0, 3.0)
GIVE_UP_AFTER_FAILURES = 6
GIVE_UP_AFTER_SECONDS = 30.0
LONGEST_SPAN = timedelta(days=99 * 365)
"""Yahoo refuses a request for over 100 years of days."""
_CHART_URL = "https://query2.finance.yahoo.com/v8/finance/chart/"
# Yahoo limits by address, so all users of one server share these slots.
_SLOTS = threading.BoundedSemaphore(6)
_SETUP = threading.Lock()


class Failure(Enum):
    UNKNOWN = (
        "Yahoo Finance does not know this ticker, or it has been delisted. Check the spelling and any exchange "
        "suffix (RWE.DE, VOD.L); for a delisted stock, upload a file."
    )
    EMPTY = "Yahoo Finance has no prices for this ticker between these dates. Try other dates."
    TOO_LONG = "Yahoo Finance gives at most 100 years of daily prices at a time. Choose a later start."
    RATE_LIMIT = "Yahoo Finance is limiting requests from this address. Wait a few minutes and try again."
    OUTAGE = "Yahoo Finance is down, or sent an answer that could not be read. Try again later."
    TIMEOUT = "Yahoo Finance did not answer in time. Check the connection and try again."
    OFFLINE = "There is no network connection to Yahoo Finance. Check the connection, proxy or firewall."


_RETRIES = {Failure.RATE_LIMIT: 2, Failure.OUTAGE: 2, Failure.TIMEOUT: 1, Failure.OFFLINE: 1}


class Client:
    """The requests of one download. It stops asking once Yahoo is plainly out of reach."""

    def __init__(self) -> None:
        self._stopped = threading.Event()
        self._lock = threading.Lock()
        self._failures = 0
        self._answered_at = time.monotonic()
        self._cause = Failure.OUTAGE

    def stop(self) -> None:
        self._stopped.set()

    def fetch(self, symbol: str, start: date, end: date) -> History | Failure:
        attempt = 0
        while True:
            with _SLOTS:
                if self._stopped.is_set():
                    return self._cause
                result = _request(symbol, start, end)
            if isinstance(result, History) or result not in _RETRIES:
                with self._lock:
                    self._failures, self._answered_at = 0, time.monotonic()
                return result
            stalled = time.monotonic() - self._answered_at > GIVE_UP_AFTER_SECONDS
            if stalled or attempt >= _RETRIES[result] or self._stopped.wait(BACKOFF_SECONDS[attempt]):
                break
            attempt += 1
        with self._lock:
            self._failures, self._cause = self._failures + 1, result
            # One slow ticker says nothing about the next, so even a stall needs a second witness.
            if self._failures >= (2 if stalled else GIVE_UP_AFTER_FAILURES):
                self.stop()
        return result


def _request(symbol: str, start: date, end: date) -> History | Failure:
    import yfinance as yf

    try:
        with _SETUP:
            yf.config.debug.hide_exceptions = False
            # yfinance opens this database on first use, and two threads doing so at once collide.
            yf.cache.get_tz_cache().initialise()
        # yfinance remembers answers, errors included, which would defeat both retries and refreshes.
        yf.data.YfData.cache_get.cache_clear()
        ticker = yf.Ticker(symbol)
        bars = ticker.history(
            start=max(start, end - LONGEST_SPAN).isoformat(),
            end=(end + timedelta(days=1)).isoformat(),
            auto_adjust=False,
            actions=False,
            keepna=True,
            timeout=TIMEOUT_SECONDS,
        )
        return _to_history(symbol, start, end, bars, ticker.get_history_metadata())
    # An odd answer can raise nearly anything from inside yfinance's parser.
    except Exception as error:
        return _transport_failure(error) or _diagnose(symbol, error)


def _to_history(symbol: str, start: date, end: date, bars: pd.DataFrame, meta: Any) -> History | Failure:
    if bars.empty:
        return Failure.EMPTY
    now = datetime.now(UTC)
    prices = bars["Adj Close"].astype(float)
    prices.index = prices.index.tz_localize(None).normalize()
    prices = prices.loc[pd.Timestamp(start) : pd.Timestamp(end)]

    open_day = None
    session = (meta.get("currentTradingPeriod") or {}).get("regular")
    if session and len(prices) and now < session["end"] and prices.index[-1].date() >= session["start"].date():
        open_day, prices = prices.index[-1].date(), prices.iloc[:-1]
    priced = prices.dropna()
    if priced.empty:
        return Failure.EMPTY
    # The last finished day can come back as nulls that are filled in later.
    blank = prices.index[prices.index > priced.index[-1]]
    empty_day = blank[0].date() if len(blank) else None

    unit = meta.get("currency") or ""
    currency, size = major(unit)
    price, traded = meta.get("regularMarketPrice"), meta.get("regularMarketTime")
    quote = None
    if price and price > 0 and isinstance(traded, pd.Timestamp) and meta.get("instrumentType") != "INDEX":
        quote = (price / round(1 / size), traded.date())
    return History(symbol, start, end, now, priced, currency, quote, open_day, empty_day, unit)


def _transport_failure(error: Exception) -> Failure | None:
    # By name, because yfinance uses either curl_cffi or requests, whose exceptions share names but no base.
    names = {kind.__name__ for kind in type(error).__mro__}
    if "YFRateLimitError" in names:
        return Failure.RATE_LIMIT
    if names & {"Timeout", "TimeoutError"}:
        return Failure.TIMEOUT
    return Failure.OFFLINE if names & {"ConnectionError", "ProxyError"} else None


def _diagnose(symbol: str, error: Exception) -> Failure:
    """yfinance calls a ticker "possibly delisted" after a server error too; the HTTP status tells them apart."""
    import yfinance as yf

    if "100 years" in str(error):
        return Failure.TOO_LONG
    try:
        answer = yf.data.YfData().get(
            _CHART_URL + symbol, params={"range": "1d", "interval": "1d"}, timeout=TIMEOUT_SECONDS
        )
        if answer.status_code == 404 and answer.json()["chart"]["error"]:
            return Failure.UNKNOWN
        if answer.status_code != 200:
            return Failure.OUTAGE
        if not answer.json()["chart"]["result"][0]["meta"].get("exchangeTimezoneName"):
            return Failure.UNKNOWN
    except Exception as second:
        return _transport_failure(second) or Failure.OUTAGE
    if isinstance(error, yf.exceptions.YFPricesMissingError) and "status_code" not in error.debug_info:
        reason = (error.yahoo_reason or "no data").lower()
        if "doesn't exist" in reason or "no data" in reason:
            return Failure.EMPTY
    return Failure.OUTAGE
