"""The price container that every source returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

import numpy as np
import pandas as pd

from nts_core.common import check_type
from nts_core.errors import NTSError, counted, name_some
from nts_core.market.corporate_actions import CorporateAction
from nts_core.market.frequency import PERIOD_NAME, PERIODS_PER_YEAR, detect_frequency
from nts_core.market.quality.checks import find_flags, settle_duplicates
from nts_core.market.quality.flags import Flag, name_dates

__all__ = [
    "MAX_ASSETS",
    "MAX_DATES",
    "PERIODS_PER_YEAR",
    "PERIOD_NAME",
    "Flag",
    "PriceData",
    "as_price_data",
    "assemble",
    "check_order",
    "check_size",
    "make_quotes",
    "to_date",
]

MAX_ASSETS = 1000
MAX_DATES = 25_000

Kind = Literal["sample", "yahoo", "file"]


def make_quotes(rows: Mapping[str, tuple[float, pd.Timestamp, str]] | None = None) -> pd.DataFrame:
    """Build a ``PriceData.quotes`` table from ticker -> (price, date, basis)."""
    rows = rows or {}
    table = pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), dtype=str, name="ticker"), ["price", "date", "basis"]
    )
    return table.astype({"price": float, "date": "datetime64[us]", "basis": str})


@dataclass(frozen=True, eq=False)
class PriceData:
    """Prices, with where they came from and what looks wrong.

    Attributes
    ----------
    prices
        By date and ticker, NaN where missing. Exchange rates are columns like any other.
    source
        Where they came from, in words.
    kind
        "sample", "yahoo" or "file".
    frequency
        "daily", "weekly", "monthly" and so on.
    notes
        Whatever was left out or changed in loading, and the message of each of ``flags``.
    flags
        Suspected faults, the serious ones first.
    quotes
        Tradable last prices by ticker (``price``, ``date``, ``basis``), for turning share counts into values. Yahoo's
        are in whole units, such as pounds, where its ``prices`` are in pence.
    fetched_at
        When the oldest download in use was made; None for other sources.
    failures
        Why each requested ticker that is absent did not load.
    warnings
        Those of ``notes`` that belong beside the figures.
    currencies
        Ticker -> the unit of its ``prices``, such as "USD" or "GBp", as far as the source states it.
    actions
        The splits and dividends that newer prices have shown, each with its ``ticker``, the closes ``after`` and
        ``until``, its ``split`` and its ``dividend``. Share counts and cash follow them.
    """

    prices: pd.DataFrame
    source: str
    kind: Kind
    frequency: str
    notes: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    quotes: pd.DataFrame = field(default_factory=make_quotes)
    fetched_at: datetime | None = None
    failures: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    currencies: dict[str, str] = field(default_factory=dict)
    actions: tuple[CorporateAction, ...] = ()


def as_price_data(data: PriceData | pd.DataFrame) -> PriceData:
    """``data`` itself, or a DataFrame of prices checked as any other source's are."""
    if isinstance(data, PriceData):
        return data
    check_type("data", data, pd.DataFrame, "loaded prices, or a DataFrame of prices by date and ticker")
    if data.columns.has_duplicates:
        repeated = name_some(data.columns[data.columns.duplicated()])
        raise NTSError(f"There is more than one column for {repeated}. Keep one.")
    return assemble(dict(data.items()), source="a DataFrame", kind="file")


def check_size(columns: int = 0, dates: int = 0) -> None:
    if columns > MAX_ASSETS + 1:
        raise NTSError(
            f"There are {columns:,} tickers, but the limit is {MAX_ASSETS:,} assets and a benchmark. Load fewer."
        )
    if dates > MAX_DATES:
        raise NTSError(f"There are {dates:,} dates, but the limit is {MAX_DATES:,}. Load a shorter history.")


def to_date(name: str, value: object) -> date:
    try:
        stamp = pd.Timestamp(value) if isinstance(value, date | str | np.datetime64) else pd.NaT
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise NTSError(f"{name} must be a date such as 2022-11-15, not {value!r}.")
    return stamp.date()


def check_order(start: date, end: date) -> None:
    if start > end:
        raise NTSError(f"The start, {start:%Y-%m-%d}, is after the end, {end:%Y-%m-%d}. Swap or change them.")


