"""Confidence intervals for ratios of sums over time, by resampling whole months. Wild days come in spells."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_RESAMPLES = 2000
_PERIODS_A_MONTH = 21  # for rows without dates


class Ratio(NamedTuple):
    """A ratio, with its 90% confidence interval."""

    estimate: float
    low: float
    high: float


def ratio_of_sums(top: pd.Series, bottom: pd.Series) -> Ratio:
    """The two need not share their dates. Rows of one month stay together, even those of different markets."""
    sums = pd.concat([_by_month(top), _by_month(bottom)], axis=1).fillna(0.0).to_numpy(dtype=float)
    if not len(sums) or not sums[:, 1].sum():
        return Ratio(np.nan, np.nan, np.nan)
    counts = np.random.default_rng(0).multinomial(len(sums), np.full(len(sums), 1 / len(sums)), _RESAMPLES)
    tops, bottoms = (counts @ sums).T
    low, high = np.quantile(tops[bottoms != 0] / bottoms[bottoms != 0], [0.05, 0.95])
    return Ratio(float(sums[:, 0].sum() / sums[:, 1].sum()), float(low), float(high))


def _by_month(values: pd.Series) -> pd.Series:
    index = values.index
    is_dated = isinstance(index, pd.DatetimeIndex)
    return values.groupby(12 * index.year + index.month if is_dated else index // _PERIODS_A_MONTH).sum()
