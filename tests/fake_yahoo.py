"""A stand-in for Yahoo's servers under the real yfinance, so that its own parsing and caching run.

    with FakeYahoo(tmp_path) as yahoo:
        yahoo.add("AAPL")                  # made-up prices, or pass a Series
        yahoo.fail("rate_limit")           # every symbol; or fail("outage", "AAPL", times=2)
        download_prices(["AAPL"], "2022-01-03", "2022-12-30")

Inside the block no request leaves the process, back-off takes no time, and the caches are in ``folder``.
"""

import json
import os
import threading
import time
import zlib
from contextlib import ExitStack
from pathlib import Path
from unittest import mock
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import yfinance as yf
from curl_cffi import requests

from nts_core.market.sources import yahoo_client

FAULTS = ("offline", "timeout", "rate_limit", "outage", "outage_json", "maintenance")


def made_up_prices(symbol, start="2015-01-02", end="2024-12-31"):
    """A heavy-tailed walk that shares a market factor with all the others, the same on every call."""
    dates = pd.bdate_range(start, end)
    market = np.random.default_rng(0).standard_t(4, len(dates))
    own = np.random.default_rng(zlib.crc32(symbol.encode())).standard_t(5, len(dates))
    returns = 0.0003 + 0.007 * market + (0 if symbol.startswith("^") else 0.008 * own)
    return pd.Series(100 * np.exp(returns.cumsum()), dates)


class FakeYahoo:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.requests = []
        """The symbol of each chart request, in order."""
        self.delay = 0.0
        self.most_at_once = 0
        self._listings, self._faults, self._active = {}, {}, 0
        self._lock = threading.Lock()

    def add(self, symbol, prices=None, *, currency="USD", zone="America/New_York", last=None, market_open=False):
        """List a symbol with these adjusted closes. Its unadjusted closes are a quarter higher."""
        prices = made_up_prices(symbol) if prices is None else prices
        last = float(prices.dropna().iloc[-1]) if last is None else last
        self._listings[symbol] = prices, currency, zone, last, market_open
        return prices

    def fail(self, fault, symbol=None, *, times=float("inf")):
        """Answer the next ``times`` chart requests with a fault. yfinance repeats a request once on an HTTP error."""
        assert fault in FAULTS
        self._faults[symbol] = [fault, times]

    def recover(self):
        self._faults.clear()

    def __enter__(self):
        self._stack = ExitStack()
        for patch in (
            mock.patch.object(requests.Session, "request", lambda _, *args, **kwargs: self._answer(*args, **kwargs)),
            mock.patch.dict(os.environ, NTS_CACHE_DIR=str(self.folder / "cache")),
            mock.patch.object(yahoo_client, "BACKOFF_SECONDS", (0.0, 0.0)),
            # yfinance's session and databases outlive a test unless they are replaced.
            mock.patch.dict(yf.data.SingletonMeta._instances, clear=True),
            mock.patch.object(yf.cache._TzCacheManager, "_tz_cache", None),
            mock.patch.object(yf.cache._CookieCacheManager, "_Cookie_cache", None),
            mock.patch.object(yf.base, "_tz_info_fetch_ctr", 0),
        ):
            self._stack.enter_context(patch)
        yf.set_tz_cache_location(str(self.folder / "yfinance"))
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _answer(self, method, url, params=None, **_):
        path = urlsplit(url).path
        symbol = unquote(path.rpartition("/")[2]) if "/finance/chart/" in path else None
        with self._lock:
            fault, left = entry = self._faults.get(symbol) or self._faults.get(None) or [None, 0]
            if symbol:
                self.requests.append(symbol)
                entry[1] -= 1
            self._active += 1
            self.most_at_once = max(self.most_at_once, self._active)
        try:
            time.sleep(self.delay)
            status, body = _fault(fault) if left > 0 else self._page(path, symbol, params or {})
        finally:
            with self._lock:
                self._active -= 1
        response = requests.Response()
        response.url, response.status_code, response.ok = url, status, status < 400
        response.content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return response

    def _page(self, path, symbol, params):
        if path.endswith("getcrumb"):
            return 200, "crumb"
        if path.endswith("/finance/quote"):
            return 200, {"quoteResponse": {"result": [], "error": None}}
        if symbol is None:
            return 200, ""
        if symbol not in self._listings:
            return 404, _error("Not Found", "No data found, symbol may be delisted")
        return _chart(symbol, params, *self._listings[symbol])


def _error(code, description):
    return {"chart": {"result": None, "error": {"code": code, "description": description}}}


def _fault(fault):
    if fault == "offline":
        raise requests.exceptions.DNSError("Could not resolve host")
    if fault == "timeout":
        raise requests.exceptions.Timeout("Operation timed out")
    return {
        "rate_limit": (429, "Too Many Requests"),
        "outage": (500, "<html>Internal Server Error</html>"),
        "outage_json": (500, _error("Internal Server Error", "Internal Server Error")),
        "maintenance": (200, "<html>Will be right back</html>"),
    }[fault]


def _chart(symbol, params, prices, currency, zone, last, market_open):
    opens = (prices.index + pd.Timedelta(hours=9, minutes=30)).tz_localize(zone).as_unit("s").asi8
    if "period1" in params:
        if params["period2"] - params["period1"] > 100 * 365.25 * 86_400:
            reason = "Only 100 years worth of day granularity data are allowed to be fetched per request."
            return 422, _error("Unprocessable Entity", reason)
        if params["period2"] <= opens[0]:
            return 400, _error("Bad Request", f"Data doesn't exist for startDate = {params['period1']}")
        chosen = (opens >= params["period1"]) & (opens < params["period2"])
    else:
        chosen = opens == opens[-1]
    closes_at = int(time.time()) + 3600 if market_open else int(opens[-1]) + 23_400
    session = {"timezone": "", "gmtoffset": 0, "start": int(opens[-1]), "end": closes_at}
    meta = {
        "symbol": symbol,
        "currency": currency,
        "exchangeTimezoneName": zone,
        "instrumentType": "INDEX" if symbol.startswith("^") else "EQUITY",
        "regularMarketPrice": last,
        "regularMarketTime": int(opens[-1]) + 60,
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session),
        "priceHint": 2,
        "validRanges": ["1d", "5d", "1mo", "1y", "max"],
    }
    result = {"meta": meta, "indicators": {"quote": [{}], "adjclose": [{}]}}
    if chosen.any():
        adjusted = [None if np.isnan(price) else price for price in prices[chosen].tolist()]
        closes = [price and 1.25 * price for price in adjusted]
        quote = dict.fromkeys(("open", "high", "low", "close"), closes) | {"volume": [c and 1000 for c in closes]}
        result["timestamp"] = opens[chosen].tolist()
        result["indicators"] = {"quote": [quote], "adjclose": [{"adjclose": adjusted}]}
    return 200, {"chart": {"result": [result], "error": None}}
