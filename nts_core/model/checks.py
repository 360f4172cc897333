"""What returns, parameters and other arguments must satisfy before anything is computed from them."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.errors import NTSError, counted, name_some
from nts_core.market.frequency import PERIOD_NAME, PERIODS_PER_YEAR, detect_frequency

MIN_PERIODS = 60
_NOTES = "checks"
_NOT_NUMBERS = "Returns must be numbers. Put the dates in the index and remove text columns."
# Mean absolute log returns that no market keeps up: a period's, and a day's.
_WILDEST_PERIOD, _WILDEST_DAY = 0.6, 0.15


def _check_layout(returns: pd.DataFrame, benchmark: str) -> None:
    if not isinstance(returns, pd.DataFrame):
        raise NTSError("Returns must be a DataFrame with a column for the benchmark and one for each asset.")
    names = returns.columns
    if names.nlevels > 1:
        raise NTSError("The returns have several rows of headings. Keep one, with a ticker for each column.")
    if names.has_duplicates:
        raise NTSError(f"{name_some(names[names.duplicated()])} appears twice. Rename or remove one column.")
    if not isinstance(benchmark, Hashable) or benchmark not in names:
        raise NTSError(f"The benchmark {benchmark} is not in the data. Choose one of {name_some(names)}.")
    if len(names) < 2:
        raise NTSError("There are no assets. Add at least one series besides the benchmark.")
    if len(returns) < MIN_PERIODS:
        period = period_of(returns)
        remedy = "Widen the window" + ("." if period == "day" else ", or load daily prices.")
        raise NTSError(
            f"Too few {period}s: {counted(len(returns), 'return')}, where the fit needs at least {MIN_PERIODS}. "
            + remedy
        )


def checked_returns(returns: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    """The returns as floats with the benchmark first and the oldest first, or an error that names the fault."""
    _check_layout(returns, benchmark)
    names = returns.columns
    if any(kind.kind in "mMc" for kind in set(returns.dtypes)):
        raise NTSError(_NOT_NUMBERS)
    try:
        values = returns.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise NTSError(_NOT_NUMBERS) from None
    first = names.get_loc(benchmark)
    order = np.r_[first, :first, first + 1 : len(names)]
    values = values[:, order]
    ordered = pd.DataFrame(values, returns.index, names[order], copy=False)  # one block, for quick arithmetic
    ordered.attrs = returns.attrs
    lowest, highest = values.min(axis=0), values.max(axis=0)
    if (gaps := ~(np.isfinite(lowest) & np.isfinite(highest))).any():
        raise NTSError(
            f"Returns are missing for {name_some(ordered.columns[gaps])} in part of the window. "
            "Drop those tickers, or move the window to where all have prices."
        )
    if (flat := highest - lowest <= 1e-9 * np.abs(highest)).any():
        raise NTSError(
            f"{name_some(ordered.columns[flat])} is constant over the window, so its risk cannot be estimated. "
            "Remove it or choose another window."
        )
    if (levels := lowest > 0).all():
        raise NTSError(
            f"The values of {name_some(ordered.columns[levels])} never fall below zero, so they look like prices. "
            "Turn them into returns with log_returns first."
        )
    notes = _unit_notes(ordered)
    if (dates := dates_of(ordered.index)) is not None and not dates.is_monotonic_increasing:
        ordered = ordered.iloc[dates.argsort(kind="stable")]
        notes.append("The returns were not in date order, and were sorted oldest first.")
    if dates is not None and dates.has_duplicates:
        notes.append(f"{dates[dates.duplicated()][0]:%Y-%m-%d} has more than one row, and each counts as a period.")
    if notes:
        ordered.attrs = {**ordered.attrs, _NOTES: tuple(dict.fromkeys([*check_notes(ordered), *notes]))}
    return ordered


def check_notes(frame: pd.DataFrame) -> tuple[str, ...]:
    """What ``checked_returns`` changed in, or doubts about, the frame that it returned."""
    return frame.attrs.get(_NOTES, ())


def frequency_of(returns: pd.DataFrame) -> str:
    """Such as "daily" or "monthly". Rows without dates count as days."""
    dates = dates_of(returns.index)
    return "daily" if dates is None else detect_frequency(dates.sort_values())


def period_of(returns: pd.DataFrame) -> str:
    """Such as "day" or "month"."""
    return PERIOD_NAME[frequency_of(returns)]


def days_per_period(returns: pd.DataFrame) -> float:
    """Trading days in one of the returns' periods."""
    return PERIODS_PER_YEAR["daily"] / PERIODS_PER_YEAR[frequency_of(returns)]


