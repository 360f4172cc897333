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
LONGEST_HOLIDAY = 4
"""A holding with a longer gap is estimated in it, lest a week's fall pass for one day's."""
LONGEST_DAILY_GAP = 10
LONGEST_OTHER_GAP = 2


@dataclass(frozen=True, eq=False)
class Coverage:
    """``table`` has a row for each ticker; ``shared`` numbers the rows of prices that the included ones all have.

    The ``nearly`` whole tickers lack only a few of those, which are worth estimating even if nobody asked.
    """

    table: pd.DataFrame
    shared: np.ndarray
    nearly: tuple[str, ...] = ()


def benchmark_calendar(priced: np.ndarray, in_window: np.ndarray, held: np.ndarray | None = None) -> np.ndarray:
    """The rows in the window on which the benchmark (column 0) has a price and some asset is listed.

    With ``held``, only those assets count, and prices that are a few days late do not end it.
    """
    assets = priced[:, 1:] if held is None else priced[:, held]
    rows = np.flatnonzero(in_window & priced[:, 0])
    listed = np.flatnonzero(assets.any(axis=1))
    if not len(listed):
        return rows[:0] if held is None else rows
    rows = rows[rows >= listed[0]]
    is_late = held is not None and np.count_nonzero(rows > listed[-1]) <= LONGEST_DAILY_GAP
    return rows if is_late else rows[rows <= listed[-1]]


def measure_coverage(
    dates: pd.DatetimeIndex,
    tickers: list[str],
    priced: np.ndarray,
    rows: np.ndarray,
    estimable: np.ndarray,
    held: np.ndarray | None = None,
) -> Coverage:
    """Judge each ticker against the benchmark's ``rows``. ``priced`` is date by ticker, benchmark first.

    A ticker that is ``estimable`` need not be left out, so it gets less leave to trim the window. With ``held``, only
    those tickers may cost the others a date, and none may cost them the last.
    """
    first = priced.argmax(axis=0)
    last = len(dates) - 1 - priced[::-1].argmax(axis=0)
    reasons = _listing_reasons(dates, first, last, rows, estimable)
    reasons[~priced[rows[0] : rows[-1] + 1].any(axis=0)] = ABSENT
    spanning = reasons == ""
    spanning[0] = False
    deciding = spanning.copy()
    if held is not None:
        deciding &= held & ~_is_late(dates, priced, rows, last)
    calendar = _usual_rows(dates, priced[:, deciding], rows, by_majority=held is None)
    missing = ~priced[calendar]
    longest = np.full(len(tickers), LONGEST_OTHER_GAP)
    if detect_frequency(dates[calendar]) == "daily":
        longest = np.where(estimable & (held is not None), LONGEST_HOLIDAY, LONGEST_DAILY_GAP)
    lost, gappy = _lost_dates(missing, np.flatnonzero(deciding), longest)
    reasons[gappy] = GAPPY
    shared = calendar[~lost]

    nearly = []
    for at in np.flatnonzero(spanning & ~deciding & missing[~lost].any(axis=0)):
        reasons[at] = EARLY if last[at] < shared[-1] else LATE if first[at] > shared[0] else GAPPY
        if _has_few_gaps(missing[~lost, at], longest[at]):
            nearly.append(tickers[at])
    ever = priced.any(axis=0)
    table = pd.DataFrame(
        {
            "first": dates[first].where(ever),
            "last": dates[last].where(ever),
            "share": 1 - missing.sum(axis=0) / max(len(calendar), 1),
            "included": reasons == "",
            "reason": reasons.astype(str),
        },
        pd.Index(tickers, name="ticker"),
    )
    return Coverage(table, shared, tuple(nearly))


def _listing_reasons(
    dates: pd.DatetimeIndex, first: np.ndarray, last: np.ndarray, rows: np.ndarray, estimable: np.ndarray
) -> np.ndarray:
    """A few days missing at either end are another exchange's holiday, not a listing."""
    days = dates.to_numpy()
    slack = np.timedelta64(HOLIDAY_DAYS if detect_frequency(dates[rows]) == "daily" else 0, "D")
    spare = np.minimum(int(HOLIDAY_SHARE * len(rows)), np.where(estimable, SHORT_HOLIDAY, len(rows)))
    reasons = np.full(len(first), "", dtype=object)
    reasons[(days[last] < days[rows[-1]] - slack) | (last < rows[-1 - spare])] = EARLY
    reasons[(days[first] > days[rows[0]] + slack) | (first > rows[spare])] = LATE
    return reasons


def _is_late(dates: pd.DatetimeIndex, priced: np.ndarray, rows: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Which tickers lack the last date. A market that is shut at weekends is not late on a Sunday."""
    weekend = dates.day_of_week.to_numpy()[rows] >= 5
    late = ~priced[rows[-1]]
    if weekend[-1] and not weekend.all():
        five_day = ~priced[rows[weekend]].any(axis=0)
        late = np.where(five_day, last < rows[~weekend][-1], late)
    return late


def _lost_dates(missing: np.ndarray, deciding: np.ndarray, longest: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The dates that go for the sake of tickers with a few gaps, and the tickers with too many."""
    lost = np.zeros(len(missing), dtype=bool)
    gappy = []
    counts = missing.sum(axis=0)
    for at in sorted(deciding[counts[deciding] > 0], key=counts.__getitem__):
        together = lost | missing[:, at]
        if _has_few_gaps(missing[:, at], longest[at]) and together.sum() <= max(MOST_MISSING_TOGETHER * len(lost), 1):
            lost = together
        else:
            gappy.append(at)
    return lost, gappy


def _has_few_gaps(missing: np.ndarray, longest: int) -> bool:
    return bool(missing.sum() <= max(MOST_MISSING * len(missing), 1) and _longest_run(missing) <= longest)


def _usual_rows(dates: pd.DatetimeIndex, assets: np.ndarray, rows: np.ndarray, by_majority: bool) -> np.ndarray:
    """The benchmark's rows on which most assets trade, so that no asset is blamed for the benchmark's calendar.

    Without ``by_majority``, one asset that trades on every row is enough.
    """
    priced = assets[rows]
    usual = 2 * priced.sum(axis=1) >= priced.shape[1]
    if not by_majority and priced.all(axis=0).any():
        usual[:] = True
    weekend = dates.day_of_week.to_numpy()[rows] >= 5
    # One five-day market among seven-day ones puts everyone on weekdays.
    if weekend.any() and detect_frequency(dates[rows[usual]]) == "daily":
        five_day = ~priced[weekend].any(axis=0) & (priced[~weekend].sum(axis=0) >= 0.8 * (~weekend).sum())
        if five_day.any():
            usual &= ~weekend
    return rows[usual]


def _longest_run(marks: np.ndarray) -> int:
    return int(np.diff(np.flatnonzero(np.concatenate([[True], ~marks, [True]]))).max()) - 1
