"""Find suspect prices, and apply the remedies a user picks."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.data.flags import Flag, count, name_dates

SPIKE_RATIO = 1.25
SERIOUS_SPIKE_RATIO = 1.5
SPIKE_DEVIATIONS = 8.0
SPIKE_LONGEST = 5
SPIKE_RESIDUE = 0.2
JUMP_RATIO = 1.45
SERIOUS_JUMP_RATIO = 3.5
SPLIT_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
STALE_RUN = 5
SERIOUS_STALE_RUN = 20
_NEIGHBOURS = 10


def find_flags(prices: pd.DataFrame) -> tuple[Flag, ...]:
    """Check each column on its own dates. Serious flags come first."""
    flags: list[Flag] = []
    days = prices.index.to_numpy()
    for ticker, column in zip(prices.columns, np.ascontiguousarray(prices.to_numpy(dtype=float).T), strict=True):
        if (bad := column <= 0).any():
            dates = _stamps(days[bad])
            message = f"{ticker} has a zero or negative price on {name_dates(dates)}, which gives no return."
            flags.append(Flag(ticker, "non-positive", dates, True, message, _drop_label(dates)))
        valid = column > 0
        if valid.sum() > 1:
            logs = np.log(column[valid])
            flags += _moves(ticker, days[valid], logs)
            flags += _stale_runs(ticker, days[valid], logs)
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
    return groups.last(), Flag(ticker, "duplicate", dates, True, message, _drop_label(dates))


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


def _drop_label(dates: tuple[pd.Timestamp, ...]) -> str:
    return f"Remove {count(len(dates), 'price')}"


def _moves(ticker: str, days: np.ndarray, logs: Array) -> Iterator[Flag]:
    large = np.flatnonzero(np.abs(np.diff(logs)) >= math.log(SPIKE_RATIO)) + 1
    if not large.size:
        return
    spikes: dict[bool, list[tuple[int, float]]] = {True: [], False: []}
    kept = np.ones(len(logs), dtype=bool)
    resume = 0
    for at in large.tolist():
        if at >= resume and (end := _spike_end(logs, at)):
            size = logs[at] - logs[at - 1]
            spikes[bool(abs(size) >= math.log(SERIOUS_SPIKE_RATIO))] += [(row, size) for row in range(at, end)]
            kept[at:end] = False
            resume = end + 1
    for serious, found in spikes.items():
        if found:
            dates = _stamps(days[[row for row, _ in found]])
            ratio = math.exp(max((size for _, size in found), key=abs))
            verdict = "That looks like a data error." if serious else "That may be real, or a data error."
            message = f"{ticker} {_describe(ratio)} on {name_dates(dates)} and then comes back. {verdict}"
            yield Flag(ticker, "spike", dates, serious, message, _drop_label(dates))
    days, logs = days[kept], logs[kept]
    for at in (np.flatnonzero(np.abs(np.diff(logs)) >= math.log(JUMP_RATIO)) + 1).tolist():
        if flag := _lasting_move(ticker, pd.Timestamp(days[at]), logs, at):
            yield flag


def _usual_move(logs: Array, at: int) -> float:
    """A robust standard deviation of the returns around row ``at``."""
    moves = np.sort(np.abs(np.diff(logs[max(at - 2 * _NEIGHBOURS, 0) : at + 2 * _NEIGHBOURS])))
    return 1.4826 * float(moves[(len(moves) - 1) // 2])


def _spike_end(logs: Array, at: int) -> int | None:
    """The row at which the move into row ``at`` is undone in one step, if it is a spike."""
    size = logs[at] - logs[at - 1]
    for end in range(at + 1, min(at + SPIKE_LONGEST + 1, len(logs))):
        if abs(logs[end] - logs[end - 1] + size) <= SPIKE_RESIDUE * abs(size):
            # Good prices between two spikes also leave and come back; the level around them tells which is which.
            level = np.median(logs[max(at - _NEIGHBOURS, 0) : end + _NEIGHBOURS])
            away = abs(logs[at] - level) > abs(logs[at - 1] - level)
            return end if away and abs(size) >= SPIKE_DEVIATIONS * _usual_move(logs, at) else None
    return None


def _lasting_move(ticker: str, date: pd.Timestamp, logs: Array, at: int) -> Flag | None:
    size = float(logs[at] - logs[at - 1])
    usual = _usual_move(logs, at)
    huge = abs(size) >= math.log(SERIOUS_JUMP_RATIO)
    if not huge and abs(size) < SPIKE_DEVIATIONS * usual:
        return None
    what = f"{ticker} {_describe(math.exp(size))} on {date:%Y-%m-%d}"
    split = min(SPLIT_RATIOS, key=lambda ratio: abs(math.log(ratio) - abs(size)))
    if abs(math.log(split) - abs(size)) <= min(max(2.5 * usual, 0.02), 0.1):
        factor = float(split if size > 0 else 1 / split)
        message = f"{what}, which looks like an unadjusted split."
        return Flag(ticker, "split", (date,), True, message, "Adjust for the split", factor)
    message = f"{what}. That may be real news, or a spin-off or other event that the prices are not adjusted for."
    return Flag(ticker, "jump", (date,), huge, message, "Remove the jump", math.exp(size))


def _describe(ratio: float) -> str:
    if ratio >= 3:
        return f"rises to {ratio:,.0f} times its price"
    return f"rises {ratio - 1:.0%}" if ratio > 1 else f"falls {1 - ratio:.1%}"


def _stale_runs(ticker: str, days: np.ndarray, logs: Array) -> Iterator[Flag]:
    repeats = np.concatenate([[False], logs[1:] == logs[:-1], [False]])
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
        yield Flag(ticker, "stale", dates, serious, message, _drop_label(dates))
