"""Prices lined up on the benchmark's dates, with returns estimated where a holding has none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from nts_core.errors import NTSError
from nts_core.market.frequency import PERIODS_PER_YEAR
from nts_core.market.quality.flags import Flag
from nts_core.market.window import window_notes as say
from nts_core.market.window.backfill import estimate_returns, estimates_table
from nts_core.market.window.closing_times import find_lags
from nts_core.market.window.coverage import ABSENT, EARLY, LATE, Coverage, benchmark_calendar, measure_coverage

_SHORT_CALENDAR, _USUAL_CALENDAR = 251, 1001


@dataclass(frozen=True, eq=False)
class Window:
    """Aligned prices and returns, benchmark first, and an account of how they were reached.

    Attributes
    ----------
    prices
        Real prices by date and ticker, in ``currency``. They are NaN where an estimated holding has none.
    returns
        Log returns by date and ticker, without gaps.
    benchmark
        The first column's ticker.
    frequency
        "daily", "weekly", "monthly" and so on.
    notes
        Whatever was repaired, converted, estimated, skipped or left out.
    flags
        The suspected faults in these tickers and dates that are neither mended nor accepted.
    coverage
        A row for each chosen ticker: its ``first`` and ``last`` price in the loaded data, its ``share`` of the
        window's dates, whether it is ``included``, and the ``reason`` if it is left out or estimated.
    left_out
        The tickers that do not cover the window and are not estimated.
    common_start, common_end
        The window that spans the listings of ``recoverable``; None when there are no such tickers, or no such window.
    recoverable
        The tickers left out for starting late or ending early.
    estimates
        A row for each estimated holding: its ``proxy``, its ``beta`` to the benchmark, its ``specific`` volatility
        from one price to the next, the number of real returns ``observed`` for the link, and the ``share`` of its
        returns that is real.
    cash_like
        The tickers whose return never varies. They have no column, and count as cash.
    currency
        The currency that prices were converted to; blank if they are as they came.
    unconverted
        The tickers that stay in another currency, for want of an exchange rate.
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
    estimates: pd.DataFrame = field(default_factory=estimates_table)
    cash_like: tuple[str, ...] = ()
    currency: str = ""
    unconverted: tuple[str, ...] = ()

    @property
    def periods_per_year(self) -> int:
        """How many of the window's periods make a year."""
        seven_day = self.frequency == "daily" and (self.prices.index.day_of_week >= 5).mean() > 0.25
        return 365 if seven_day else PERIODS_PER_YEAR[self.frequency]

    @cached_property
    def lags(self) -> pd.DataFrame:
        """By ticker, the beta on the ``same_day``, and any clear ``lag`` or ``lead`` on the benchmark's next days."""
        return find_lags(self.returns if self.frequency == "daily" else self.returns.iloc[:1])


def align(
    prices: pd.DataFrame,
    in_window: np.ndarray,
    estimate: list[str],
    proxies: Mapping[str, str],
    held: np.ndarray | None,
    scales: Mapping[str, float],
    specific: bool = True,
) -> Window:
    """The window of these prices, benchmark first, before flags and remedies for closing times."""
    dates, tickers, values = prices.index, prices.columns, prices.to_numpy()
    benchmark, priced = tickers[0], values > 0
    rows = benchmark_calendar(priced, in_window, held)
    deciding = tickers[1:] if held is None else tickers[1:][held[1:]]
    if len(rows) < _SHORT_CALENDAR and set(deciding) <= set(estimate):
        # Every asset is young, so the benchmark's own dates are the only history to be had.
        rows = np.flatnonzero(in_window & priced[:, 0])[-_USUAL_CALENDAR:]
    if len(rows) < 2:
        raise NTSError(_empty_window(dates, priced, benchmark))
    coverage = measure_coverage(dates, tickers.tolist(), priced, rows, tickers.isin(estimate), held)
    shared, included = coverage.shared, coverage.table["included"].to_numpy()
    if len(shared) < 2 and included.sum() > 1:
        raise NTSError(
            f"{benchmark} and the assets have fewer than two dates in common in this window. "
            "Widen it, or load prices that have the same frequency and are dated the same way."
        )
    real = values[np.ix_(shared, included)]
    returns = pd.DataFrame(np.diff(np.log(real), axis=0), dates[shared][1:], tickers[included])
    aligned, table, estimates = pd.DataFrame(real, dates[shared], returns.columns), coverage.table, estimates_table()

    chosen = set(tickers[~included].tolist())
    asked = dict.fromkeys([*estimate, *coverage.nearly])
    if wanted := [name for name in asked if name in chosen or name not in tickers]:
        filled, estimates = estimate_returns(prices, shared, returns, wanted, proxies, scales, specific)
        table = _with_estimates(coverage, list(filled))
        names = table.index[table["included"]].rename(tickers.name)
        returns = pd.concat([returns, pd.DataFrame(filled, returns.index)], axis=1)[names]
        returns = pd.DataFrame(returns.to_numpy(dtype=float), returns.index, names)  # one block, for speed
        aligned = prices.iloc[shared].reindex(columns=names).where(lambda price: price > 0)
    recoverable, common_start, common_end = _common_window(table, dates[rows])
    if returns.shape[1] < 2:
        remedy = f"Try {common_start} to {common_end}." if common_start else "Choose other dates or tickers."
        raise NTSError(f"No asset covers the window. {' '.join(say.left_out_notes(table))} {remedy}")
    notes = (
        *say.left_out_notes(table),
        *say.estimate_notes(estimates, table),
        *say.alignment_notes(dates, priced, in_window, coverage),
    )
    left_out = tuple(table.index[~table["included"]])
    return Window(
        aligned, returns, benchmark, "", notes, (), table, left_out, common_start, common_end, recoverable, estimates
    )


def _with_estimates(coverage: Coverage, estimated: list[str]) -> pd.DataFrame:
    unpriced = [name for name in estimated if name not in coverage.table.index]
    table = coverage.table.reindex([*coverage.table.index, *unpriced]).fillna({"share": 0.0, "reason": ABSENT})
    return table.assign(included=table["included"].eq(True) | table.index.isin(estimated))


def _empty_window(dates: pd.DatetimeIndex, priced: np.ndarray, benchmark: str) -> str:
    rows = benchmark_calendar(priced, np.ones(len(dates), dtype=bool))
    if len(rows) < 2:
        return f"{benchmark} and the assets have fewer than two dates in common. Load prices for the same period."
    return (
        "The window holds fewer than two dates with prices. "
        f"Choose dates between {dates[rows[0]]:%Y-%m-%d} and {dates[rows[-1]]:%Y-%m-%d}."
    )


def _common_window(table: pd.DataFrame, dates: pd.DatetimeIndex) -> tuple[tuple[str, ...], date | None, date | None]:
    partial = table[table["reason"].isin([LATE, EARLY]) & ~table["included"]]
    if len(partial):
        common = dates[(dates >= partial["first"].max()) & (dates <= partial["last"].min())]
        if len(common) > 1:
            return tuple(partial.index), common[0].date(), common[-1].date()
    return (), None, None
