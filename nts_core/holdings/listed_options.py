"""Listed contracts at the loaded prices: an option's volatility and value, and a future's exposure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nts_core.errors import NTSError
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.black import black_price, implied_volatilities, implied_volatility
from nts_core.holdings.contract_terms import future_underlyings, is_level, option_underlyings
from nts_core.holdings.market_data import Market
from nts_core.holdings.option import VOLATILITY_RESPONSE, Option
from nts_core.holdings.security_mapping import LEFT_OUT, MEASURED, PROXY, REVALUED
from nts_core.market.currencies import major
from nts_core.market.frequency import PERIODS_PER_YEAR, detect_frequency
from nts_core.messages import warning

YEAR = 365
ESTIMATED_VOLATILITY = "estimated-volatility"
_MONEYNESS = (0.05, 5.0)  # a strike further from the price belongs to another series, or another unit
_RECENT_RETURNS = 63
_FAR, _SUSPECT = 0.35, 3.0  # a strike this far off, in logs, at this many times the usual volatility, hints at a split
_RISK_PREMIUM = 1.2  # implied volatility usually stands this far above realised


def size_futures(rows: pd.DataFrame, market: Market, day: pd.Timestamp | None, by_weight: bool) -> pd.DataFrame:
    """Give each future that the file does not price the level of its underlying, and leave out those of no size."""
    rows = rows.copy()
    futures = rows["kind"].eq("future") & rows["status"].isin([MEASURED, PROXY])
    levels = (market if day is None else market.on(day)).levels if futures.any() else pd.Series()
    for row in rows[futures & rows["exposure"].isna()].itertuples():
        if by_weight and row.size:
            rows.loc[row.Index, ["exposure", "size"]] = row.size, 0.0
            continue
        is_usual = row.ticker in future_underlyings(row.underlying) and is_level(row.ticker)
        level = levels.get(row.ticker, np.nan) if row.status == MEASURED or is_usual else np.nan
        exposure = row.quantity * row.multiplier * level * market.rate(row.price_currency, day)
        if by_weight or not np.isfinite(exposure):
            lacking = "multiplier" if np.isnan(row.multiplier) else "price"
            rows.loc[row.Index, ["status", "reason"]] = LEFT_OUT, f"a future whose {lacking} is not known"
        else:
            is_notional = abs(row.size) > 0.5 * abs(exposure)
            rows.loc[row.Index, ["exposure", "size"]] = exposure, 0.0 if is_notional else row.size
    return rows


def size_options(
    rows: pd.DataFrame,
    market: Market,
    day: pd.Timestamp | None,
    money: float | None,
    notes: list[str],
    splits: pd.Series,
) -> pd.DataFrame:
    """Add each option's ``spot``, ``volatility`` and ``exposure`` on the book's date. ``money`` is a size of 1.

    ``splits`` undo what the history was adjusted for since then.
    """
    rows = rows.assign(spot=np.nan)
    is_option = rows["kind"] == "option"
    if not is_option.any():
        return rows
    day = day or market.today
    then = market if day is None else market.on(day)
    rate = market.rates_of(rows["price_currency"], day)
    covered = rows["quantity"] * rows["multiplier"] * rate / (money or np.nan)
    for row in rows[rows["status"] == REVALUED].itertuples():
        spot = _spot(row, then) * splits[row.Index]
        if lacking := _lacking(row, spot, money, day):
            rows.loc[row.Index, ["status", "reason"]] = LEFT_OUT, lacking
        else:
            rows.at[row.Index, "spot"] = spot
    rows["exposure"] = rows["exposure"].mask(is_option, covered * rows["spot"].fillna(rows["strike"]))
    live = rows[rows["status"] == REVALUED]
    if day is None or live.empty:
        return rows
    calls, years = live["right"] == "call", _years(live, day)
    premium = (live["size"] / covered[live.index]).fillna(live["price"])
    implied = pd.Series(implied_volatilities(calls, live["spot"], live["strike"], years, premium), live.index)
    volatility = implied.fillna(live["volatility"])
    for at in live.index[volatility.isna()]:
        volatility[at] = estimated_volatility(then.history[live.at[at, "ticker"]])
        if years[at] > 0:
            notes.append(_estimate_warning(live.loc[at], years[at], premium[at], volatility[at]))
    for at in live.index[np.log(live["strike"] / live["spot"]).abs().gt(_FAR) & implied.notna()]:
        if implied[at] > _SUSPECT * estimated_volatility(then.history[live.at[at, "ticker"]]) + 0.25:
            notes.append(_split_warning(live.loc[at], implied[at]))
    for ticker, found in implied.dropna().groupby(live["ticker"]):
        if found.min() < (usual := estimated_volatility(then.history[ticker])) / _SUSPECT:
            notes.append(_adjusted_warning(live.loc[found.idxmin()], found.min(), usual))
    modelled = covered[live.index] * black_price(calls, live["spot"], live["strike"], years, volatility)
    rows.loc[live.index, "volatility"] = volatility
    rows.loc[live.index, "size"] = live["size"].fillna(modelled)
    return rows


def _spot(row: Any, market: Market) -> float:
    """The underlying's price in the option's own unit."""
    multiple = option_underlyings(row.underlying).get(row.ticker, 1.0)
    subunit = major(market.currencies.get(row.ticker, ""))[1] / major(row.price_currency)[1]
    spot = float(market.levels.get(row.ticker, np.nan)) * multiple
    in_subunits = abs(np.log(row.strike / spot)) < abs(np.log(row.strike / (spot * subunit)))
    return spot if in_subunits else spot * subunit


def _lacking(row: Any, spot: float, money: float | None, day: pd.Timestamp | None) -> str:
    terms = {"right": row.right, "expiry": row.expiry, "strike": row.strike > 0, "multiplier": row.multiplier > 0}
    terms |= {"number of contracts": np.isfinite(row.quantity)}
    if unknown := [name for name, known in terms.items() if not known]:
        return f"an option whose {' and '.join(unknown)} the file does not give"
    if not money:
        return "an option in a book of weights, which needs the fund's value"
    if day is None or not np.isfinite(spot):
        return "an option whose underlying has no price"
    if not _MONEYNESS[0] < row.strike / spot < _MONEYNESS[1]:
        return f"an option struck at {row.strike:,g}, while {row.ticker} stands at {spot:,g}"
    return ""


def _years(rows: pd.DataFrame, day: pd.Timestamp) -> pd.Series:
    return (pd.to_datetime(rows["expiry"]) - day).dt.days / YEAR


def estimated_volatility(prices: pd.Series) -> float:
    """A stand-in for an implied volatility, from the last three months' returns."""
    recent = prices.dropna().tail(_RECENT_RETURNS + 1)
    realised = np.log(recent).diff().std() * np.sqrt(PERIODS_PER_YEAR[detect_frequency(recent.index)])
    return float(np.clip(np.nan_to_num(_RISK_PREMIUM * realised, nan=0.3), 0.02, 3.0))


