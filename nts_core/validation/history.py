"""A portfolio's risk day by day, each from what was known then."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_count
from nts_core.errors import NTSError, name_some
from nts_core.market.prices import to_date
from nts_core.model.checks import MIN_PERIODS, check_notes, check_progress, checked_returns, dates_of
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights
from nts_core.validation.cross_validation import part_of
from nts_core.validation.forecasts import Forecaster


def risk_history(
    returns: pd.DataFrame,
    benchmark: str,
    weights: Weights = None,
    window: int = 1000,
    volatility: str | None = "adaptive",
    *,
    refit: int = 126,
    start: date | str | None = None,
    eta: float = ETA,
    zeta: float = ZETA,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """CoVaR and CoCVaR of constant weights at each date's close, from the returns up to that date alone.

    Refits are counted from the first return, so adding later returns changes no row.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The column whose falls define distress.
    weights
        Fractions by ticker that sum to 1. None is equal weights.
    window
        The most periods that a fit looks back. Dates with fewer behind them use those there are, and need 60.
    volatility
        The model, as in ``fit``. The paper's, None, moves only when it is refitted.
    refit
        The periods between refits of the tails. Volatilities and links to the benchmark move every period.
    start
        The first date wanted. None is the end of the first full window or, if the returns do not outlast that, the
        first date possible.
    eta
        The portfolio's tail: CoVaR is the loss exceeded in this share of the periods of distress.
    zeta
        The benchmark is in distress in this worst share of periods.
    alpha, theta
        Tail parameters to hold fixed, as in ``fit``.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    pandas.DataFrame
        By date: ``covar``, ``cocvar`` and ``benchmark_var``, as log losses over the next period; that date's own
        ``loss``; and ``breach``, whether the benchmark was in distress and the loss passed the CoVaR of the date
        before. ``attrs`` holds ``notes`` and the date of the last ``refit``.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.loc["2016":"2020"])
    >>> nts.risk_history(returns, "SP500")["cocvar"].idxmax().strftime("%B %Y")
    'March 2020'
    """
    frame = checked_returns(returns, benchmark)
    check_count("The window", window, MIN_PERIODS)
    check_count("The refit interval", refit, 1)
    check_progress(progress)
    forecaster = Forecaster(volatility, eta=eta, zeta=zeta, alpha=alpha, theta=theta)
    w, first = column_weights(frame, weights), _first_row(frame, window, start)
    # From the row before the first, whose forecast says whether the first was a breach.
    spans = [span for span in pairwise(_refits(len(frame), window, refit)) if span[1] > first]

    blocks, notes = [], list(check_notes(frame))
    for done, (known, until) in enumerate(spans):
        part, seen = frame.iloc[max(known - window, 0) : until - 1], min(known, window)
        moving = np.ptp(part.to_numpy()[:seen], axis=0) > 0
        if not moving[0] or not moving[1:].any():
            still = name_some(frame.columns[~moving])
            raise NTSError(f"{still} did not move in the window up to {str(part.index[seen - 1])[:10]}. Start later.")
        if len(idle := frame.columns[~moving & (w != 0)]):
            notes.append(f"{name_some(idle)} did not move in an early window, and counts as cash there.")
        report = part_of(progress, done / len(spans), (done + 1) / len(spans))
        found = forecaster.roll(part.loc[:, moving], w[None, moving], seen, len(part), report)
        figures = {"covar": found.covar[:, 0], "cocvar": found.cocvar[:, 0], "benchmark_var": found.benchmark_var}
        blocks.append(pd.DataFrame(figures, found.dates))
        notes += found.notes

    history = pd.concat(blocks)
    days, before = frame.to_numpy()[-len(history) :], history.shift()
    history["loss"] = -days @ w
    history["breach"] = (-days[:, 0] >= before["benchmark_var"]) & (history["loss"] > before["covar"])
    history = history.tail(len(frame) - first)
    history.attrs = {"notes": tuple(dict.fromkeys(notes)), "refit": frame.index[spans[-1][0] - 1]}
    return history


def _first_row(frame: pd.DataFrame, window: int, start: date | str | None) -> int:
    if start is None:
        return (window if len(frame) > window else MIN_PERIODS) - 1
    if (dates := dates_of(frame.index)) is None:
        raise NTSError("The returns have no dates, so there is no start to find. Index them by date, or leave it out.")
    row = int(dates.searchsorted(pd.Timestamp(to_date("start", start))))
    if row == len(frame):
        raise NTSError(f"The start is after the last return, on {dates[-1]:%Y-%m-%d}. Choose an earlier one.")
    return max(row, MIN_PERIODS - 1)


def _refits(periods: int, window: int, refit: int) -> Iterator[int]:
    """How many returns are known at each refit, and last one more than there are. A short past is refitted sooner."""
    known = MIN_PERIODS
    while known <= periods:
        yield known
        known = min(known + min(known // 2, refit), window) if known < window else known + refit
    yield periods + 1
