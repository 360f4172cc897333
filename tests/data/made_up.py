"""Small made-up price tables."""

import numpy as np
import pandas as pd

from nts_core.data.prices import assemble


def walk(tickers="IDX A B C", dates=None, seed=1):
    dates = pd.bdate_range("2021-01-04", periods=200) if dates is None else dates
    steps = np.random.default_rng(seed).normal(0, 0.01, (len(dates), len(tickers.split())))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, tickers.split())


def load(prices):
    return assemble(dict(prices.items()), source="test", kind="file")
