"""Splits and dividends, as they show when a newer adjusted history rescales an older one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.market.quality.flags import Flag
from nts_core.market.quality.outliers_and_splits import SPLIT_RATIOS

SPLITS = sorted((ratio**power for ratio in SPLIT_RATIOS if ratio <= 50 for power in (1, -1)), reverse=True)
"""New shares for each old one."""
HIGHEST_YIELD = 0.08
_RARE_SPLITS = (5 / 4, 4 / 3, 5 / 2)  # believed only when they fit exactly
_ONE_DIVIDEND = 0.04
_ROUNDING = 2e-4


@dataclass(frozen=True)
class CorporateAction:
    """What happened to a share between two closes.

    Attributes
    ----------
    ticker
        The series.
    after, until
        It took effect after the first of these closes, and by the second.
    split
        New shares for each old one. None if no split or dividend explains the change, as with a spin-off.
    dividend
        The share of the price that was paid out, or that is unexplained.
    """

    ticker: str
    after: date
    until: date
    split: float | None = 1.0
    dividend: float = 0.0


def observed_actions(
    old: pd.DataFrame, new: pd.DataFrame, old_flags: Iterable[Flag], old_quoted: pd.Series, new_quoted: pd.Series
) -> tuple[CorporateAction, ...]:
    """The actions for which ``new`` prices are adjusted and ``old`` ones were not.

    The last two are the dates of each side's quotes. A history is adjusted up to its quote, which may lie past its end.
    """
    tickers = old.columns.intersection(new.columns)
    dates = old.index.intersection(new.index)
    ratios = new.loc[dates, tickers] / old.loc[dates, tickers]
    ratios = ratios.where(np.isfinite(ratios) & (ratios > 0))
    found = list(_confirmed_splits(ratios, old_flags))
    for ticker, ratio in ratios.loc[:, ((ratios - 1).abs() > _ROUNDING).any()].items():
        if ticker not in old_quoted.index:
            continue  # its level is an index's, which may be rebased at will
        after = max(old[ticker].last_valid_index(), old_quoted[ticker]).date()
        last = new[ticker].last_valid_index()
        until = max(last, new_quoted.get(ticker, last)).date()
        if until > after and (action := _explained(ticker, after, until, _rescaling(ratio.dropna().to_numpy()))):
            found.append(action)
    return tuple(found)


def flagged_split(flag: Flag) -> CorporateAction:
    """The split that a flag of that kind suspects."""
    day = flag.dates[0]
    return CorporateAction(flag.ticker, (day - pd.Timedelta(days=1)).date(), day.date(), 1 / (flag.factor or 1.0))


def _confirmed_splits(ratios: pd.DataFrame, flags: Iterable[Flag]) -> Iterator[CorporateAction]:
    """Splits that showed as jumps in the old prices, and for which the new ones are adjusted."""
    for flag in flags:
        if flag.kind != "split" or flag.ticker not in ratios or not flag.factor:
            continue
        ratio = ratios[flag.ticker].dropna()
        before = ratio[ratio.index < flag.dates[0]]
        since = ratio[ratio.index >= flag.dates[0]]
        if len(before) and len(since) and abs(before.iloc[-1] / since.iloc[0] / flag.factor - 1) < _ONE_DIVIDEND:
            yield flagged_split(flag)


def _rescaling(ratios: Array) -> float:
    """New prices over old ones, where the old ones end. Their very last may have been taken before the close."""
    last = float(ratios[-1])
    if len(ratios) > 1 and abs(ratios[-2] / last - 1) < 0.2:
        return float(ratios[-2])
    return last


def _explained(ticker: str, after: date, until: date, factor: float) -> CorporateAction | None:
    most = min(_ONE_DIVIDEND + HIGHEST_YIELD * (until - after).days / 365, 0.2)
    for split in (1.0, *_RARE_SPLITS, *SPLITS):
        paid = 1 - factor * split
        if split in _RARE_SPLITS and abs(paid) > 10 * _ROUNDING:
            continue
        # A small rise is a corrected price, and no action.
        if -_ONE_DIVIDEND <= paid <= most:
            dividend = paid if paid > _ROUNDING else 0.0
            return CorporateAction(ticker, after, until, split, dividend) if dividend or split != 1 else None
    return CorporateAction(ticker, after, until, None, 1 - factor)