def assemble(
    series: Mapping[str, pd.Series],
    *,
    source: str,
    kind: Kind,
    notes: Iterable[str] = (),
    quotes: pd.DataFrame | None = None,
    fetched_at: datetime | None = None,
    failures: Mapping[str, str] | None = None,
    currencies: Mapping[str, str] | None = None,
) -> PriceData:
    """Join one date-indexed Series per ticker, in any order and with repeats, and check the result.

    Times of day and zones are dropped, keeping the local date. Nothing is filled or repaired.
    """
    check_size(columns=len(series))
    notes = list(notes)
    flags: list[Flag] = []
    columns: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    empty, repeated = [], []
    for ticker, given in series.items():
        days, values = _observations(ticker, given, notes)
        if not len(days):
            empty.append(ticker)
            continue
        if (days[1:] == days[:-1]).any():
            settled, flag = settle_duplicates(ticker, pd.Series(values, pd.DatetimeIndex(days)))
            days, values = settled.index.to_numpy().astype("datetime64[D]"), settled.to_numpy()
            repeated.append(ticker)
            flags += [flag] if flag else []
        columns[ticker] = days.view("int64"), values
    if not columns:
        raise NTSError(f"There are no prices in {source}. Check that it holds dates and numbers.")
    if empty:
        notes.append(f"Left out for having no prices: {name_some(empty)}.")
    if repeated:
        notes.append(f"Repeated dates were merged for {name_some(repeated)}.")

    prices = _outer_join(columns)
    # The joined dates would make weekly series that are dated on different weekdays look daily.
    fullest = max((days for days, _ in columns.values()), key=len)
    frequency = detect_frequency(pd.DatetimeIndex(fullest.astype("datetime64[D]")))
    if frequency != "daily":
        notes.append(f"These prices are {frequency}, so returns and risk are per {PERIOD_NAME[frequency]}.")
    flags += find_flags(prices)
    notes += [flag.message for flag in flags]
    quotes = make_quotes() if quotes is None else quotes[quotes.index.isin(prices.columns)]
    units = {ticker: code for ticker, code in (currencies or {}).items() if code and ticker in columns}
    return PriceData(
        prices, source, kind, frequency, tuple(notes), tuple(flags), quotes, fetched_at, dict(failures or {}), (), units
    )


def _observations(ticker: str, series: pd.Series, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The dates and values that hold a price, oldest first; repeats keep their order."""
    if series.empty:
        return np.array([], dtype="datetime64[D]"), np.array([])
    if not isinstance(series.index, pd.DatetimeIndex):
        raise NTSError(f"The prices of {ticker} are not indexed by date. Convert the index with pandas.to_datetime.")
    index = series.index if series.index.tz is None else series.index.tz_localize(None)
    days = index.to_numpy().astype("datetime64[D]")
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise NTSError(f"The prices of {ticker} are not all numbers. Remove the text among them.") from error
    dated, finite = ~np.isnat(days), np.isfinite(values)
    if undated := int((finite & ~dated).sum()):
        notes.append(f"{ticker}: left out {counted(undated, 'price')} without a date.")
    if (infinite := np.isinf(values) & dated).any():
        notes.append(f"{ticker}: the infinite price on {name_dates(days[infinite])} is treated as missing.")
    days, values = days[dated & finite], values[dated & finite]
    order = np.argsort(days.view("int64"), kind="stable")
    return days[order], values[order]


def _outer_join(columns: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> pd.DataFrame:
    """Join on day numbers through a calendar mask, which is linear in the number of prices."""
    first = min(days[0] for days, _ in columns.values())
    used = np.zeros(max(days[-1] for days, _ in columns.values()) - first + 1, dtype=bool)
    for days, _ in columns.values():
        used[days - first] = True
    check_size(dates=int(used.sum()))
    row_of = np.cumsum(used) - 1
    table = np.full((len(columns), row_of[-1] + 1), np.nan)
    for target, (days, values) in zip(table, columns.values(), strict=True):
        target[row_of[days - first]] = values
    dates = (np.flatnonzero(used) + first).astype("datetime64[D]").astype("datetime64[us]")
    return pd.DataFrame(table.T, pd.DatetimeIndex(dates, name="date"), list(columns), copy=False)
