"""The record of a suspected data fault."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from nts_core.errors import name_some


@dataclass(frozen=True)
class Flag:
    """A suspected fault in one ticker's prices, and the remedy on offer.

    ``kind`` is "spike", "split", "jump", "stale", "non-positive" or "duplicate".
    ``factor`` is what a split's remedy multiplies the earlier prices by.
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


def name_dates(dates: Iterable[pd.Timestamp], most: int = 6) -> str:
    return name_some(pd.DatetimeIndex(list(dates)).to_numpy().astype("datetime64[D]"), most)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
