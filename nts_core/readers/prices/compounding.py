"""Tell returns from prices, and compound declared returns to an index."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.errors import name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.prices.histories import History
from nts_core.readers.prices.layout import Table
from nts_core.readers.reading import Reading

KINDS = {
    "simple": "Simple returns as fractions (0.01 is 1%)",
    "simple_percent": "Simple returns in percent (1 is 1%)",
    "log": "Log returns as fractions",
    "log_percent": "Log returns in percent",
    "gross": "Gross returns (1.01 is 1%)",
    "prices": "Prices",
}
_BASE = 100.0


def as_prices(histories: list[History], table: Table) -> list[History]:
    reading = table.reading
    filled = [history for history in histories if history.series.count()]
    doubtful = [history for history in filled if _looks_like_returns(history)]
    kind = reading.stated("values")
    if kind is None and doubtful and 2 * len(doubtful) >= len(filled):
        kind = reading.answer("values")
        if kind in (None, "prices"):
            signed = all(history.percent for history in doubtful)
            choices = {label: name for name, label in KINDS.items() if not signed or name.endswith("percent")}
            question = f"The figures in {reading.label} look like returns rather than prices. What are they?"
            raise reading.ask(question, "values", choices, table.preview())
    elif kind is None and doubtful:
        reading.note(
            f"{name_some(history.ticker for history in doubtful)} looks like returns but was read as prices, like "
            "the other columns. Put returns in a file of their own."
        )
    elif kind is None and reading.answer("values") not in (None, "prices"):
        reading.note("its figures are plainly prices, so they were not read as returns.")
    if kind in (None, "prices"):
        return histories
    reading.note(f"{KINDS[kind].lower()}, compounded to an index that is {_BASE:g} one period before the first return.")
    histories = [_without_codes(history, reading) for history in histories]
    if gaps := [history.ticker for history in histories if _has_gap(history.series)]:
        reading.note(
            f"returns are missing on some dates for {name_some(gaps)}. Those dates have no price, and the next "
            "return is taken to cover the gap."
        )
    return [_compound(history, kind, reading) if history.series.count() else history for history in histories]


def _looks_like_returns(history: History) -> bool:
    values = history.series.dropna().to_numpy()
    if history.percent or words.key(history.field) in words.RETURN.keys() - {"totalreturn"}:
        return True
    moving = values[values != 0]
    if len(moving) < 2:
        return bool((moving < 0).any())
    # Prices stay near their last level, even with a wrong sign; returns do not.
    step = np.median(np.abs(np.diff(np.log(np.abs(moving)))))
    if (moving < 0).mean() > 0.1:
        return bool(step > 0.15 or np.median(np.abs(moving)) < 1)
    if step > 0.3 and np.median(moving) < 0.2:
        return True
    around_one = len(values) >= 20 and abs(np.median(values) - 1) < 0.03 and 0.002 < values.std() < 0.3
    return bool(around_one and np.diff(values).var() > 1.3 * values.var())


def _without_codes(history: History, reading: Reading) -> History:
    coded = history.series.isin([-99.99, -999])
    if coded.any():
        reading.note("returns of -99.99 and -999 were treated as missing, which is what research files mean by them.")
    return replace(history, series=history.series.mask(coded))


def _has_gap(series: pd.Series) -> bool:
    dates = series.index[series.notna()]
    return len(dates) > 0 and bool(series.loc[dates[0] : dates[-1]].isna().any())


def _compound(history: History, kind: str, reading: Reading) -> History:
    ticker, returns = history.ticker, history.series.dropna()
    if returns.index.has_duplicates:
        conflicts = returns.groupby(level=0).nunique() > 1
        if conflicts.any():
            raise reading.error(
                f"{ticker} has different returns on {conflicts.idxmax():%Y-%m-%d}. Keep one row a date."
            )
        returns = returns[~returns.index.duplicated()]
        reading.note("returns repeated on the same date were counted once.")
    if history.percent and not kind.endswith("percent"):
        reading.note("figures with a % sign were read as percentages.")
    rates = returns / (100 if history.percent or kind.endswith("percent") else 1) - (kind == "gross")
    if not kind.startswith("log") and (rates < -1).any():
        raise reading.error(
            f"{ticker} has {returns.min():g} on {returns.idxmin():%Y-%m-%d}, a loss of more than 100%. "
            "Declare the returns as percentages if they are, and blank any codes for missing values."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        levels = _BASE * (np.exp(rates.cumsum()) if kind.startswith("log") else (1 + rates).cumprod())
    if not np.isfinite(levels).all() or rates.median() > 0.5 or (len(rates) > 20 and rates.min() > 0.05):
        raise reading.error(
            f"read as returns, {ticker} would typically gain {rates.median():.0%} a period. "
            "Declare the figures as prices, or as percentages."
        )
    dates = history.series.index.unique()
    first = dates.get_loc(returns.index[0])
    start = pd.Series([_BASE], [dates[first - 1] if first else _period_before(dates)])
    return replace(history, series=pd.concat([start, levels]), quote=None)


def _period_before(dates: pd.DatetimeIndex) -> pd.Timestamp:
    first = dates[0]
    gap = float(np.median(np.diff(dates) / np.timedelta64(1, "D"))) if len(dates) > 1 else 1
    if gap < 5:
        return first - (pd.Timedelta(days=1) if (dates.day_of_week > 4).any() else pd.offsets.BDay())
    if gap < 25:
        return first - pd.Timedelta(weeks=round(gap / 7))
    earlier = first - pd.DateOffset(months=round(gap / 30.4))
    if (dates.day < 24).any():
        return earlier
    end = earlier + pd.offsets.MonthEnd(0)
    return end if dates.is_month_end.all() else pd.offsets.BDay().rollback(end)
