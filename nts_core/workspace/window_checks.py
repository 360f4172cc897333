"""Windows that would make the risk look smaller, or surer, than the loaded prices say."""

import pandas as pd

from nts_core.data.frequency import PERIOD_NAME
from nts_core.data.window import Window

_LEAST_YEARS = 1.9  # so that two calendar years pass
_NEARBY = pd.Timedelta(days=380)
_MUCH_WORSE = 1.25


def window_warnings(prices: pd.DataFrame, window: Window) -> tuple[str, ...]:
    """Whether the window is short, or just misses the benchmark's worst falls among the loaded ``prices``."""
    first, last, count = window.prices.index[0], window.prices.index[-1], len(window.returns)
    closes, found = prices[window.benchmark].dropna(), []
    if count < _LEAST_YEARS * window.periods_per_year:
        remedy = "Widen it." if closes.index[0] < first else "Load more history if you can."
        found.append(
            f"The window is short: {count} {PERIOD_NAME[window.frequency]}s hold few crashes, or none. {remedy}"
        )
    falls = -closes.loc[first - _NEARBY : last + _NEARBY].pct_change().dropna()
    inside = falls[(falls.index > first) & (falls.index <= last)]
    if len(inside) and falls.max() > _MUCH_WORSE * max(inside.max(), 0):
        found.append(
            f"The window just misses {window.benchmark}'s fall of {falls.max():.1%} on {falls.idxmax():%Y-%m-%d}; its "
            f"own worst is {inside.max():.1%}. Widen it to take that in."
        )
    return tuple(found)
