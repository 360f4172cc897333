"""Walking forward through history, so that no estimate sees the periods it is used on."""

from collections.abc import Iterator

import pandas as pd

from nts_core.common import Progress, check_count
from nts_core.errors import NTSError
from nts_core.model.checks import MIN_PERIODS, check_progress, checked_returns, dates_of, period_of


def check_room(frame: pd.DataFrame, window: int, ahead: int) -> None:
    """There must be one window, and ``ahead`` periods after it."""
    if len(frame) < check_count("The window", window, MIN_PERIODS) + ahead:
        left = "none" if len(frame) <= window else f"fewer than {ahead}"
        raise NTSError(
            f"Too few {period_of(frame)}s: a window of {window:,} leaves {left} of the {len(frame):,} returns to "
            "test on. Shorten the window or load more history."
        )


def walk_forward(
    frame: pd.DataFrame, window: int, refit: int, progress: Progress | None, to_the_end: bool = False
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Pairs of (the ``window`` periods before, the next ``refit`` periods).

    With ``to_the_end``, a refit that falls due on the last date is made too, and has no periods ahead.
    """
    check_progress(progress)
    check_room(frame, window, 0 if to_the_end else 1)
    check_count("The refit interval", refit, 1)
    if dates_of(frame.index) is None and not frame.index.is_monotonic_increasing:
        raise NTSError("The returns are not in date order. Sort them, oldest first.")
    starts = range(window, len(frame) + to_the_end, refit)
    for done, start in enumerate(starts, 1):
        try:
            past = checked_returns(frame.iloc[start - window : start], frame.columns[0])
        except NTSError as error:
            raise NTSError(f"In the window up to {str(frame.index[start - 1])[:10]}: {error}") from None
        yield past, frame.iloc[start : start + refit]
        if progress:
            progress(done / len(starts))
