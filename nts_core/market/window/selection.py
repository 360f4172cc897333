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
from nts_core.market.quality.filled import without_filled_days, without_repeats
from nts_core.market.quality.flags import Flag, name_dates
from nts_core.market.returns import span_notes
from nts_core.market.roles import YIELD, find_roles, named
from nts_core.market.window import window_notes as say
from nts_core.market.window.alignment import Window, align
from nts_core.market.window.closing_times import REMEDIES, align_closes, by_week, find_lags
from nts_core.market.yields import as_bond_prices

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
    held: Collection[str] | None = None,
    scales: Mapping[str, float] | None = None,
    yields: Collection[str] | None = None,
    specific: bool = True,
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
    held
        The tickers that may cost the others a date, as on a foreign holiday. None of them can cost the last date, and
        any other ticker's few gaps are estimated. By default the window has the dates that all tickers share.
    scales
        Holding -> how many times as far it moves as the proxy that it copies, as a bond does by its duration.
    yields
        The series that are yields. Each enters as a bond of constant duration. By default they are known by name.
    specific
        Whether estimated returns get random specific risk. A fit needs it; a replay would report it as history.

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
    data = as_bond_prices(data, named(find_roles(data), YIELD) if yields is None else _names("yields", yields))
    check_choice("closes", closes, REMEDIES)
    check_choice("specific", specific, (True, False))
    check_choice("opening_rates", opening_rates, (None, True, False))
    remedies = set(_names("remedies", remedies))
    accepted = set(_names("accepted", accepted))
    proxies = _mapping("proxies", proxies)
    base = "" if currency is None else major(check_currency("currency", currency))[0]
    units = _units(data, benchmark, base, _mapping("currencies", currencies))
    rate_names = rate_series(data) if base else []
    columns = data.prices.columns
    assets = columns.drop(rate_names) if assets is None else _names("assets", assets)
    estimate = list(dict.fromkeys([*_names("estimate", estimate), *proxies]))
    tickers = _chosen(columns, benchmark, [*assets, *proxies.values(), *(set(estimate) - set(proxies) - set(columns))])
    low, high = _span(data.prices.index, start, end)
    in_window = (data.prices.index >= low) & (data.prices.index <= high)

    loaded = list(dict.fromkeys([*tickers, *rate_names]))
    flags = [flag for flag in data.flags if flag.ticker in loaded and _touches(flag, low, high)]
    prices, repairs = apply_remedies(data.prices[loaded], [flag for flag in flags if flag.key in remedies])
    notes = [*repairs, *say.non_positive_notes(prices[in_window])]
    rates = find_rates(prices[rate_names], base, opening_rates)
    is_held = None if held is None else pd.Index(tickers).isin([*_names("held", held), *proxies.values()])
    prices, filled = _observed(prices[tickers], is_held, data, accepted)
    local = prices
    prices, unconverted, converted = convert(local, units, rates, in_window)

    window = align(prices, in_window, estimate, proxies, is_held, scales or {}, specific)
    for name, scale in (scales or {}).items():
        if name in window.returns and name not in prices and (proxy := proxies.get(name)) in prices:
            _unscale_exchange(window, name, scale, prices[proxy] / local[proxy])
    window = _mind_closes(_without_constants(window), closes)
    kept = set(window.returns.columns.tolist())
    kept |= {name for ticker in tickers for name in rates.sources.get(major(units.get(ticker, ""))[0], ())}
    flags = [flag for flag in flags if flag.key not in remedies and _stays_in_view(flag, kept, prices)]
    notes += [*filled, *converted, *_accepted_notes(flags, accepted), *window.notes, *span_notes(window.prices.index)]
    window.returns.attrs["notes"] = tuple(notes)
    return replace(
        window,
        frequency=detect_frequency(window.prices.index),
        notes=tuple(notes),
        flags=tuple(flag for flag in flags if flag.key not in accepted),
        currency=base,
        unconverted=tuple(name for name in unconverted if name in kept),
    )


def _unscale_exchange(window: Window, name: str, scale: float, rate: pd.Series) -> None:
    """Duration scales a bond's own move. The exchange rate in its proxy's converted return counts only once."""
    logs = np.log(rate.ffill().bfill().loc[window.prices.index].to_numpy())
    window.returns[name] += (1 - scale) * np.diff(logs)


def _units(data: PriceData, benchmark: str, base: str, given: dict[str, str]) -> dict[str, str]:
    """The unit of each series' prices; none if nothing is to be converted."""
    if given and not base:
        raise NTSError("currencies has no effect without a currency to convert to. Pass currency too.")
    if unknown := [name for name in given if name not in data.prices]:
        raise NTSError(f"currencies names {name_some(unknown)}, for which there are no prices. Check the tickers.")
    checked = {name: check_currency(name, unit) for name, unit in given.items()}
    return price_units(data, benchmark, checked) if base else {}


def _span(dates: pd.Index, start: date | str | None, end: date | str | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    low = dates[0] if start is None else pd.Timestamp(to_date("start", start))
    high = dates[-1] if end is None else pd.Timestamp(to_date("end", end))
    if start is not None and end is not None:
        check_order(low, high)
    return low, high


def _observed(
    prices: pd.DataFrame, held: np.ndarray | None, data: PriceData, accepted: set[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The prices less those that their source filled in. The sample's repeats are real prices of a few cents."""
    if data.kind == "sample" or data.frequency != "daily":
        return prices, []
    prices, notes = without_filled_days(
        prices, np.ones(prices.shape[1], dtype=bool) if held is None else np.r_[True, held[1:]]
    )
    if held is None:
        return prices, list(notes)
    real = {flag.ticker for flag in data.flags if flag.kind == "stale" and flag.key in accepted}
    prices, carried = without_repeats(prices, [name for name in prices.columns[1:].tolist() if name not in real])
    return prices, [*notes, *say.named_note("Prices that were only carried forward were removed for {}.", carried)]


def _stays_in_view(flag: Flag, kept: set[str], prices: pd.DataFrame) -> bool:
    if flag.kind == "non-positive":  # it may be the very reason that its ticker is left out
        return True
    if flag.kind == "stale" and flag.ticker in prices and prices.loc[list(flag.dates), flag.ticker].isna().all():
        return False
    return flag.ticker in kept


def _accepted_notes(flags: list[Flag], accepted: set[str]) -> list[str]:
    return [
        f"{flag.ticker}: the {flag.kind} flag on {name_dates(flag.dates)} was accepted."
        for flag in flags
        if flag.key in accepted
    ]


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