def dates_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """The rows' dates, if they have any. Text counts only if some reading of it runs one way."""
    if isinstance(index, pd.DatetimeIndex):
        return None if index.hasnans else index.tz_localize(None)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime", "string"):
        for reading in ({"format": "ISO8601"}, {"dayfirst": False}, {"dayfirst": True}):
            with suppress(ValueError, TypeError), warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # pandas says which format it guessed
                dates = pd.to_datetime(index, utc=True, **reading).tz_localize(None)
                if "format" in reading or dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
                    return dates
    return None


def _unit_notes(frame: pd.DataFrame) -> list[str]:
    """Refuse a table of percentages, and name any stray series of them."""
    moves = np.abs(frame.to_numpy()).mean(axis=0)
    wild = moves > min(_WILDEST_DAY * days_per_period(frame) ** 0.5, _WILDEST_PERIOD)
    if not wild.any():
        return []
    doubt = (
        f"The returns of {name_some(frame.columns[wild], 3)} look like percentages: as fractions they would move "
        f"{np.median(moves[wild]):.0%} in a typical {period_of(frame)}."
    )
    if wild[0] and wild.mean() > 0.5:
        raise NTSError(f"{doubt} Divide them by 100, so that 0.01 is 1%.")
    return [f"{doubt} If they are, divide them by 100; if not, check their prices."]


def aligned(field: str, given: Any, names: pd.Index | None = None, kind: type = pd.Series) -> Any:
    """A parameter as a Series or DataFrame of floats in the order of ``names``, or in its own."""
    if not isinstance(given, kind | Mapping):
        raise NTSError(f"{field} must be labelled by ticker: pass a {kind.__name__} or a dict.")
    try:
        values = kind(given).astype(float)
    except (TypeError, ValueError):
        raise NTSError(f"{field} must hold numbers only.") from None
    names = values.index if names is None else names
    for axis in values.axes:
        if axis.has_duplicates or not (axis.equals(names) or set(axis) == set(names)):
            raise NTSError(f"{field} must list each of the model's tickers once: {name_some(names)}.")
    ordered = (values.reindex(names) if values.ndim == 1 else values.reindex(index=names, columns=names)).copy()
    if not np.isfinite(ordered.to_numpy()).all():
        raise NTSError(f"{field} holds a missing or infinite value. Give a number for every ticker.")
    return ordered


def numbers(name: str, given: Any, kind: type = float) -> Array:
    with suppress(TypeError, ValueError):
        if given is not None:
            return np.asarray(given, dtype=kind)
    raise NTSError(f"{name} must be a number or an array of numbers, not {given!r}.")


def listed(name: str, given: Any, example: str) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable) or not (items := list(given)):
        raise NTSError(f"{name} must list at least one number, such as {example}, not {given!r}.")
    return items


def random_generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise NTSError(f"The seed must be a whole number from 0 up, or a NumPy generator, not {seed!r}.") from None


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, int | np.bool_):
        raise NTSError(f"{name} must be True or False, not {value!r}.")


def check_progress(progress: Progress | None) -> None:
    if progress is not None and not callable(progress):
        raise NTSError(f"progress must be a function that takes the share of the work done, not {progress!r}.")
