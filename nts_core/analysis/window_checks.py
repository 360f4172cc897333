"""Windows that would make the risk look smaller, or surer, than the loaded prices say."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from nts_core.market.frequency import PERIOD_NAME
from nts_core.market.window.selection import Window
from nts_core.messages import Message, warning

_LEAST_YEARS = 1.9  # so that two calendar years pass
_NEARBY = pd.Timedelta(days=380)
_MUCH_WORSE = 1.25
_MARGIN = pd.Timedelta(days=35)
JUST_MISSES = "window-just-misses"


class _Missed(NamedTuple):
    day: pd.Timestamp
    size: float
    worst_inside: float


def window_warnings(prices: pd.DataFrame, window: Window) -> tuple[Message, ...]:
    """Whether the window is short, or just misses the benchmark's worst falls among the loaded ``prices``."""
    first, count = window.prices.index[0], len(window.returns)
    closes, found = prices[window.benchmark].dropna(), []
    if count < _LEAST_YEARS * window.periods_per_year:
        remedy = "Widen it." if closes.index[0] < first else "Load more history if you can."
        text = f"The window is short: {count} {PERIOD_NAME[window.frequency]}s hold few crashes, or none. {remedy}"
        found.append(warning(text, "short-window"))
    if missed := _missed_fall(prices, window):
        text = (
            f"The window just misses {window.benchmark}'s fall of {missed.size:.1%} on {missed.day:%Y-%m-%d}; its own "
            f"worst is {missed.worst_inside:.1%}. Widen it to take that in."
        )
        found.append(warning(text, JUST_MISSES))
    return tuple(found)


def wider_window(prices: pd.DataFrame, window: Window) -> dict[str, date]:
    """The setting that takes in the fall which the window just misses, and the month beyond it. Empty if none is."""
    if not (missed := _missed_fall(prices, window)):
        return {}
    if missed.day > window.prices.index[-1]:
        return {"end": min(missed.day + _MARGIN, prices.index[-1]).date()}
    return {"start": max(missed.day - _MARGIN, prices.index[0]).date()}


def _missed_fall(prices: pd.DataFrame, window: Window) -> _Missed | None:
    first, last = window.prices.index[0], window.prices.index[-1]
    falls = -prices[window.benchmark].dropna().loc[first - _NEARBY : last + _NEARBY].pct_change().dropna()
    inside = falls[(falls.index > first) & (falls.index <= last)]
    if len(inside) and falls.max() > _MUCH_WORSE * max(inside.max(), 0):
        return _Missed(falls.idxmax(), falls.max(), inside.max())
    return None
