"""Prices that a source filled in for days without trading. They are no observations, and understate risk."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import counted, name_some
from nts_core.market.quality.flags import name_dates
from nts_core.messages import Message

_WEEKENDS = ((5, 6), (4, 5))  # Saturday and Sunday; Friday and Saturday, as in the Gulf
_MOSTLY = 0.9
_FEWEST_WEEKEND_DAYS = 4
_STRETCH, _STRETCH_SHARE = 43, 0.6
"""A fund is taken to be priced less often than daily where this share of so many prices around are repeats."""
_RARELY = 0.05
_LAST_RUN = 3
"""So many repeats at the end mean that a price which rarely repeats has stopped."""


def without_filled_days(prices: pd.DataFrame, deciding: np.ndarray) -> tuple[pd.DataFrame, list[Message]]:
    """The prices less filled weekends, and less the days on which none of the ``deciding`` columns moved.

    The benchmark is the first column. A day that it lacks is no date of the window.
    """
    values, notes = prices.to_numpy(dtype=float, copy=True), []
    filled = _filled_weekends(values, prices.index.day_of_week.to_numpy())
    if filled.any():
        values[filled] = np.nan
        text = (
            f"Weekend prices that only fill the gap were removed for {name_some(prices.columns[filled.any(axis=0)])}, "
            f"on {counted(int(filled.any(axis=1).sum()), 'date')}."
        )
        notes.append(Message(text, "filled-weekends"))
    closed = _filled_holidays(values[:, deciding])
    if closed.any():
        values[closed, 0] = np.nan
        text = (
            f"No price changed on {counted(int(closed.sum()), 'date')}: {name_dates(prices.index[closed])}. "
            "They are taken for days without trading, and skipped."
        )
        notes.append(Message(text, "filled-holidays"))
    return (pd.DataFrame(values, prices.index, prices.columns) if notes else prices), notes


def _before(values: Array) -> Array:
    """Each column's last price before each row."""
    return pd.DataFrame(values).ffill().shift().to_numpy()


def _filled_weekends(values: Array, weekdays: np.ndarray) -> np.ndarray:
    """A filled price repeats the one before or after it, or lies halfway between them."""
    filled = np.zeros(values.shape, dtype=bool)
    columns = np.flatnonzero(~np.isnan(values[weekdays == 5]).all(axis=0))
    if not len(columns):
        return filled
    given = values[:, columns]
    before, after = _before(given), _before(given[::-1])[::-1]
    priced, repeats = ~np.isnan(given), given == before
    halfway = np.abs(2 * given - before - after) <= 0.1 * np.abs(after - before)
    unsettled = np.ones(len(columns), dtype=bool)
    for days, suspect in zip(_WEEKENDS, (repeats | (given == after) | halfway, repeats), strict=True):
        weekend = priced & np.isin(weekdays, days)[:, None]
        working = priced & ~weekend
        count, matches = weekend.sum(axis=0), (weekend & suspect).sum(axis=0)
        enough = (count >= _FEWEST_WEEKEND_DAYS) | ((weekend & repeats).sum(axis=0) == count)
        moves = (working & ~repeats).any(axis=0) & (working.sum(axis=0) > count)
        found = unsettled & enough & moves & (matches >= _MOSTLY * count)
        if days == _WEEKENDS[0]:  # a Sunday that moves is a working day, with Friday off
            sundays = priced & (weekdays == 6)[:, None]
            fridays = priced & (weekdays == 4)[:, None]
            idle_friday = (fridays & repeats).sum(axis=0) > _MOSTLY * fridays.sum(axis=0)
            found &= ~(idle_friday & (2 * (sundays & repeats).sum(axis=0) < sundays.sum(axis=0)))
        filled[:, columns[found]] = weekend[:, found]
        unsettled &= ~found
    return filled


def _filled_holidays(values: Array) -> np.ndarray:
    """The rows on which the benchmark and every other series with a price repeat the price before."""
    dated = np.flatnonzero(~np.isnan(values[:, 0]))
    rows = dated[1:][np.diff(values[dated, 0]) == 0]
    closed = np.zeros(len(values), dtype=bool)
    if 0 < len(rows) < len(dated) / 2:  # a benchmark that hardly moves is for the fit to refuse
        repeats = values[rows] == _before(values)[rows]
        closed[rows] = (repeats | np.isnan(values[rows])).all(axis=1)
    return closed


def without_repeats(prices: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The prices less those of ``names`` that were carried forward, and which tickers had any."""
    dated = np.flatnonzero(prices.iloc[:, 0].to_numpy() > 0)
    values = prices[names].to_numpy()[dated]
    repeats = np.diff(values, axis=0, prepend=np.nan) == 0
    mended = {}
    for at in np.flatnonzero(repeats.sum(axis=0) >= _LAST_RUN):
        priced = ~np.isnan(values[:, at])
        carried = _carried_forward(repeats[priced, at])
        if carried.any():
            column = prices[names[at]].copy()
            column.iloc[dated[priced][carried]] = np.nan
            mended[names[at]] = column
    if mended:
        prices = prices.copy()
        prices[list(mended)] = pd.DataFrame(mended)
    return prices, list(mended)


def _carried_forward(repeats: np.ndarray) -> np.ndarray:
    if repeats[1:].all():  # a price that never moves is cash
        return np.zeros_like(repeats)
    around = np.convolve(repeats, np.ones(_STRETCH))[_STRETCH // 2 :][: len(repeats)]
    counts = np.convolve(np.ones(len(repeats)), np.ones(_STRETCH))[_STRETCH // 2 :][: len(repeats)]
    sparse = around > _STRETCH_SHARE * counts
    last_move = np.flatnonzero(~repeats)[-1]
    if len(repeats) - 1 - last_move >= _LAST_RUN and repeats[:last_move].mean() < _RARELY:
        sparse[last_move:] = True
    # A run of repeats is one event: it goes whole or stays whole.
    run = np.cumsum(~repeats)
    return repeats & np.isin(run, run[sparse & repeats])
