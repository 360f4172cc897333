"""Adjusted closes from Yahoo Finance, through the disk cache."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pandas as pd

from nts_core.common import Progress, check_type
from nts_core.errors import NTSError, name_some
from nts_core.market.combining import combine_prices
from nts_core.market.currencies import currency_code, listing_currency, major, rate_pair
from nts_core.market.exchange_rates import last_close
from nts_core.market.prices import PriceData, assemble, check_order, check_size, make_quotes, to_date
from nts_core.market.sources.cache import History, PriceCache
from nts_core.market.sources.yahoo_client import LONGEST_SPAN, Client, Failure
from nts_core.market.symbols import parse_tickers, symbol_fault, to_symbol, yahoo_symbol
from nts_core.messages import code_of, warning

__all__ = ["download_prices", "download_with_benchmark", "parse_tickers", "with_rates", "yahoo_symbol"]

WORKERS = 4
OPEN_WINDOW_LIFE = timedelta(hours=1)
QUOTE_LIFE = timedelta(hours=12)
"""After this a saved copy is fetched again for its last price, even though its window has ended."""
STALE_QUOTE = timedelta(days=4)
"""A last price saved longer ago than this is never used, even offline, since a split may have followed."""
SETTLING = timedelta(days=3)
"""How long Yahoo may take to publish a day's prices."""
MIXED_CURRENCIES = "mixed-currencies"
SAVED_COPY = "saved-copy"
_QUOTED_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD")
EARLIEST = date(1900, 1, 1)


@dataclass(frozen=True)
class _Outcome:
    """A history, a failure, or both when a saved copy stands in for a failed download."""

    history: History | None
    failure: str | None = None
    cached: bool = False
    unsaved: bool = False


class SharedDownloads:
    """While this is in use each symbol is asked for once, from ``start`` on, and later downloads take their part."""

    def __init__(self, start: date) -> None:
        self._start = start
        self._client = Client()
        self._outcomes: dict[str, _Outcome] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _SHARED.set(self)
        try:
            yield
        finally:
            _SHARED.reset(token)

    def load(self, symbol: str, start: date, end: date, refresh: bool, cache: PriceCache, _: Client) -> _Outcome:
        if symbol not in self._outcomes:
            today = datetime.now(UTC).date()
            span = min(start, self._start), max(end, today)
            self._outcomes[symbol] = _load(symbol, *span, refresh, cache, self._client)
        outcome = self._outcomes[symbol]
        if outcome.history and outcome.history.between(start, end).empty:
            return _Outcome(None, Failure.EMPTY.value)
        return outcome


_SHARED: ContextVar[SharedDownloads | None] = ContextVar("shared_downloads", default=None)


def download_prices(
    tickers: str | Iterable[str],
    start: date | str,
    end: date | str,
    *,
    refresh: bool = False,
    progress: Progress | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
) -> PriceData:
    """Daily adjusted closes from ``start`` to ``end``, both included, in columns named as Yahoo names them.

    A ticker that fails is named in ``.failures`` and ``.notes``, and the rest load; if all fail, the NTSError gives
    the cause. Nothing is converted: ``.currencies`` gives each ticker's unit.

    Parameters
    ----------
    tickers
        A list, or text with any separators. ``BRK.B``, ``TSX:T`` and ``EUR/USD`` are put in Yahoo's spelling.
    start, end
        Dates, or text such as "2022-11-15". At most the last 99 years of the span are fetched.
    refresh
        Download even what is cached.
    progress
        Called from the caller's thread with the share done, from 0 to 1. Raising from it cancels the rest.
    cache_dir
        The cache's folder; by default ``NTS_CACHE_DIR``, or else the user's cache folder.

    Returns
    -------
    PriceData
    """
    check_type("tickers", tickers, Iterable, "text or a list of tickers")
    if progress is not None and not callable(progress):
        raise NTSError(f"progress must be a function that takes the share done, not {type(progress).__name__}.")
    check_type("cache_dir", cache_dir, str | os.PathLike | None, "a folder's path")
    typed = parse_tickers(tickers) if isinstance(tickers, str) else list(tickers)
    for ticker in typed:
        check_type("Each ticker", ticker, str, "text")
    symbols = list(dict.fromkeys(map(to_symbol, typed)))
    if not symbols:
        raise NTSError("There are no tickers to download. Type at least one, such as AAPL.")
    check_size(columns=len(symbols))
    first, last = _checked_dates(start, end)

    cache, client = PriceCache(cache_dir), Client()
    shared = _SHARED.get()
    load = shared.load if shared else _load
    pool = ThreadPoolExecutor(WORKERS, thread_name_prefix="yahoo")
    try:
        jobs = {symbol: pool.submit(load, symbol, first, last, refresh, cache, client) for symbol in symbols}
        for done, _ in enumerate(as_completed(jobs.values()), start=1):
            if progress:
                progress(done / len(jobs))
    finally:
        client.stop()
        pool.shutdown(cancel_futures=True)
        cache.prune()
    outcomes = {symbol: job.result() for symbol, job in jobs.items()}

    histories = {symbol: outcome.history for symbol, outcome in outcomes.items() if outcome.history}
    failures = {symbol: o.failure for symbol, o in outcomes.items() if o.failure and not o.history}
    failure_notes = [f"Could not load {names}. {cause}" for cause, names in _group(failures).items()]
    if not histories:
        raise NTSError(" ".join(failure_notes))
    quoted = {symbol: h for symbol, h in histories.items() if h.quote}
    stale = [symbol for symbol, h in quoted.items() if datetime.now(UTC) - h.fetched_at > STALE_QUOTE]
    quotes = {
        symbol: (h.quote[0], pd.Timestamp(h.quote[1]), f"last price on Yahoo Finance, {h.currency or 'no currency'}")
        for symbol, h in quoted.items()
        if h.quote and symbol not in stale
    }
    warnings = (*failure_notes, *_stand_in_notes(outcomes, stale), *_market_notes(histories, first, last))
    data = assemble(
        {symbol: history.between(first, last) for symbol, history in histories.items()},
        source="Yahoo Finance",
        kind="yahoo",
        notes=[*warnings, *_cache_notes(outcomes, first, last)],
        quotes=make_quotes(quotes),
        fetched_at=min(history.fetched_at for history in histories.values()),
        failures=failures,
        currencies={symbol: _unit(history) for symbol, history in histories.items()},
    )
    return replace(data, warnings=warnings)


