"""How the chosen model would have fared on these holdings, out of sample."""

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import Progress
from nts_core.model.checks import MIN_PERIODS
from nts_core.validation.backtesting import Backtest, backtest

USUAL_WINDOW = 1000


def usual_walk(periods: int, per_year: int) -> tuple[int, int]:
    """The window, which leaves at least half of a history to test on, and a half-yearly refit."""
    return max(min(USUAL_WINDOW, periods // 2), MIN_PERIODS), max(per_year // 2, 1)


def model_record(analysis: Analysis, weights: pd.Series, progress: Progress | None = None) -> Backtest | None:
    """The backtest that the dashboard opens with, for the chosen model. None if the history is too short for one."""
    returns, settings = analysis.history.returns, analysis.workspace.settings
    window, refit = usual_walk(len(returns), analysis.per_year)
    if len(returns) <= window:
        return None
    return backtest(
        returns,
        settings.benchmark,
        window,
        refit,
        settings.volatility,
        weights=analysis.exposed(weights),
        alpha=settings.alpha,
        theta=settings.theta,
        progress=progress,
        **analysis.levels,
    )
