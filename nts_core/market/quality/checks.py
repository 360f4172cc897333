"""Find suspect prices, and apply the remedies a user picks."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.market.quality.flags import Flag, name_dates, removal_label
from nts_core.market.quality.outliers_and_splits import find_moves

STALE_RUN = 5
SERIOUS_STALE_RUN = 20


def find_flags(prices: pd.DataFrame) -> tuple[Flag, ...]:
    """Check each column on its own dates. Serious flags come first."""
    flags: list[Flag] = []
    days = prices.index.to_numpy()
    table = np.ascontiguousarray(prices.to_numpy(dtype=float).T)
    for position, (ticker, column) in enumerate(zip(prices.columns, table, strict=True)):
        if (bad := column <= 0).any():
            dates = _stamps(days[bad])
            message = f"{ticker} has a zero or negative price on {name_dates(dates)}, which gives no return."
            flags.append(Flag(ticker, "non-positive", dates, True, message, removal_label(dates)))
        valid = column > 0
        if valid.sum() > 1:
            flags += find_moves(ticker, days, table, position)
            flags += _stale_runs(ticker, days[valid], column[valid])
    return tuple(sorted(flags, key=lambda flag: not flag.serious))


def settle_duplicates(ticker: str, series: pd.Series) -> tuple[pd.Series, Flag | None]:
    """Keep the last price given for each date, and flag the dates whose prices disagree."""
    groups = series.groupby(level=0)
    low, high = groups.min(), groups.max()
    conflict = ~np.isclose(low, high, rtol=1e-6, atol=0)
    if not conflict.any():
        return groups.last(), None
    dates = tuple(low.index[conflict])
    message = (
        f"{ticker} has conflicting prices for {name_dates(dates)} "
        f"({low[dates[0]]:g} and {high[dates[0]]:g} on {dates[0]:%Y-%m-%d}). The last one given is used."
    )
    return groups.last(), Flag(ticker, "duplicate", dates, True, message, removal_label(dates))


def apply_remedies(prices: pd.DataFrame, flags: Iterable[Flag]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return a repaired copy, and a note for each repair. Prices are removed or rescaled, never invented."""
    values = prices.to_numpy(dtype=float, copy=True)
    notes = []
    for flag in flags:
        column = prices.columns.get_loc(flag.ticker)
        if flag.factor is None:
            values[prices.index.isin(flag.dates), column] = np.nan
            notes.append(f"{flag.ticker}: removed the price on {name_dates(flag.dates)} (flagged as {flag.kind}).")
        else:
            values[prices.index < flag.dates[0], column] *= flag.factor
            notes.append(
                f"{flag.ticker}: multiplied prices before {name_dates(flag.dates)} by {flag.factor:.4g} "
                f"(flagged as {flag.kind})."
            )
    return pd.DataFrame(values, prices.index, prices.columns), tuple(notes)


def _stamps(days: np.ndarray) -> tuple[pd.Timestamp, ...]:
    return tuple(pd.DatetimeIndex(days))


def _stale_runs(ticker: str, days: np.ndarray, prices: Array) -> Iterator[Flag]:
    repeats = np.concatenate([[False], prices[1:] == prices[:-1], [False]])
    edges = np.flatnonzero(repeats[1:] != repeats[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    lengths = ends - starts
    for serious in (True, False):
        chosen = (lengths >= STALE_RUN) & ((lengths >= SERIOUS_STALE_RUN) == serious)
        if not chosen.any():
            continue
        runs = [days[start:end] for start, end in zip(starts[chosen], ends[chosen], strict=True)]
        dates, longest = _stamps(np.concatenate(runs)), _stamps(max(runs, key=len))
        others = f", the longest of {len(runs)} such runs" if len(runs) > 1 else ""
        message = (
            f"{ticker} repeats one price {len(longest)} times from {longest[0]:%Y-%m-%d} to {longest[-1]:%Y-%m-%d}"
            f"{others}. Stale prices understate risk."
        )
        yield Flag(ticker, "stale", dates, serious, message, removal_label(dates))
