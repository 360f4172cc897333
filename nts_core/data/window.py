"""From loaded prices and a user's choices to returns that are ready to fit."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from nts_core.common import check_choice, check_type
from nts_core.data import window_notes as say
from nts_core.data.closes import REMEDIES, align_closes, by_week, find_lags
from nts_core.data.conversion import convert, find_rates, price_units, rate_series
from nts_core.data.coverage import ABSENT, EARLY, LATE, Coverage, benchmark_calendar, measure_coverage
from nts_core.data.currencies import check_currency, major
from nts_core.data.estimates import estimate_returns, estimates_table
from nts_core.data.flags import Flag, name_dates
from nts_core.data.frequency import PERIODS_PER_YEAR, detect_frequency
from nts_core.data.prices import PriceData, as_price_data, check_order, to_date
from nts_core.data.quality import apply_remedies
from nts_core.data.returns import span_notes
from nts_core.errors import NTSError, name_some

_SHORT_CALENDAR, _USUAL_CALENDAR = 251, 1001


@dataclass(frozen=True, eq=False)
class Window:
    """Aligned prices and returns, benchmark first, and an account of how they were reached.

    Attributes
    ----------
    prices
        Real prices by date and ticker, in ``currency``. They are NaN where an estimated holding has none.
    returns
        Log returns by date and ticker, without gaps.
    benchmark
        The first column's ticker.
    frequency
        "daily", "weekly", "monthly" and so on.
    notes
        Whatever was repaired, converted, estimated, skipped or left out.
    flags
        The suspected faults in these tickers and dates that are neither mended nor accepted.
    coverage
        A row for each chosen ticker: its ``first`` and ``last`` price in the loaded data, its ``share`` of the
        window's dates, whether it is ``included``, and the ``reason`` if it is left out or estimated.
    left_out
        The tickers that do not cover the window and are not estimated.
    common_start, common_end
        The window that spans the listings of ``recoverable``; None when there are no such tickers, or no such window.
    recoverable
        The tickers left out for starting late or ending early.
    estimates
        A row for each estimated holding: its ``proxy``, its ``beta`` to the benchmark, its ``specific`` volatility
        per period, the number of real returns ``observed`` for the link, and the ``share`` of its returns that is real.
    cash_like
        The tickers whose return never varies. They have no column, and count as cash.
    currency
        The currency that prices were converted to; blank if they are as they came.
    unconverted
        The tickers that stay in another currency, for want of an exchange rate.
    """

    prices: pd.DataFrame
    returns: pd.DataFrame
    benchmark: str
    frequency: str
    notes: tuple[str, ...]
    flags: tuple[Flag, ...]
    coverage: pd.DataFrame
    left_out: tuple[str, ...]
    common_start: date | None
    common_end: date | None
    recoverable: tuple[str, ...]
    estimates: pd.DataFrame = field(default_factory=estimates_table)
    cash_like: tuple[str, ...] = ()
    currency: str = ""
    unconverted: tuple[str, ...] = ()

    @property
    def periods_per_year(self) -> int:
        """How many of the window's periods make a year."""
        seven_day = self.frequency == "daily" and (self.prices.index.day_of_week >= 5).mean() > 0.25
        return 365 if seven_day else PERIODS_PER_YEAR[self.frequency]

    @cached_property
    def lags(self) -> pd.DataFrame:
        """By ticker, the beta on the ``same_day``, and any clear ``lag`` or ``lead`` on the benchmark's next days."""
        return find_lags(self.returns if self.frequency == "daily" else self.returns.iloc[:1])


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

    window = _aligned(prices, in_window, estimate, proxies)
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


def _aligned(prices: pd.DataFrame, in_window: np.ndarray, estimate: list[str], proxies: Mapping[str, str]) -> Window:
    """The window of these prices, benchmark first, before flags and remedies for closing times."""
    dates, tickers, values = prices.index, prices.columns, prices.to_numpy()
    benchmark, priced = tickers[0], values > 0
    rows = benchmark_calendar(priced, in_window)
    if len(rows) < _SHORT_CALENDAR and set(tickers[1:]) <= set(estimate):
        # Every asset is young, so the benchmark's own dates are the only history to be had.
        rows = np.flatnonzero(in_window & priced[:, 0])[-_USUAL_CALENDAR:]
    if len(rows) < 2:
        raise NTSError(_empty_window(dates, priced, benchmark))
    coverage = measure_coverage(dates, tickers.tolist(), priced, rows, tickers.isin(estimate))
    shared, included = coverage.shared, coverage.table["included"].to_numpy()
    if len(shared) < 2 and included.sum() > 1:
        raise NTSError(
            f"{benchmark} and the assets have fewer than two dates in common in this window. "
            "Widen it, or load prices that have the same frequency and are dated the same way."
        )
    real = values[np.ix_(shared, included)]
    returns = pd.DataFrame(np.diff(np.log(real), axis=0), dates[shared][1:], tickers[included])
    aligned, table, estimates = pd.DataFrame(real, dates[shared], returns.columns), coverage.table, estimates_table()

    chosen = set(tickers[~included].tolist())
    if wanted := [name for name in estimate if name in chosen or name not in tickers]:
        filled, estimates = estimate_returns(prices, shared, returns, wanted, proxies)
        table = _with_estimates(coverage, list(filled))
        names = table.index[table["included"]].rename(tickers.name)
        returns = pd.concat([returns, pd.DataFrame(filled, returns.index)], axis=1)[names]
        returns = pd.DataFrame(returns.to_numpy(dtype=float), returns.index, names)  # one block, for speed
        aligned = prices.iloc[shared].reindex(columns=names).where(lambda price: price > 0)
    recoverable, common_start, common_end = _common_window(table, dates[rows])
    if returns.shape[1] < 2:
        remedy = f"Try {common_start} to {common_end}." if common_start else "Choose other dates or tickers."
        raise NTSError(f"No asset covers the window. {' '.join(say.left_out_notes(table))} {remedy}")
    notes = (
        *say.left_out_notes(table),
        *say.estimate_notes(estimates, table),
        *say.alignment_notes(dates, priced, in_window, coverage),
    )
    left_out = tuple(table.index[~table["included"]])
    return Window(
        aligned, returns, benchmark, "", notes, (), table, left_out, common_start, common_end, recoverable, estimates
    )


def _with_estimates(coverage: Coverage, estimated: list[str]) -> pd.DataFrame:
    unpriced = [name for name in estimated if name not in coverage.table.index]
    table = coverage.table.reindex([*coverage.table.index, *unpriced]).fillna({"share": 0.0, "reason": ABSENT})
    return table.assign(included=table["included"].eq(True) | table.index.isin(estimated))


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


def _empty_window(dates: pd.DatetimeIndex, priced: np.ndarray, benchmark: str) -> str:
    rows = benchmark_calendar(priced, np.ones(len(dates), dtype=bool))
    if len(rows) < 2:
        return f"{benchmark} and the assets have fewer than two dates in common. Load prices for the same period."
    return (
        "The window holds fewer than two dates with prices. "
        f"Choose dates between {dates[rows[0]]:%Y-%m-%d} and {dates[rows[-1]]:%Y-%m-%d}."
    )


def _common_window(table: pd.DataFrame, dates: pd.DatetimeIndex) -> tuple[tuple[str, ...], date | None, date | None]:
    partial = table[table["reason"].isin([LATE, EARLY]) & ~table["included"]]
    if len(partial):
        common = dates[(dates >= partial["first"].max()) & (dates <= partial["last"].min())]
        if len(common) > 1:
            return tuple(partial.index), common[0].date(), common[-1].date()
    return (), None, None
