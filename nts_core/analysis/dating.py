"""Whether the figures are of the date that they seem to be: late and stopped prices, gaps, and mixed frequencies."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.holdings.ledger_warnings import GRAVE_SHARE
from nts_core.market.frequency import PERIOD_NAME, PERIODS_PER_YEAR, steps_in_days
from nts_core.market.window.selection import Window
from nts_core.messages import Message, warning
from nts_core.workspace.workspace import Workspace

LATE_PRICES, UNEVEN_DATES, STALE, DATING = "late-prices", "uneven-dates", "stale-prices", "dating"
USUAL_AGE = 2
"""In weekdays. A morning's run sees yesterday's close, or the one before after a holiday."""
_HOLIDAY = 2  # dates
_MATTERS = 0.005  # of the fund's value
_LONG_STEP, _LONGEST_HOLIDAY = 6, 11  # calendar days
_RECENT = 20  # returns, which weigh most in a forecast


def about_dates(workspace: Workspace, window: Window, current: pd.Series) -> Iterator[Message]:
    yield from _about_stopped(window, current)
    yield from _about_early_end(workspace, window, current)
    yield from _about_spacing(window)


def _about_stopped(window: Window, current: pd.Series) -> Iterator[Message]:
    sizes = current.reindex(window.estimates.index, fill_value=0.0).abs() / current.abs().sum()
    last = window.coverage.loc[sizes.index[sizes > 0], "last"]
    last = last[last < window.prices.index[-1]]
    if last.empty:
        return
    market = window.returns[window.benchmark]
    missed = pd.Series({name: int((market.index > day).sum()) for name, day in last.items()})
    moves = pd.Series({name: abs(market[market.index > day].sum()) for name, day in last.items()})
    grave = sizes[missed.index[missed > _HOLIDAY]].sum() > GRAVE_SHARE or sizes[last.index] @ moves > _MATTERS
    listed = name_some((f"{name} ({day:%Y-%m-%d})" for name, day in last.items()), 3)
    text = (
        f"Prices have stopped for {listed}. Each keeps its last value, and its returns since are estimated. "
        "Load newer prices, or count as cash what was sold or taken over."
    )
    yield warning(text, LATE_PRICES, grave=bool(grave))


def _about_early_end(workspace: Workspace, window: Window, current: pd.Series) -> Iterator[Message]:
    """The benchmark or a holding has prices after the window, and the user did not choose to leave them out."""
    end, benchmark = window.prices.index[-1], window.benchmark
    prices = workspace.data.prices
    held = current[(current != 0) & current.index.isin(prices.columns)]
    names = list(dict.fromkeys([benchmark, *held.index]))
    chosen = pd.Timestamp(workspace.settings.end or prices.index[-1])
    if prices[benchmark].last_valid_index() > chosen or window.frequency != workspace.data.frequency:
        return
    recent = prices.loc[end:, names]
    recent = recent[(recent.index.day_of_week < 5) | (recent.index == end)]
    moved = recent.notna() & (recent != recent.ffill().shift())
    later = moved.index[moved.any(axis=1)][1:]
    if later.empty:
        return
    moves = (recent.ffill().iloc[-1] / recent.iloc[0] - 1).fillna(0.0)
    move = max(abs(moves[benchmark]), abs(float(moves[held.index] @ held)))
    lacking = name_some(recent.columns[recent.loc[later[-1]].isna()], 3)
    text = (
        f"The figures are of {end:%Y-%m-%d}, although some prices run to {later[-1]:%Y-%m-%d}: "
        f"{lacking or benchmark} has none for then. Load its newer prices."
    )
    yield warning(text, LATE_PRICES, grave=len(later) > _HOLIDAY or move > 4 * _MATTERS)


def _about_spacing(window: Window) -> Iterator[Message]:
    dates = window.prices.index
    steps = steps_in_days(dates)
    period = PERIOD_NAME[window.frequency]
    usual = 365 / PERIODS_PER_YEAR[window.frequency]
    odd = steps >= _LONG_STEP if window.frequency == "daily" else (steps < usual / 2) | (steps > 2.5 * usual)
    # Holidays make one odd step, or two. Three in a row are another frequency.
    in_run = np.flatnonzero(np.convolve(odd, np.ones(3), "valid") == 3)
    gaps = np.flatnonzero(steps > max(_LONGEST_HOLIDAY, 2.5 * usual))
    if len(in_run):
        text = (
            f"The prices are not {window.frequency} throughout: from {dates[in_run[0]]:%Y-%m-%d} they lie about "
            f"{counted(int(np.median(steps[odd])), 'day')} apart, and each step counts as one {period}. "
            "Load prices of one frequency."
        )
        yield warning(text, UNEVEN_DATES, grave=True)
    elif len(gaps):
        at = gaps[-1]
        text = (
            f"There are no prices between {dates[at]:%Y-%m-%d} and {dates[at + 1]:%Y-%m-%d}, so that move counts as "
            f"one {period}'s. Load the missing prices."
        )
        yield warning(text, UNEVEN_DATES, grave=bool(at >= len(steps) - _RECENT))


def about_age(window: Window, today: date, most: int = USUAL_AGE) -> Iterator[Message]:
    """For figures that are meant to be today's. ``most`` is in weekdays, beyond the period of the prices."""
    last = window.prices.index[-1].date()
    age = int(np.busday_count(last, today))
    period = 0 if window.frequency == "daily" else round(261 / PERIODS_PER_YEAR[window.frequency])
    if age > most + period:
        yield warning(
            f"The prices are stale: the last are of {last}, {counted(age, 'weekday')} ago.", STALE, grave=True
        )


def dating_note(workspace: Workspace) -> str:
    """Whether a book older than the prices was brought forward; blank for any other."""
    ledger = workspace.pricing.ledger
    if ledger is None or workspace.current is None or ledger.day is None:
        return ""
    if (last := ledger.market.today) is None or ledger.day >= last:
        return ""
    day, last = ledger.day.date(), last.date()
    if ledger.brought_forward:
        text = f"The holdings of {day} are brought forward to the prices of {last}; trades since are not known."
    else:
        text = f"The holdings are as stated on {day}, although the prices run to {last}."
    return warning(text, DATING)
