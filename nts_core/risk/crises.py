"""Named falls of world stock markets: what a portfolio would have lost in each, and the market at its wildest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import Progress
from nts_core.market.frequency import detect_frequency
from nts_core.model.checks import MIN_PERIODS
from nts_core.model.fitting import fit
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights

CRISES = {
    "October 1987 crash": ("1987-10-13", "1987-10-19"),
    "1998 Russian default": ("1998-07-17", "1998-08-31"),
    "September 2001": ("2001-09-10", "2001-09-21"),
    "Summer 2002": ("2002-05-17", "2002-07-23"),
    "2008 financial crisis": ("2008-09-12", "2008-11-20"),
    "May 2010 flash crash": ("2010-04-23", "2010-07-02"),
    "August 2011": ("2011-07-22", "2011-08-19"),
    "August 2015": ("2015-08-17", "2015-08-25"),
    "February 2018": ("2018-01-26", "2018-02-08"),
    "Late 2018": ("2018-10-03", "2018-12-24"),
    "March 2020 pandemic": ("2020-02-19", "2020-03-23"),
    "2022 rate rises": ("2022-01-03", "2022-10-12"),
    "April 2025 tariffs": ("2025-04-02", "2025-04-08"),
}
"""From the last close before each fall to the close at its low."""
_LOOK_BACK = 1000
_WILDNESS_DECAY = 0.94
_MOST_SLACK = pd.Timedelta(days=3)  # weekly or monthly closes further from a crisis's own would measure other days


class Conditions(NamedTuple):
    """The adaptive model at the close on which a crisis was at its wildest."""

    date: pd.Timestamp
    model: NTSModel


def covered(returns: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The returns of each crisis that the dates span whole and closely, oldest first."""
    return {name: returns.iloc[rows] for name, rows in _rows(returns.index).items()}


def _rows(index: pd.DatetimeIndex) -> dict[str, slice]:
    dates = index.to_numpy()
    is_daily = detect_frequency(index) == "daily"
    spans = {}
    for name, ends in CRISES.items():
        first, last = np.array(ends, dtype="datetime64[D]")
        if dates[0] > first or dates[-1] < last:
            continue
        if not is_daily:
            closes = index[index.get_indexer(pd.to_datetime(ends), method="nearest")].to_numpy()
            slack = min(_MOST_SLACK, pd.Timedelta(last - first) / 10)
            if max(abs(closes[0] - first), abs(closes[1] - last)) > slack:
                continue
            first, last = closes
        start, stop = dates.searchsorted([first, last], side="right").tolist()
        if stop > start:
            spans[name] = slice(start, stop)
    return spans


def replay(returns: pd.DataFrame, weights: Weights) -> pd.DataFrame:
    """By crisis: the closes it runs between, and the simple returns of the benchmark and of weights bought and held."""
    w, spans = column_weights(returns, weights), _rows(returns.index)
    values = returns.to_numpy()
    growth = np.expm1([values[rows].sum(axis=0) for rows in spans.values()]).reshape(len(spans), len(w))
    columns = {
        "start": returns.index[[rows.start - 1 for rows in spans.values()]],
        "end": returns.index[[rows.stop - 1 for rows in spans.values()]],
    }
    return pd.DataFrame({**columns, "benchmark": growth[:, 0], "portfolio": growth @ w}, list(spans))


def conditions(returns: pd.DataFrame, progress: Progress | None = None) -> Mapping[str, Conditions]:
    """Each covered crisis with enough returns before it to fit. The benchmark is the first column."""
    wildness = (returns.iloc[:, 0] ** 2).ewm(alpha=1 - _WILDNESS_DECAY).mean()
    spans, found = covered(returns), {}
    for done, (name, span) in enumerate(spans.items(), 1):
        day = wildness[span.index].idxmax()
        past = returns.loc[:day].tail(_LOOK_BACK)
        moving = np.ptp(past.to_numpy(), axis=0) > 0
        if len(past) >= MIN_PERIODS and moving[0] and moving[1:].any():
            found[name] = Conditions(day, fit(past.loc[:, moving], past.columns[0], volatility="adaptive").model)
        if progress:
            progress(done / len(spans))
    return found
