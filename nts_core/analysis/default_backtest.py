"""How the chosen model would have fared on these holdings, out of sample."""

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import Progress
from nts_core.model.checks import MIN_PERIODS
from nts_core.risk.historical import column_weights
from nts_core.validation.backtesting import Backtest, backtest

USUAL_WINDOW = 1000
_MOST_REFITTED = 100
_PORTFOLIO = "(portfolio)"


def usual_walk(periods: int, per_year: int) -> tuple[int, int]:
    """The window, which leaves at least half of a history to test on, and a half-yearly refit."""
    return max(min(USUAL_WINDOW, periods // 2), MIN_PERIODS), max(per_year // 2, 1)


def is_collapsed(analysis: Analysis) -> bool:
    """Whether the record is of the portfolio as one series. The paper's fit of hundreds takes seconds each time."""
    return analysis.fit.volatility != "adaptive" and len(analysis.model.assets) > _MOST_REFITTED


def model_record(analysis: Analysis, weights: pd.Series, progress: Progress | None = None) -> Backtest | None:
    """The backtest that the dashboard opens with, for the chosen model. None if the history is too short for one."""
    returns, settings = analysis.history.returns, analysis.workspace.settings
    window, refit = usual_walk(len(returns), analysis.per_year)
    if len(returns) <= window:
        return None
    weights = analysis.exposed(weights)
    if is_collapsed(analysis):
        own = returns.to_numpy() @ column_weights(returns, weights)
        returns = returns.iloc[:, :1].assign(**{_PORTFOLIO: own})
        weights = pd.Series({_PORTFOLIO: 1.0})
    return backtest(
        returns,
        settings.benchmark,
        window,
        refit,
        settings.volatility,
        weights=weights,
        alpha=settings.alpha,
        theta=settings.theta,
        progress=progress,
        **analysis.levels,
    )
