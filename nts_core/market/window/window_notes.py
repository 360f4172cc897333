"""What was done to a window's prices, in words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.market.quality.flags import name_dates
from nts_core.market.returns import skipped_note
from nts_core.market.window.coverage import ABSENT, EARLY, GAPPY, LATE, Coverage


def non_positive_notes(prices: pd.DataFrame) -> list[str]:
    bad = prices.to_numpy() <= 0
    return [
        f"{prices.columns[at]}: the zero or negative price on {name_dates(prices.index[bad[:, at]])} "
        "is treated as missing."
        for at in np.flatnonzero(bad.any(axis=0))
    ]


def left_out_notes(table: pd.DataFrame) -> list[str]:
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


def alignment_notes(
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


def estimate_notes(estimates: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """``table`` is the coverage, which knows why each holding lacks prices."""
    wording = {
        LATE: ("before their first price", "{0.Index} ({0.first:%Y-%m-%d})"),
        EARLY: ("after their last price", "{0.Index} ({0.last:%Y-%m-%d})"),
        GAPPY: ("in the gaps between their prices", "{0.Index} (priced on {0.share:.1%} of dates)"),
        ABSENT: ("throughout, having no prices in the window", "{0.Index}"),
    }
    rows = list(table.loc[estimates.index].itertuples())
    return [
        f"Returns are estimated from the benchmark or a proxy {when}: {name_some(names)}."
        for reason, (when, form) in wording.items()
        if (names := [form.format(row) for row in rows if row.reason == reason])
    ]


def named_note(text: str, names: Iterable[str]) -> list[str]:
    """``text`` with the names in its braces; no note if there are none."""
    return [text.format(listed)] if (listed := name_some(names)) else []
