"""From loaded prices and a user's choices to returns that are ready to fit."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from nts_core.common import check_choice, check_type
from nts_core.errors import NTSError, name_some
from nts_core.market.currencies import check_currency, major
from nts_core.market.exchange_rates import convert, find_rates, price_units, rate_series
from nts_core.market.frequency import detect_frequency
from nts_core.market.prices import PriceData, as_price_data, check_order, to_date
from nts_core.market.quality.checks import apply_remedies
from nts_core.market.quality.flags import Flag, name_dates
from nts_core.market.returns import span_notes
from nts_core.market.window import window_notes as say
from nts_core.market.window.alignment import Window, align
from nts_core.market.window.closing_times import REMEDIES, align_closes, by_week, find_lags

__all__ = ["Window", "select_window"]


def select_window(
    data: PriceData | pd.DataFrame,
    benchmark: str,
    *,
    assets: Iterable[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    remedies: Collection[str] = (),
    accepted: Collection[str] = (),
    estimate: Collection[str] = (),
    proxies: Mapping[str, str] | None = None,
    currency: str | None = None,
    currencies: Mapping[str, str] | None = None,
    opening_rates: bool | None = None,
    closes: str | None = None,
) -> Window:
    """Choose tickers and dates, apply remedies, convert, align, and take log returns.

    A ticker that does not cover the window is left out or estimated; it never shortens the rest.

    Parameters
    ----------
    data
        Loaded prices, or a DataFrame of prices by date and ticker.
    benchmark
        The benchmark's ticker.
    assets
        The other tickers. By default all, less the exchange rates if ``currency`` is given.
    start, end
        The first and last date of prices, both included.
    remedies, accepted
        The keys of the flags to mend, and of those to keep as real. Keys that match no flag have no effect.
    estimate
        Tickers that stay in where they lack prices, with returns estimated from their link to the benchmark.
    proxies
        Holding -> the ticker to estimate it from. A holding with no prices at all moves as its proxy.
    currency
        The currency to convert to, by the rates among the prices, such as ``GBPUSD=X`` or ``EUR/USD``.
    currencies
        Ticker -> the unit of its prices, such as "EUR" or "GBp", where the source gives none or a wrong one.
    opening_rates
        Whether a daily rate dated D is that of the start of D. By default Yahoo's are, and no others.
    closes
        For markets that close at other times than the benchmark's: "aligned" moves each lagging response back a day,
        and "weekly" takes returns by week.

    Returns
    -------
    Window

    Examples
    --------
    >>> from nts_core import load_sample
    >>> select_window(load_sample(), "SP500", start="2018-11-26", end="2022-11-15").returns.shape
    (1000, 21)
    """
    data = as_price_data(data)
    check_choice("closes", closes, REMEDIES)
    check_choice("opening_rates", opening_rates, (None, True, False))
    remedies, accepted = set(_names("remedies", remedies)), set(_names("accepted", accepted))
    proxies, currencies = _mapping("proxies", proxies), _mapping("currencies", currencies)
    if currencies and currency is None:
        raise NTSError("currencies has no effect without a currency to convert to. Pass currency too.")
    if unknown := [name for name in currencies if name not in data.prices]:
        raise NTSError(f"currencies names {name_some(unknown)}, for which there are no prices. Check the tickers.")
    base = "" if currency is None else major(check_currency("currency", currency))[0]
    rate_names = rate_series(data) if base else []
    columns, dates = data.prices.columns, data.prices.index
    assets = columns.drop(rate_names) if assets is None else _names("assets", assets)
    estimate = list(dict.fromkeys([*_names("estimate", estimate), *proxies]))
    tickers = _chosen(columns, benchmark, [*assets, *proxies.values(), *(set(estimate) - set(proxies) - set(columns))])
    low = dates[0] if start is None else pd.Timestamp(to_date("start", start))
    high = dates[-1] if end is None else pd.Timestamp(to_date("end", end))
    if start is not None and end is not None:
        check_order(low, high)
    in_window = (dates >= low) & (dates <= high)

    loaded = list(dict.fromkeys([*tickers, *rate_names]))
    flags = [flag for flag in data.flags if flag.ticker in loaded and _touches(flag, low, high)]
    prices, repairs = apply_remedies(data.prices[loaded], [flag for flag in flags if flag.key in remedies])
    notes = [*repairs, *say.non_positive_notes(prices[in_window])]
    unconverted: tuple[str, ...] = ()
    rates_used: set[str] = set()
    if base:
        units = price_units(data, benchmark, {name: check_currency(name, unit) for name, unit in currencies.items()})
        rates = find_rates(prices[rate_names], base, opening_rates)
        rates_used = {name for ticker in tickers for name in rates.sources.get(major(units.get(ticker, ""))[0], ())}
        prices, unconverted, converted = convert(prices[tickers], units, rates, in_window)
        notes += converted

    window = align(prices, in_window, estimate, proxies)
    window = _mind_closes(_without_constants(window), closes)
    kept = {*window.returns.columns.tolist(), *rates_used}
    # A non-positive price may be the very reason its ticker is left out, so that flag stays in view.
    flags = [
        flag for flag in flags if flag.key not in remedies and (flag.ticker in kept or flag.kind == "non-positive")
    ]
    notes += [
        f"{flag.ticker}: the {flag.kind} flag on {name_dates(flag.dates)} was accepted."
        for flag in flags
        if flag.key in accepted
    ]
    notes += [*window.notes, *span_notes(window.prices.index), *say.unchanged_notes(window.returns)]
    window.returns.attrs["notes"] = tuple(notes)
    return replace(
        window,
        frequency=detect_frequency(window.prices.index),
        notes=tuple(notes),
        flags=tuple(flag for flag in flags if flag.key not in accepted),
        currency=base,
        unconverted=tuple(name for name in unconverted if name in kept),
    )


def _without_constants(window: Window) -> Window:
    values = window.returns.to_numpy()
    flat = values.std(axis=0) <= 1e-10 * np.abs(values).max(axis=0)
    # A constant benchmark, or nothing but constants, is for the fit to refuse.
    if flat[0] or flat[1:].all() or not flat.any():
        return window
    names = window.returns.columns[flat]
    return replace(
        window,
        prices=window.prices.loc[:, ~flat],
        returns=window.returns.loc[:, ~flat],
        estimates=window.estimates.drop(names, errors="ignore"),
        cash_like=tuple(names),
        notes=(*window.notes, *say.named_note("Counted as cash, since the return never varies: {}.", names)),
    )


def _mind_closes(window: Window, remedy: str | None) -> Window:
    if remedy is None or detect_frequency(window.prices.index) != "daily":
        return window
    if remedy == "weekly":
        prices, returns = by_week(window.prices, window.returns)
        if returns.empty:
            raise NTSError("The window is shorter than a week. Widen it, or measure by day.")
        return replace(window, prices=prices, returns=returns)
    lag = find_lags(window.returns)["lag"]
    text = "To line up closing times, the response to the benchmark's day before is moved back to that day for {}."
    notes = (*window.notes, *say.named_note(text, lag.index[lag != 0]))
    return replace(window, returns=align_closes(window.returns, lag), notes=notes)


def _names(argument: str, given: Iterable[str]) -> list[str]:
    check_type(argument, given, Iterable, "a list of names")
    names = [given] if isinstance(given, str) else list(given)
    for name in names:
        check_type(f"Each of {argument}", name, Hashable, "a name")
    return names


def _mapping(argument: str, given: Mapping[str, str] | None) -> dict[str, str]:
    check_type(argument, given, Mapping | pd.Series | None, "a dict by ticker")
    return {} if given is None else dict(given.items())


def _chosen(columns: pd.Index, benchmark: str, assets: list[str]) -> list[str]:
    check_type("benchmark", benchmark, Hashable, "one ticker")
    if benchmark not in columns:
        raise NTSError(f"The benchmark {benchmark} is not in the data. Choose one of {name_some(columns)}.")
    tickers = list(dict.fromkeys([benchmark, *assets]))
    if unknown := [ticker for ticker in tickers if ticker not in columns]:
        raise NTSError(f"There are no prices for {name_some(unknown)}. Choose among {name_some(columns)}.")
    if len(tickers) < 2:
        raise NTSError(f"There are no assets besides the benchmark {benchmark}. Choose or load at least one.")
    return tickers


def _touches(flag: Flag, low: pd.Timestamp, high: pd.Timestamp) -> bool:
    if flag.factor is not None:
        # A step into the window's first price is in none of its returns.
        return bool(low < flag.dates[0] <= high)
    return any(low <= day <= high for day in flag.dates)
