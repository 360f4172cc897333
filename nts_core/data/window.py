"""From loaded prices and a user's choices to returns that are ready to fit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from nts_core.data.coverage import ABSENT, EARLY, GAPPY, LATE, Coverage, benchmark_calendar, measure_coverage
from nts_core.data.flags import Flag, name_dates
from nts_core.data.frequency import PERIODS_PER_YEAR, detect_frequency
from nts_core.data.prices import PriceData, check_order, to_date
from nts_core.data.quality import apply_remedies
from nts_core.data.returns import skipped_note, span_notes
from nts_core.errors import NTSError, counted, name_some


@dataclass(frozen=True, eq=False)
class Window:
    """Aligned prices and returns without gaps, benchmark first, and an account of how they were reached.

    ``coverage`` has a row for each chosen ticker: its ``first`` and ``last`` price in the loaded data, its ``share``
    of the window's dates, whether it is ``included`` and, if not, the ``reason``. Moving the window to
    ``common_start`` and ``common_end`` makes it span the listings of ``recoverable``, the tickers left out for
    starting late or ending early. Both are None when there are no such tickers, or no such window.
    """

    prices: pd.DataFrame
    returns: pd.DataFrame
    benchmark: str
    frequency: str
    notes: tuple[str, ...]
    flags: tuple[Flag, ...]
    coverage: pd.DataFrame
    left_out: tuple[str, ...]
    common_start: date | None
    common_end: date | None
    recoverable: tuple[str, ...]

    @property
    def periods_per_year(self) -> int:
        seven_day = self.frequency == "daily" and (self.prices.index.day_of_week >= 5).mean() > 0.25
        return 365 if seven_day else PERIODS_PER_YEAR[self.frequency]


def select_window(
    data: PriceData,
    benchmark: str,
    *,
    assets: Iterable[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    remedies: Collection[str] = (),
    accepted: Collection[str] = (),
) -> Window:
    """Choose tickers and dates (both ends included), apply remedies, align, and take log returns.

    ``remedies`` and ``accepted`` hold the keys of the flags to fix and of those to keep as real. Keys that match no
    flag of ``data`` have no effect. A ticker that does not cover the window is left out; it never shortens the rest.
    """
    tickers = _chosen(data.prices.columns, benchmark, assets)
    dates = data.prices.index
    low = dates[0] if start is None else pd.Timestamp(to_date("start", start))
    high = dates[-1] if end is None else pd.Timestamp(to_date("end", end))
    if start is not None and end is not None:
        check_order(low, high)

    chosen, remedies, accepted = set(tickers), set(remedies), set(accepted)
    flags = [flag for flag in data.flags if flag.ticker in chosen and _touches(flag, low, high)]
    prices, repairs = apply_remedies(data.prices[tickers], [flag for flag in flags if flag.key in remedies])
    flags = [flag for flag in flags if flag.key not in remedies]
    values = prices.to_numpy()
    in_window = (dates >= low) & (dates <= high)
    priced = values > 0
    notes = [*repairs, *_non_positive_notes(prices[in_window])]

    rows = benchmark_calendar(priced, in_window)
    if len(rows) < 2:
        raise NTSError(_empty_window(dates, priced, benchmark))
    coverage = measure_coverage(dates, tickers, priced, rows)
    table, shared = coverage.table, coverage.shared
    included = table["included"].to_numpy()
    recoverable, common_start, common_end = _common_window(table, dates[rows])
    if included.sum() < 2:
        remedy = f"Try {common_start} to {common_end}." if common_start else "Choose other dates or tickers."
        raise NTSError(f"No asset covers the window. {' '.join(_left_out_notes(table))} {remedy}")
    if len(shared) < 2:
        raise NTSError(
            f"{benchmark} and the assets have fewer than two dates in common in this window. "
            "Widen it, or load prices that have the same frequency and are dated the same way."
        )

    aligned = pd.DataFrame(values[np.ix_(shared, included)], dates[shared], prices.columns[included])
    returns = pd.DataFrame(np.diff(np.log(aligned.to_numpy()), axis=0), aligned.index[1:], aligned.columns)
    kept = set(aligned.columns)
    # A non-positive price may be the very reason its ticker is left out, so that flag stays in view.
    flags = [flag for flag in flags if flag.ticker in kept or flag.kind == "non-positive"]
    notes += [
        f"{flag.ticker}: the {flag.kind} flag on {name_dates(flag.dates)} was accepted."
        for flag in flags
        if flag.key in accepted
    ]
    notes += _left_out_notes(table)
    notes += _alignment_notes(dates, priced, in_window, coverage)
    notes += span_notes(aligned.index) + _unchanged_notes(returns)
    returns.attrs["notes"] = tuple(notes)
    return Window(
        prices=aligned,
        returns=returns,
        benchmark=benchmark,
        frequency=detect_frequency(aligned.index),
        notes=tuple(notes),
        flags=tuple(flag for flag in flags if flag.key not in accepted),
        coverage=table,
        left_out=tuple(table.index[~included]),
        common_start=common_start,
        common_end=common_end,
        recoverable=recoverable,
    )


def _chosen(columns: pd.Index, benchmark: str, assets: Iterable[str] | None) -> list[str]:
    if benchmark not in columns:
        raise NTSError(f"The benchmark {benchmark} is not in the data. Choose one of {name_some(columns)}.")
    wanted = columns if assets is None else [assets] if isinstance(assets, str) else assets
    tickers = list(dict.fromkeys([benchmark, *wanted]))
    if unknown := [ticker for ticker in tickers if ticker not in columns]:
        raise NTSError(f"There are no prices for {name_some(unknown)}. Choose among {name_some(columns)}.")
    if len(tickers) < 2:
        raise NTSError(f"There are no assets besides the benchmark {benchmark}. Choose or load at least one.")
    return tickers


def _touches(flag: Flag, low: pd.Timestamp, high: pd.Timestamp) -> bool:
    if flag.factor is not None:
        # A step into the window's first price is in none of its returns.
        return bool(low < flag.dates[0] <= high)
    return any(low <= day <= high for day in flag.dates)


def _empty_window(dates: pd.DatetimeIndex, priced: np.ndarray, benchmark: str) -> str:
    rows = benchmark_calendar(priced, np.ones(len(dates), dtype=bool))
    if len(rows) < 2:
        return f"{benchmark} and the assets have fewer than two dates in common. Load prices for the same period."
    return (
        "The window holds fewer than two dates with prices. "
        f"Choose dates between {dates[rows[0]]:%Y-%m-%d} and {dates[rows[-1]]:%Y-%m-%d}."
    )


def _common_window(table: pd.DataFrame, dates: pd.DatetimeIndex) -> tuple[tuple[str, ...], date | None, date | None]:
    partial = table[table["reason"].isin([LATE, EARLY])]
    if len(partial):
        common = dates[(dates >= partial["first"].max()) & (dates <= partial["last"].min())]
        if len(common) > 1:
            return tuple(partial.index), common[0].date(), common[-1].date()
    return (), None, None


def _non_positive_notes(prices: pd.DataFrame) -> list[str]:
    bad = prices.to_numpy() <= 0
    return [
        f"{prices.columns[at]}: the zero or negative price on {name_dates(prices.index[bad[:, at]])} "
        "is treated as missing."
        for at in np.flatnonzero(bad.any(axis=0))
    ]


def _left_out_notes(table: pd.DataFrame) -> list[str]:
    wording = {
        LATE: ("starting late", "{0.Index} ({0.first:%Y-%m-%d})"),
        EARLY: ("ending early", "{0.Index} ({0.last:%Y-%m-%d})"),
        GAPPY: ("gaps that would cost the others too many dates", "{0.Index} (priced on {0.share:.1%} of dates)"),
        ABSENT: ("having no prices in the window", "{0.Index}"),
    }
    out = list(table[~table["included"]].itertuples())
    return [
        f"Left out for {cause}: {name_some(names)}."
        for reason, (cause, form) in wording.items()
        if (names := [form.format(row) for row in out if row.reason == reason])
    ]


def _alignment_notes(
    dates: pd.DatetimeIndex, priced: np.ndarray, in_window: np.ndarray, coverage: Coverage
) -> list[str]:
    included = coverage.table["included"].to_numpy()
    tickers, priced = coverage.table.index[included], priced[:, included]
    first, last = coverage.shared[[0, -1]]
    unused = in_window.copy()
    unused[coverage.shared] = False
    # A date that only other tickers have is no loss.
    rows = np.flatnonzero(unused & priced.any(axis=1))
    inside = (rows > first) & (rows < last)
    skipped, trimmed = rows[inside], rows[~inside]
    notes = []
    if len(skipped):
        notes.append(skipped_note(dates[skipped], tickers[~priced[skipped].all(axis=0)]))
    if len(trimmed):
        notes.append(
            f"The window runs from {dates[first]:%Y-%m-%d} to {dates[last]:%Y-%m-%d}, leaving out "
            f"{counted(len(trimmed), 'date')} without a price for {name_some(tickers[~priced[trimmed].all(axis=0)])}."
        )
    return notes


def _unchanged_notes(returns: pd.DataFrame) -> list[str]:
    unchanged = returns.index[(returns.to_numpy() == 0).all(axis=1)]
    if not len(unchanged):
        return []
    return [
        f"No price changed on {counted(len(unchanged), 'date')}: {name_dates(unchanged)}. If the source repeats prices "
        "over weekends or holidays, risk is understated; export trading days only."
    ]
