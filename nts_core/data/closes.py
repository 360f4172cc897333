"""Markets that close at different times: finding the lag, and two remedies."""

import numpy as np
import pandas as pd

from nts_core.data.estimates import turbulence

REMEDIES = (None, "aligned", "weekly")
LEAST_LOADING = 0.1
LEAST_T = 4.0
_FEWEST_RETURNS = 60


def find_lags(returns: pd.DataFrame) -> pd.DataFrame:
    """Each series' loadings on the benchmark (the first column): ``same_day``, ``lag`` and ``lead``.

    ``lag`` is on the benchmark's day before, as for a market that closes earlier, and ``lead`` on its next day. They
    come from Dimson's regression, with wild spells weighted down, and are zero unless they are both large and sure.
    """
    values = returns.to_numpy()
    market = values[:, 0]
    centred = market - market.mean()
    table = np.zeros((values.shape[1], 3))
    if len(values) >= _FEWEST_RETURNS and centred.any():
        weight = 1 / turbulence(market)[1:-1, None] ** 2
        x = weight * np.column_stack([market[1:-1], market[:-2], market[2:], np.ones(len(market) - 2)])
        y = weight * values[1:-1]
        solver = np.linalg.pinv(x)
        loadings = solver @ y
        errors = np.sqrt(solver**2 @ (y - x @ loadings) ** 2)  # White's, which allow for changing variance
        clear = (loadings > LEAST_LOADING) & (loadings > LEAST_T * errors)
        table[:, 0] = centred @ values / (centred @ centred)
        table[:, 1:] = np.where(clear, loadings, 0.0)[1:3].T
    return pd.DataFrame(table, returns.columns, ["same_day", "lag", "lead"])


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
