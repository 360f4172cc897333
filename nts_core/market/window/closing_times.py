"""Markets that close at different times: finding the lag, and two remedies."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.market.currencies import listing_currency, major
from nts_core.market.window.backfill import turbulence

REMEDIES = (None, "aligned", "weekly")
_CLEAR = (0.1, 4.0)
"""The loading, and the number of standard errors, past which a lag or lead counts."""
_CLEAR_ABROAD = (0.05, 3.0)
"""The same for a market that its tickers show to be foreign, where a lag is to be expected."""
_FEWEST_RETURNS = 60


def find_lags(returns: pd.DataFrame) -> pd.DataFrame:
    """Each series' loadings on the benchmark (the first column): ``same_day``, ``lag`` and ``lead``.

    ``lag`` is on the benchmark's day before, as for a market that closes earlier, and ``lead`` on its next day. They
    are zero unless they are clear, for the series itself or for the average of its market.
    """
    values = returns.to_numpy()
    market, table = values[:, 0], np.zeros((values.shape[1], 3))
    if len(values) >= _FEWEST_RETURNS and (centred := market - market.mean()).any():
        loadings, clear = _dimson(market, values, *_CLEAR)
        # One stock's lag is often lost in its own noise, where that of its market is plain.
        homes = np.array([major(listing_currency(name))[0] or "USD" for name in returns.columns.tolist()])
        for home in set(homes[1:]):
            members = np.flatnonzero(homes[1:] == home) + 1
            average = values[:, members].mean(axis=1, keepdims=True)
            least, errors = _CLEAR if home == homes[0] else _CLEAR_ABROAD
            shared = (loadings[members] > least / 2).mean(axis=0) > 0.5
            clear[members] |= shared & _dimson(market, average, least, errors)[1]
        table[:, 0] = centred @ values / (centred @ centred)
        table[:, 1:] = np.where(clear, loadings, 0.0)
    return pd.DataFrame(table, returns.columns, ["same_day", "lag", "lead"])


def _dimson(market: Array, values: Array, least: float, errors: float) -> tuple[Array, np.ndarray]:
    """Each column's lag and lead, with wild spells weighted down, and which of them are clear."""
    weight = 1 / turbulence(market)[1:-1, None] ** 2
    x = weight * np.column_stack([market[:-2], market[2:], market[1:-1], np.ones(len(market) - 2)])
    y = weight * values[1:-1]
    solver = np.linalg.pinv(x)
    loadings = solver @ y
    error = np.sqrt(solver**2 @ (y - x @ loadings) ** 2)  # White's, which allows for changing variance
    return loadings[:2].T, (loadings > np.maximum(least, errors * error))[:2].T


def align_closes(returns: pd.DataFrame, lag: pd.Series) -> pd.DataFrame:
    """Move the part of each return that answers the benchmark's day before back to that day."""
    market = returns.iloc[:, 0].to_numpy()
    return returns + np.outer(np.diff(market, prepend=0.0), lag.to_numpy())


def by_week(prices: pd.DataFrame, returns: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Prices and returns over whole weeks that end on the last date's weekday."""
    weeks_back = (prices.index[-1] - prices.index).days.to_numpy() // 7
    ends = np.flatnonzero(np.diff(weeks_back, append=-1))
    path = np.vstack([np.zeros(returns.shape[1]), returns.to_numpy().cumsum(axis=0)])
    return prices.iloc[ends], pd.DataFrame(np.diff(path[ends], axis=0), prices.index[ends[1:]], returns.columns)
