"""The record of a suspected data fault."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from nts_core.errors import counted, name_some


@dataclass(frozen=True)
class Flag:
    """A suspected fault in one ticker's prices, and the remedy on offer.

    Attributes
    ----------
    ticker
        The series.
    kind
        "spike", "split", "jump", "erratic", "stale", "non-positive" or "duplicate".
    dates
        The dates of the suspect prices; for a split or jump, the first date at the new level.
    serious
        Whether it is more likely a fault than real.
    message, remedy
        What was found, and what mending it would do, in words.
    factor
        What the remedy for a split or jump multiplies earlier prices by. Other remedies remove ``dates``.
    """

    ticker: str
    kind: str
    dates: tuple[pd.Timestamp, ...]
    serious: bool
    message: str
    remedy: str
    factor: float | None = None

    @property
    def key(self) -> str:
        """The same text whenever the same fault is found."""
        return f"{self.ticker}|{self.kind}|{self.dates[0]:%Y-%m-%d}|{len(self.dates)}"


def name_dates(dates: Iterable[object], most: int = 6) -> str:
    index = dates if isinstance(dates, pd.Index) else pd.Index(list(dates))
    if isinstance(index, pd.DatetimeIndex):
        return name_some(index.tz_localize(None).to_numpy().astype("datetime64[D]"), most)
    return name_some((f"row {label}" for label in index), most)


def removal_label(dates: tuple[pd.Timestamp, ...]) -> str:
    return f"Remove {counted(len(dates), 'price')}"
