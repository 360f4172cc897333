"""Small made-up price tables."""

import numpy as np
import pandas as pd

from nts_core.market.prices import assemble


def walk(tickers="IDX A B C", dates=None, seed=1):
    dates = pd.bdate_range("2021-01-04", periods=200) if dates is None else dates
    steps = np.random.default_rng(seed).normal(0, 0.01, (len(dates), len(tickers.split())))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, tickers.split())


def load(prices):
    return assemble(dict(prices.items()), source="test", kind="file")


def late_market(seed=0):
    """EARLY has beta 1, but closes when 30% of the benchmark's move is still to come."""
    rng = np.random.default_rng(seed)
    morning, evening, own, other = rng.normal(0, 0.01, (4, 2001)) * np.sqrt([[0.7], [0.3], [0.3], [1]])
    index = morning + evening
    steps = {"IDX": index, "EARLY": morning + np.roll(evening, 1) + own, "SAME": index + other}
    return 100 * np.exp(pd.DataFrame(steps, pd.bdate_range("2015-01-01", periods=2001)).cumsum())