def download_with_benchmark(
    benchmark: str, tickers: Iterable[str], start: date | str, end: date | str, **options: Any
) -> tuple[PriceData, str]:
    """The prices and the benchmark's column in them. Unlike an asset, the benchmark may not fail."""
    data = download_prices([benchmark, *tickers], start, end, **options)
    if (symbol := yahoo_symbol(benchmark, data.prices.columns)) is None:
        cause = data.failures.get(to_symbol(benchmark), "It has no prices on these dates.")
        raise NTSError(f"The benchmark {benchmark} did not load. {cause}")
    return data, symbol


def with_rates(data: PriceData, currencies: Iterable[str], **options: Any) -> PriceData:
    """``data`` with Yahoo's dollar rates for ``currencies``, if there are several. A rate that fails is a warning."""
    needed = {major(code)[0] for code in currencies if code}
    if len(needed) < 2:
        return data
    # The rate at the last close is dated the weekday after.
    first, last = data.prices.index[0].date(), last_close(data).date() + timedelta(days=4)
    spellings = {
        code: (f"{code}USD=X", f"{code}=X")[:: 1 if code in _QUOTED_IN_DOLLARS else -1]
        for code in sorted(needed - {"USD"})
    }
    cause = ""
    for attempt in range(2):
        symbols = {code: both[attempt] for code, both in spellings.items()}
        try:
            rates = download_prices(symbols.values(), first, last, **options)
        except NTSError as error:
            cause = cause or str(error)
        else:
            cause = cause or " ".join(dict.fromkeys(rates.failures.values()))
            spellings = {code: both for code, both in spellings.items() if symbols[code] not in rates.prices}
            # A rate's bar is always unfinished, and its currency is no holding's.
            stand_ins = tuple(text for text in rates.warnings if code_of(text) == SAVED_COPY)
            rates = replace(rates, notes=stand_ins, warnings=stand_ins, failures={}, currencies={})
            data = combine_prices(data, rates)
        if not spellings:
            return data
    lacking = warning(f"No exchange rate came for {name_some(spellings)}. {cause}", "no-rate")
    return replace(data, notes=(*data.notes, lacking), warnings=(*data.warnings, lacking))


def _unit(history: History) -> str:
    if history.unit is not None:
        return currency_code(history.unit) or ""
    usual = listing_currency(history.symbol)
    return usual if major(usual)[0] == history.currency else currency_code(history.currency) or ""


def _checked_dates(start: date | str, end: date | str) -> tuple[date, date]:
    first, last = to_date("start", start), to_date("end", end)
    check_order(first, last)
    # Exchanges east of Greenwich may already be trading tomorrow's date.
    latest = datetime.now(UTC).date() + timedelta(days=1)
    if first > latest or last < EARLIEST:
        raise NTSError(f"There are no prices from {first} to {last}. Choose dates between {EARLIEST} and today.")
    return max(first, EARLIEST), min(last, latest)


