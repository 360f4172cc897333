"""Adjusted closes from Yahoo Finance, through the disk cache."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pandas as pd

from nts_core.common import Progress
from nts_core.data.cache import History, PriceCache
from nts_core.data.prices import PriceData, assemble, check_order, check_size, make_quotes, to_date
from nts_core.data.symbols import parse_tickers, symbol_fault, to_symbol, yahoo_symbol
from nts_core.data.yahoo_client import Client, Failure
from nts_core.errors import NTSError, name_some

__all__ = ["download_prices", "download_with_benchmark", "parse_tickers", "yahoo_symbol"]

WORKERS = 4
OPEN_WINDOW_LIFE = timedelta(hours=1)
EARLIEST = date(1900, 1, 1)


@dataclass(frozen=True)
class _Outcome:
    """A history, a failure, or both when a saved copy stands in for a failed download."""

    history: History | None
    failure: str | None = None
    cached: bool = False
    unsaved: bool = False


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
    the cause. ``refresh`` downloads even what is cached. ``progress`` is called from the caller's thread.
    """
    symbols = parse_tickers(tickers) if isinstance(tickers, str) else list(dict.fromkeys(map(to_symbol, tickers)))
    if not symbols:
        raise NTSError("There are no tickers to download. Type at least one, such as AAPL.")
    check_size(columns=len(symbols))
    first, last = _checked_dates(start, end)

    cache, client = PriceCache(cache_dir), Client()
    pool = ThreadPoolExecutor(WORKERS, thread_name_prefix="yahoo")
    try:
        jobs = {symbol: pool.submit(_load, symbol, first, last, refresh, cache, client) for symbol in symbols}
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
    quotes = {
        symbol: (h.quote[0], pd.Timestamp(h.quote[1]), f"last price on Yahoo Finance, {h.currency or 'no currency'}")
        for symbol, h in histories.items()
        if h.quote
    }
    warnings = (*failure_notes, *_stand_in_notes(outcomes), *_market_notes(histories, last))
    data = assemble(
        {symbol: history.between(first, last) for symbol, history in histories.items()},
        source="Yahoo Finance",
        kind="yahoo",
        notes=[*warnings, *_cache_notes(outcomes, first, last)],
        quotes=make_quotes(quotes),
        fetched_at=min(history.fetched_at for history in histories.values()),
        failures=failures,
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
    ended = end < saved.fetched_at.date() and (saved.open_day is None or end < saved.open_day)
    return saved.covers(start, end) and (ended or datetime.now(UTC) - saved.fetched_at < OPEN_WINDOW_LIFE)


def _group(labels: Mapping[str, str]) -> dict[str, str]:
    """Turn symbol -> label into label -> a list of symbols, as text."""
    groups = defaultdict(list)
    for symbol, label in labels.items():
        groups[label].append(symbol)
    return {label: name_some(symbols) for label, symbols in groups.items()}


def _stand_in_notes(outcomes: Mapping[str, _Outcome]) -> list[str]:
    stand_ins = {symbol: o.failure for symbol, o in outcomes.items() if o.cached and o.failure}
    return [
        f"The download failed for {names}, so the saved copy is used. {cause}"
        for cause, names in _group(stand_ins).items()
    ]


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


def _market_notes(histories: Mapping[str, History], end: date) -> list[str]:
    open_days = {symbol: str(h.open_day) for symbol, h in histories.items() if h.open_day and h.open_day <= end}
    notes = [
        f"The unfinished bar of {day} is left out for {names}: the market was still open."
        for day, names in _group(open_days).items()
    ]
    currencies = _group({symbol: history.currency for symbol, history in histories.items() if history.currency})
    if len(currencies) > 1:
        listing = "; ".join(f"{currency}: {names}" for currency, names in currencies.items())
        notes.append(
            f"The prices are in mixed currencies ({listing}). Nothing is converted, so the returns leave out "
            "exchange-rate risk, and share counts do not give comparable values."
        )
    return notes