def _estimate_warning(row: pd.Series, years: float, premium: float, volatility: float) -> str:
    cause = f"{row['label']} has no price. Give its volatility."
    if np.isfinite(premium):
        try:
            implied_volatility(row["right"] == "call", row["spot"], row["strike"], years, premium, row["label"])
        except NTSError as error:
            cause = str(error)
    return warning(
        f"{cause} Its underlying's recent moves suggest {volatility:.0%}, an estimate.", ESTIMATED_VOLATILITY
    )


def _split_warning(row: pd.Series, volatility: float) -> str:
    text = (
        f"the price of {row['label']} implies a volatility of {volatility:.0%} with {row['ticker']} at "
        f"{row['spot']:,g}. If that has split since the statement, load a newer one."
    )
    return warning(text, "corporate-action", grave=True)


def _adjusted_warning(row: pd.Series, volatility: float, usual: float) -> str:
    text = (
        f"the price of {row['label']} implies a volatility of only {volatility:.0%}, where recent moves suggest "
        f"{usual:.0%}. Check that its underlying stood at {row['spot']:,g}: a price adjusted for dividends is too low."
    )
    return warning(text, "low-volatility")


def rolled_values(rows: pd.DataFrame, changes: pd.DataFrame, market: Market, day: pd.Timestamp) -> pd.Series:
    """Each option's value at the last prices and an unchanged volatility; if it has expired, what it then paid."""
    growth = (changes["growth"] / changes["exchange"]).fillna(1.0)
    years = _years(rows, market.history.index[-1])
    for at in rows.index[years < 0]:
        last_day = pd.Timestamp(rows.at[at, "expiry"])
        growth[at] = market.on(last_day).growth(day).get(rows.at[at, "ticker"]) if last_day > day else 1.0
    calls = rows["right"] == "call"
    before = black_price(calls, rows["spot"], rows["strike"], _years(rows, day), rows["volatility"])
    after = black_price(calls, rows["spot"] * growth.fillna(1.0), rows["strike"], years, rows["volatility"])
    covered = rows["exposure"] / rows["spot"]
    return (rows["size"] + covered * (after - before)) * changes["exchange"]


def as_options(rows: pd.DataFrame, day: pd.Timestamp, whole: float, answers: BookAnswers) -> Iterator[Option]:
    """The options that are held on ``day``, lots added up, over a fund whose size is ``whole``."""
    for label, lots in rows[rows["status"] == REVALUED].groupby("label", sort=False):
        row = lots.iloc[0]
        years = (pd.Timestamp(row["expiry"]) - day).days / YEAR
        notional = lots["exposure"].sum() / whole
        said = {**answers.terms.get(row["underlying"], {}), **answers.terms.get(label, {})}
        response = said.get("response", VOLATILITY_RESPONSE)
        strike = min(row["strike"] / row["spot"], 20.0)
        if notional and years > 0:
            yield Option(row["ticker"], row["right"], strike, years, row["volatility"], notional, label, response)