def _load(symbol: str, start: date, end: date, refresh: bool, cache: PriceCache, client: Client) -> _Outcome:
    if fault := symbol_fault(symbol):
        return _Outcome(None, fault)
    saved = cache.read(symbol, start, end)
    if saved and not refresh and _is_current(saved, start, end):
        return _Outcome(saved, cached=True)
    result = client.fetch(symbol, start, end)
    if isinstance(result, Failure):
        return _Outcome(saved, result.value, cached=saved is not None)
    try:
        cache.write(result)
    except OSError:
        return _Outcome(result, unsaved=True)
    return _Outcome(result)


def _is_current(saved: History, start: date, end: date) -> bool:
    """A window that had ended when it was fetched stays good: later adjustments rescale it but keep its returns."""
    age = datetime.now(UTC) - saved.fetched_at
    if not saved.covers(start, end) or saved.unit is None or (saved.empty_day and saved.empty_day <= end):
        return False
    published = pd.Timestamp(end) <= saved.prices.index[-1] or end + SETTLING < saved.fetched_at.date()
    ended = published and end < saved.fetched_at.date() and (saved.open_day is None or end < saved.open_day)
    return age < OPEN_WINDOW_LIFE or (ended and (saved.quote is None or age < QUOTE_LIFE))


def _group(labels: Mapping[str, str]) -> dict[str, str]:
    """Turn symbol -> label into label -> a list of symbols, as text."""
    groups = defaultdict(list)
    for symbol, label in labels.items():
        groups[label].append(symbol)
    return {label: name_some(symbols) for label, symbols in groups.items()}


def _stand_in_notes(outcomes: Mapping[str, _Outcome], stale: list[str]) -> list[str]:
    stand_ins = {symbol: o.failure for symbol, o in outcomes.items() if o.cached and o.failure}
    notes = [
        f"The download failed for {names}, so the saved copy is used. {cause}"
        for cause, names in _group(stand_ins).items()
    ]
    if stale:
        notes.append(f"The last price in the saved copy of {name_some(stale)} is too old to value or order shares at.")
    return [warning(note, SAVED_COPY) for note in notes]


def _cache_notes(outcomes: Mapping[str, _Outcome], start: date, end: date) -> list[str]:
    saved = {symbol: o.history for symbol, o in outcomes.items() if o.history and o.cached}
    notes = []
    if saved:
        oldest = min(history.fetched_at for history in saved.values())
        notes.append(f"Read from the cache: {name_some(saved)}. The oldest was fetched on {oldest:%Y-%m-%d %H:%M} UTC.")
    short = {symbol: f"{h.start} to {h.end}" for symbol, h in saved.items() if not h.covers(start, end)}
    notes += [f"The saved copy of {names} covers only {span}." for span, names in _group(short).items()]
    if unsaved := [symbol for symbol, outcome in outcomes.items() if outcome.unsaved]:
        notes.append(
            f"{name_some(unsaved)} could not be saved to the cache and will not reopen offline. "
            "Set NTS_CACHE_DIR to a folder that can be written to."
        )
    return notes


def _market_notes(histories: Mapping[str, History], start: date, end: date) -> list[str]:
    open_days = {symbol: str(h.open_day) for symbol, h in histories.items() if h.open_day and h.open_day <= end}
    notes = [
        f"The unfinished bar of {day} is left out for {names}: the market was still open."
        for day, names in _group(open_days).items()
    ]
    empty_days = {symbol: str(h.empty_day) for symbol, h in histories.items() if h.empty_day and h.empty_day <= end}
    notes += [
        f"Yahoo Finance has no price yet on {day} for {names}, so that day's move is missing. Refresh later."
        for day, names in _group(empty_days).items()
    ]
    if start < end - LONGEST_SPAN:
        notes.append(f"Yahoo Finance refuses spans over 100 years, so prices were fetched from {end - LONGEST_SPAN}.")
    currencies = _group({symbol: h.currency for symbol, h in histories.items() if h.currency and not rate_pair(symbol)})
    if len(currencies) > 1:
        listing = "; ".join(f"{currency}: {names}" for currency, names in currencies.items())
        text = (
            f"The prices are in mixed currencies ({listing}). Nothing is converted, so the returns leave out "
            "exchange-rate risk, and share counts do not give comparable values."
        )
        notes.append(warning(text, MIXED_CURRENCIES))
    return notes
