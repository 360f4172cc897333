"""Log returns over spans that all tickers share."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import NTSError, counted, name_some
from nts_core.market.frequency import PERIOD_NAME, detect_frequency, steps_in_days
from nts_core.market.quality.flags import name_dates


def log_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Log returns, aligned so that all those in a row cover the same span.

    A date is skipped for everyone when a ticker that is listed at the time has no price on it. Nothing is filled.
    A ticker keeps NaN before its first price and after its last. ``.attrs["notes"]`` says what was done.

    Parameters
    ----------
    prices
        Positive prices, a row a date and a column a ticker, NaN where missing. The rows may be in any order.

    Returns
    -------
    DataFrame
        Log returns as fractions, oldest first, each dated by the end of its span.

    Examples
    --------
    >>> dates = pd.to_datetime(["2024-07-03", "2024-07-04", "2024-07-05"])
    >>> prices = pd.DataFrame({"US": [100, None, 110], "DE": [50, 52, 55]}, dates)
    >>> log_returns(prices).round(4).to_numpy().tolist()
    [[0.0953, 0.0953]]
    """
    values = _checked_values(prices)
    dates, tickers, notes = prices.index, prices.columns, []
    if not dates.is_monotonic_increasing:
        order = dates.argsort()
        dates, values = dates[order], values[order]
        notes.append("The prices were sorted by date, oldest first.")

    priced = ~np.isnan(values)
    listed = np.logical_or.accumulate(priced) & np.logical_or.accumulate(priced[::-1])[::-1]
    holes = listed & ~priced
    keep = priced.any(axis=1) & ~holes.any(axis=1)
    if not keep.all():
        notes.append(skipped_note(dates[~keep], tickers[holes.any(axis=0)]))
    steps = np.diff(np.log(values[keep]), axis=0)
    usable = ~np.isnan(steps)
    if not usable.any():
        raise NTSError(
            "There are fewer than two dates on which the tickers all have a price, so there are no returns. "
            "Widen the window, or leave out the tickers with gaps."
        )
    returns = pd.DataFrame(steps, dates[keep][1:], tickers)
    if (partial := ~usable.all(axis=0)).any():
        spans = [_span(returns[ticker]) for ticker in tickers[partial]]
        notes.append(f"Returns are left blank outside the dates that a ticker covers: {name_some(spans)}.")
    if isinstance(dates, pd.DatetimeIndex):
        notes += span_notes(dates[keep].tz_localize(None))
    returns.attrs["notes"] = tuple(notes)
    return returns


def skipped_note(dates: pd.Index, tickers: pd.Index) -> str:
    who = name_some(tickers) if len(tickers) else "any ticker"
    return (
        f"Skipped {counted(len(dates), 'date')} without a price for {who}: {name_dates(dates)}. "
        "The next return spans the gap for every ticker."
    )


def span_notes(dates: pd.Index) -> list[str]:
    """Say when the returns between these dates are not daily, or some span far more than the rest."""
    notes = []
    frequency = detect_frequency(dates)
    if frequency != "daily":
        notes.append(f"These returns are {frequency}, so risk is per {PERIOD_NAME[frequency]}.")
    steps = steps_in_days(dates)
    if (long := steps > max(10, 2.5 * np.median(steps))).any():
        notes.append(
            f"The return to {name_dates(dates[1:][long])} spans up to {steps.max():.0f} days but counts as one "
            f"{PERIOD_NAME[frequency]}, which can overstate risk. Choose a window without the gap to avoid it."
        )
    return notes


def _span(returns: pd.Series) -> str:
    dates = returns.index[returns.notna()]
    span = f"{name_dates(dates[:1])} to {name_dates(dates[-1:])}" if len(dates) else "none"
    return f"{returns.name} ({span})"


def _checked_values(prices: pd.DataFrame) -> Array:
    if not isinstance(prices, pd.DataFrame):
        raise NTSError(f"prices must be a DataFrame with a column for each ticker, not {type(prices).__name__}.")
    if prices.empty:
        raise NTSError("There are no prices. Check the tickers and the date window.")
    dates, tickers = prices.index, prices.columns
    if not (isinstance(dates, pd.DatetimeIndex) or pd.api.types.is_integer_dtype(dates)) or dates.hasnans:
        raise NTSError("Every row of prices needs a date. Convert the index with pandas.to_datetime.")
    if dates.has_duplicates:
        raise NTSError(f"There is more than one row for {name_dates(dates[dates.duplicated()].unique())}. Keep one.")
    if tickers.has_duplicates:
        raise NTSError(f"There is more than one column for {name_some(tickers[tickers.duplicated()])}. Keep one.")
    numbers = prices.infer_objects()
    if text := [ticker for ticker, dtype in numbers.dtypes.items() if dtype.kind not in "fiu"]:
        raise NTSError(f"The prices of {name_some(text)} are not all numbers. Convert or remove those columns.")
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    if (bad := (values <= 0) | np.isinf(values)).any():
        faults = [f"{tickers[at]} on {name_dates(dates[bad[:, at]], 3)}" for at in np.flatnonzero(bad.any(axis=0))]
        raise NTSError(
            f"Prices must be positive and finite, but are not for {name_some(faults, 3)}. "
            "Correct them or set them to NaN, and check that these are prices and not returns."
        )
    return values
