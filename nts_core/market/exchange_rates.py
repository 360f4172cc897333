"""Prices in one currency, by the exchange rates that are among the loaded series."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.market.currencies import listing_currency, major, rate_pair
from nts_core.market.frequency import detect_frequency
from nts_core.market.prices import PriceData

OPENING_RATES_FROM = pd.Timestamp("2010-08-04")
"""From this day on, Yahoo's daily rate dated D is that of the start of D. On it, the rates of 3 August repeat."""
RATE_LIFE = pd.Timedelta(days=7)
"""How long a rate serves for later dates that have none."""


@dataclass(frozen=True, eq=False)
class Rates:
    """``table`` has the worth in ``base`` of one unit of each currency, by the date of the close that it belongs to.

    ``sources`` names the series behind each currency's column, and ``redated`` those whose dates were moved.
    """

    base: str
    table: pd.DataFrame
    sources: dict[str, tuple[str, ...]]
    redated: tuple[str, ...]


def rate_on(table: pd.DataFrame, base: str, unit: str, day: pd.Timestamp | None = None) -> float:
    """The worth in ``base`` of one ``unit``, which may be a subunit, on ``day`` or else the last; NaN if unknown.

    A blank unit stands for the base.
    """
    currency, size = major(unit)
    if currency in ("", base):
        return size
    if currency not in table or (known := table[currency].dropna()).empty:
        return np.nan
    return size * float(known.iloc[-1] if day is None else known.asof(max(day, known.index[0])))


def rate_series(data: PriceData) -> list[str]:
    return [name for name in data.prices.columns.tolist() if rate_pair(name)]


def last_close(data: PriceData) -> pd.Timestamp:
    """The last date with a price that is not an exchange rate's; rates often run a few days further."""
    last = data.prices.drop(columns=rate_series(data)).last_valid_index()
    return data.prices.index[-1] if last is None else last


def price_units(data: PriceData, benchmark: str, given: Mapping[str, str] | None = None) -> dict[str, str]:
    """The unit of each series' prices: as ``given``, else from its source, else guessed. Unknown ones are absent.

    A ticker without an exchange suffix is American among tickers that have one, and else in the benchmark's currency.
    """
    given = given or {}
    stated = {**data.currencies, **given}
    names = [name for name in data.prices.columns.tolist() if name in given or not rate_pair(name)]
    units = {name: unit for name in names if (unit := stated.get(name) or listing_currency(name))}
    if any("." in str(name) and listing_currency(name) for name in names):
        units |= {name: "USD" for name in names if name not in units and _is_us_ticker(name, name == benchmark)}
    if benchmark not in units and units:
        counts = Counter(major(unit)[0] for unit in units.values())
        units[benchmark] = max(counts, key=lambda currency: (counts[currency], currency == "USD"))
    home = major(units.get(benchmark, ""))[0]
    return {name: units.get(name, home) for name in names if name in units or home}


def _is_us_ticker(name: str, is_benchmark: bool) -> bool:
    """A benchmark may be a fund, whose ticker has at most four letters, or an index under any name."""
    if is_benchmark:
        return bool(re.fullmatch(r"[A-Z]{2,4}", str(name))) and name not in ("IDX", "MKT", "BM", "BMK")
    return bool(re.fullmatch(r"[A-Z]{1,5}([-.][A-Z])?", str(name)))


def find_rates(prices: pd.DataFrame, base: str, opening: bool | None = None) -> Rates:
    """Every currency that the series of ``prices`` link to ``base``, directly or through others.

    ``opening`` says whether a daily rate dated D is that of the start of D. By default those named as Yahoo's are.
    """
    legs, redated = [], []
    for name in prices.columns.tolist():
        if (pair := rate_pair(name)) and len(rate := prices[name][prices[name] > 0]):
            by_yahoo = opening is None and name.upper().endswith("=X")
            if (by_yahoo or opening) and detect_frequency(rate.index) == "daily":
                rate = _at_the_close(rate, OPENING_RATES_FROM if by_yahoo else rate.index[0])
                redated.append(name)
            legs += [(name, pair[0], pair[1], rate), (name, pair[1], pair[0], 1 / rate)]
    worth: dict[str, pd.Series] = {}
    sources: dict[str, tuple[str, ...]] = {base: ()}
    reached = [base]
    for known in reached:  # breadth first, so a direct rate wins over a cross
        for name, currency, priced_in, rate in legs:
            if priced_in == known and currency not in sources:
                crossed = rate if known == base else (rate * carried(worth[known], rate.index)).dropna()
                if len(crossed):
                    worth[currency], sources[currency] = crossed, (*sources[known], name)
                    reached.append(currency)
    table = pd.concat(worth, axis=1, sort=True) if worth else pd.DataFrame(index=prices.index[:0])
    return Rates(base, table, sources, tuple(redated))


def _at_the_close(rate: pd.Series, since: pd.Timestamp) -> pd.Series:
    """The start of a day is the close of the weekday before."""
    days = rate.index.to_numpy().astype("datetime64[D]")
    before = np.busday_offset(days, -1, roll="forward")
    moved = pd.DatetimeIndex(np.where(rate.index >= since, before, days)).as_unit(rate.index.unit)
    return rate.set_axis(moved)[~moved.duplicated(keep="last")]


def carried(rate: pd.Series, dates: pd.Index) -> pd.Series:
    return rate.dropna().reindex(dates, method="ffill", tolerance=RATE_LIFE)


def convert(
    prices: pd.DataFrame, units: Mapping[str, str], rates: Rates, in_window: np.ndarray
) -> tuple[pd.DataFrame, tuple[str, ...], list[str]]:
    """The prices in the base currency, the tickers that stay as they are for want of a rate, and notes."""
    by_unit: dict[str, list[int]] = {}
    for at, name in enumerate(prices.columns.tolist()):
        if (unit := units.get(name, rates.base)) != rates.base:
            by_unit.setdefault(unit, []).append(at)
    if not by_unit:
        return prices, (), []
    values, unconverted, notes = prices.to_numpy(dtype=float, copy=True), [], []
    for unit, columns in by_unit.items():
        currency, size = major(unit)
        names, priced = prices.columns[columns], in_window & (values[:, columns] > 0).any(axis=1)
        if currency == rates.base:
            values[:, columns] *= size
        elif currency in rates.table:
            rate = carried(rates.table[currency], prices.index).to_numpy()
            values[:, columns] *= size * rate[:, None]
            notes += _conversion_notes(names, unit, rates, prices.index[priced], rate[priced])
        else:
            unconverted += names.tolist()
    return pd.DataFrame(values, prices.index, prices.columns), tuple(unconverted), notes


def _conversion_notes(names: pd.Index, unit: str, rates: Rates, dates: pd.Index, rate: np.ndarray) -> list[str]:
    currency = major(unit)[0]
    own, sources = rates.table[currency].dropna().index, rates.sources[currency]
    note = f"Converted from {unit} to {rates.base} by {' and '.join(sources)}: {name_some(names)}."
    if set(sources) & set(rates.redated):
        note += " A rate dated D is that of the start of D, so each close takes the next weekday's rate."
    if borrowed := int((~dates.isin(own) & ~np.isnan(rate)).sum()):
        note += f" On {counted(borrowed, 'date')} without a rate, the one before is used."
    if lacking := int(np.isnan(rate).sum()):
        note += (
            f" The rates run from {own[0]:%Y-%m-%d} to {own[-1]:%Y-%m-%d}; on {counted(lacking, 'date')} with none in "
            "the week before, these prices are treated as missing."
        )
    return [note]
