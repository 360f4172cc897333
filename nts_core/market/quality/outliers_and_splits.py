"""Tell bad ticks and unadjusted splits from real crashes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.market.quality.flags import Flag, name_dates, removal_label

# Sizes are log returns, so that a fall and the rise that undoes it are equally large.
SPIKE = math.log(1.25)
SERIOUS_SPIKE = math.log(1.5)
SPIKE_LONGEST = 5
JUMP = math.log(1.45)
SERIOUS_JUMP = math.log(2.7)
BEYOND_ANY_CRASH = math.log(9)
MARKET_SHOCK = 0.04
ERRATIC_MOVES = 50
ERRATIC_SHARE = 0.3
SPLIT_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
_NEIGHBOURS = 20


@dataclass(frozen=True)
class _Path:
    """One ticker's log prices, and the rows of the whole table (ticker by date) that they come from."""

    table: Array
    position: int
    rows: np.ndarray
    logs: Array

    def move(self, at: int) -> float:
        return float(self.logs[at] - self.logs[at - 1])

    def moves_of_at_least(self, size: float) -> list[int]:
        return (np.flatnonzero(np.abs(np.diff(self.logs)) >= size) + 1).tolist()

    def around(self, at: int) -> Array:
        return self.logs[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]

    def usual_move(self, at: int) -> float:
        """A robust standard deviation of the nearby returns."""
        moves = np.sort(np.abs(np.diff(self.around(at))))
        return 1.4826 * float(moves[(len(moves) - 1) // 2])

    def market_explains(self, at: int) -> bool:
        """Whether the other tickers were hit the same way, and the move is one that a crash can produce."""
        size = self.move(at)
        pairs = np.delete(self.table[:, self.rows[at - 1 : at + 1]], self.position, axis=0)
        pairs = pairs[(pairs > 0).all(axis=1)]
        if abs(size) >= BEYOND_ANY_CRASH or not len(pairs):
            return False
        market = float(np.median(np.diff(np.log(pairs)))) * math.copysign(1, size)
        # A market that itself "jumps" is a fault shared by the whole file.
        return MARKET_SHOCK <= market < JUMP


def find_moves(ticker: str, days: np.ndarray, table: Array, position: int) -> Iterator[Flag]:
    """Flag the spikes, splits and jumps in row ``position`` of a ticker-by-date price table."""
    rows = np.flatnonzero(table[position] > 0)
    path = _Path(table, position, rows, np.log(table[position, rows]))
    large = path.moves_of_at_least(SPIKE)
    if len(large) > max(ERRATIC_MOVES, ERRATIC_SHARE * len(rows)):
        dates = tuple(pd.DatetimeIndex(days[rows]))
        message = (
            f"{ticker} moves by a fifth or more on {len(large):,} of {len(rows):,} dates from {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}. These look like returns or volumes rather than prices."
        )
        yield Flag(ticker, "erratic", dates, True, message, "Leave it out")
        return
    spikes: dict[bool, dict[int, float]] = {True: {}, False: {}}
    resume = 0
    for at in large:
        if at >= resume and (end := _spike_end(path, at)):
            spikes[_is_bad_tick(path, at, end)].update(dict.fromkeys(range(at, end), path.move(at)))
            resume = end + 1
    for serious, sizes in spikes.items():
        if sizes:
            dates = tuple(pd.DatetimeIndex(days[rows[list(sizes)]]))
            verdict = "That looks like a data error." if serious else "That may be real, or a data error."
            what = _describe(max(sizes.values(), key=abs))
            message = f"{ticker} {what} on {name_dates(dates)} and then comes back. {verdict}"
            yield Flag(ticker, "spike", dates, serious, message, removal_label(dates))

    spiked = [*spikes[True], *spikes[False]]
    path = _Path(table, position, np.delete(rows, spiked), np.delete(path.logs, spiked))
    for at in path.moves_of_at_least(JUMP):
        if flag := _lasting_move(ticker, pd.Timestamp(days[path.rows[at]]), path, at):
            yield flag


def _spike_end(path: _Path, at: int) -> int | None:
    """The row at which the move into row ``at`` is undone in one step, if it is a spike."""
    size = path.move(at)
    for end in range(at + 1, min(at + SPIKE_LONGEST + 1, len(path.logs))):
        if abs(path.move(end) + size) <= 0.2 * abs(size):
            # Good prices between two spikes also leave and come back; the level around them tells which is which.
            level = np.median(path.around(at))
            away = abs(path.logs[at] - level) > abs(path.logs[at - 1] - level)
            unusual = abs(size) >= min(8 * path.usual_move(at), BEYOND_ANY_CRASH)
            return end if away and unusual else None
    return None


def _is_bad_tick(path: _Path, at: int, end: int) -> bool:
    size = path.move(at)
    undone_at_once = end == at + 1 and abs(path.move(end) + size) <= 0.1 * abs(size)
    return (abs(size) >= SERIOUS_SPIKE or undone_at_once) and not path.market_explains(at)


def _lasting_move(ticker: str, date: pd.Timestamp, path: _Path, at: int) -> Flag | None:
    size, usual = path.move(at), path.usual_move(at)
    huge = abs(size) >= SERIOUS_JUMP
    split = min(SPLIT_RATIOS, key=lambda ratio: abs(math.log(ratio) - abs(size)))
    miss = abs(math.log(split) - abs(size))
    near_split = miss <= (0.1 if split >= 2 else 0.03)
    if not huge and abs(size) < (5 if near_split else 8) * usual:
        return None
    explained = path.market_explains(at)
    if explained and not huge and (miss > 0.03 or split < 2):
        return None
    what = f"{ticker} {_describe(size)} on {date:%Y-%m-%d}"
    if not near_split:
        message = f"{what}. That may be real news, or an event such as a spin-off that the prices are not adjusted for."
        return Flag(ticker, "jump", (date,), huge and not explained, message, "Remove the jump", math.exp(size))
    # A real crash is followed by wild days; a split is not. Real falls of a third are too common to call 3-for-2.
    calm = usual <= 0.04 and bool((np.abs(np.diff(path.logs[at : at + 4])) <= 0.1).all())
    serious = not explained and (huge or (split >= 2 and miss <= (0.08 if calm else 0.03)))
    new, old = (3, 2) if split == 1.5 else (split, 1)
    terms = f"{old}-for-{new}" if size > 0 else f"{new}-for-{old}"
    verdict = "That looks like" if serious else "That may be real news, or"
    message = f"{what}. {verdict} an unadjusted {terms} split{' or a change of unit' if split >= 100 else ''}."
    return Flag(ticker, "split", (date,), serious, message, "Adjust for the split", split ** math.copysign(1, size))


def _describe(size: float) -> str:
    ratio = math.exp(size)
    if ratio >= 3:
        return f"rises to {ratio:,.0f} times its price"
    return f"rises {ratio - 1:.0%}" if ratio > 1 else f"falls {1 - ratio:.1%}"
