"""Decide which tickers cover a window, and on which dates they line up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.market.frequency import detect_frequency

LATE, EARLY, GAPPY, ABSENT = "starts late", "ends early", "has too many gaps", "has no prices in the window"
HOLIDAY_DAYS = 7
HOLIDAY_SHARE = 0.05
SHORT_HOLIDAY = 2
MOST_MISSING = 0.10
MOST_MISSING_TOGETHER = 0.20
LONGEST_DAILY_GAP = 10
LONGEST_OTHER_GAP = 2


@dataclass(frozen=True, eq=False)
class Coverage:
    """``table`` has a row for each ticker; ``shared`` numbers the rows of prices that the included ones all have."""

    table: pd.DataFrame
    shared: np.ndarray


def benchmark_calendar(priced: np.ndarray, in_window: np.ndarray) -> np.ndarray:
    """The rows in the window on which the benchmark (column 0) has a price and some asset is listed."""
    any_asset = np.logical_or.reduce(priced[:, 1:], axis=1)
    listed = np.logical_or.accumulate(any_asset) & np.logical_or.accumulate(any_asset[::-1])[::-1]
    return np.flatnonzero(in_window & priced[:, 0] & listed)


def measure_coverage(
    dates: pd.DatetimeIndex, tickers: list[str], priced: np.ndarray, rows: np.ndarray, estimable: np.ndarray
) -> Coverage:
    """Judge each ticker against the benchmark's ``rows``. ``priced`` is date by ticker, benchmark first.

    A ticker that is ``estimable`` need not be left out, so it gets less leave to trim the window.
    """
    ever = priced.any(axis=0)
    first, last = priced.argmax(axis=0), len(dates) - 1 - priced[::-1].argmax(axis=0)
    daily = detect_frequency(dates[rows]) == "daily"

    # A few days missing at either end are another exchange's holiday, not a listing.
    days = dates.to_numpy()
    slack = np.timedelta64(HOLIDAY_DAYS if daily else 0, "D")
    spare = np.minimum(int(HOLIDAY_SHARE * len(rows)), np.where(estimable, SHORT_HOLIDAY, len(rows)))
    reasons = np.full(len(tickers), "", dtype=object)
    reasons[(days[last] < days[rows[-1]] - slack) | (last < rows[-1 - spare])] = EARLY
    reasons[(days[first] > days[rows[0]] + slack) | (first > rows[spare])] = LATE
    reasons[~priced[rows[0] : rows[-1] + 1].any(axis=0)] = ABSENT

    spanning = np.flatnonzero(reasons == "")[1:]
    calendar = _usual_rows(dates, priced[:, spanning], rows)
    missing = ~priced[calendar]
    lost = np.zeros(len(calendar), dtype=bool)
    counts = missing.sum(axis=0)
    longest = LONGEST_DAILY_GAP if detect_frequency(dates[calendar]) == "daily" else LONGEST_OTHER_GAP
    for at in sorted(spanning[counts[spanning] > 0], key=counts.__getitem__):
        together = lost | missing[:, at]
        if (
            counts[at] > max(MOST_MISSING * len(calendar), 1)
            or together.sum() > max(MOST_MISSING_TOGETHER * len(calendar), 1)
            or _longest_run(missing[:, at]) > longest
        ):
            reasons[at] = GAPPY
        else:
            lost = together

    table = pd.DataFrame(
        {
            "first": dates[first].where(ever),
            "last": dates[last].where(ever),
            "share": 1 - counts / max(len(calendar), 1),
            "included": reasons == "",
            "reason": reasons.astype(str),
        },
        pd.Index(tickers, name="ticker"),
    )
    return Coverage(table, calendar[~lost])


def _usual_rows(dates: pd.DatetimeIndex, assets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The benchmark's rows on which most assets trade, so that no asset is blamed for the benchmark's calendar."""
    priced = assets[rows]
    usual = 2 * priced.sum(axis=1) >= priced.shape[1]
    weekend = dates.day_of_week.to_numpy()[rows] >= 5
    # One five-day market among seven-day ones puts everyone on weekdays.
    if weekend.any() and detect_frequency(dates[rows[usual]]) == "daily":
        five_day = ~priced[weekend].any(axis=0) & (priced[~weekend].sum(axis=0) >= 0.8 * (~weekend).sum())
        if five_day.any():
            usual &= ~weekend
    return rows[usual]


def _longest_run(marks: np.ndarray) -> int:
    return int(np.diff(np.flatnonzero(np.concatenate([[True], ~marks, [True]]))).max()) - 1
