"""Does optimising help? Least-CoCVaR weights against plainer rules, out of sample."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_number
from nts_core.errors import NTSError
from nts_core.model.checks import check_notes, checked_returns, dates_of, days_per_period, frequency_of
from nts_core.model.estimators import estimator_for
from nts_core.model.weights import Weights
from nts_core.optimisation.optimiser import least_risk
from nts_core.risk.historical import column_weights
from nts_core.validation.walk_forward import walk_forward

STRATEGIES = ("Least CoCVaR", "Minimum variance", "Equal weights", "Current weights")
_SURVIVORS = (
    "These assets were chosen knowing that they survived, which flatters every strategy's growth and may flatter "
    "some more than others (survivorship bias)."
)


@dataclass(frozen=True, eq=False)
class StrategyComparison:
    """How each rule for choosing weights fared out of sample.

    Attributes
    ----------
    growth
        The value of 1 invested, after costs, a column a strategy.
    table
        A row a strategy, in fractions: annual_growth, volatility (annualised), max_drawdown, turnover (bought a
        year) and distress_loss, the mean loss in the benchmark's worst share ``zeta`` of the tested periods.
    notes
        What to bear in mind.
    """

    growth: pd.DataFrame
    table: pd.DataFrame
    notes: tuple[str, ...]


def compare_strategies(
    returns: pd.DataFrame,
    benchmark: str,
    window: int = 1000,
    refit: int = 126,
    volatility: str | None = None,
    *,
    weights: Weights = None,
    cost: float = 0.001,
    eta: float = ETA,
    zeta: float = ZETA,
    periods_per_year: float = 252,
    progress: Progress | None = None,
    alpha: float | None = None,
    theta: float | None = None,
) -> StrategyComparison:
    """Rebalance to each rule at every refit, and let the weights drift between.

    The optimised rules are long only and fully invested. The first purchase is free for all.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The benchmark's column.
    window, refit
        The periods in each fit, and between fits.
    volatility
        The estimator: "adaptive", "ewma", "garch", or None for the paper's model.
    weights
        The rule "Current weights": fractions by ticker that sum to 1. None is equal weights.
    cost
        Paid on each unit bought or sold: 0.001 is 10 basis points.
    eta, zeta
        The chance of a loss beyond CoVaR given distress, and the chance of distress. From 0.001 to 0.5.
    periods_per_year
        For annualising: 252 for daily returns, 52 for weekly, 12 for monthly.
    progress
        Called with the share of the work done. Raising from it cancels the work.
    alpha, theta
        Fix either tail parameter instead of estimating it.

    Returns
    -------
    StrategyComparison
    """
    check_number("The trading cost", cost, 0, 0.1)
    check_number("periods_per_year", periods_per_year, 0.01)
    frame, estimator = checked_returns(returns, benchmark), estimator_for(volatility)
    notes = [_SURVIVORS, *check_notes(frame)]
    if dates_of(frame.index) is not None and not 0.5 < periods_per_year * days_per_period(frame) / 252 < 2:
        notes.append(
            f"The returns are {frequency_of(frame)}, but were annualised at {periods_per_year:g} periods a year. "
            "Set periods_per_year to match."
        )
    fixed = [column_weights(frame, None), column_weights(frame, weights)]
    value, traded, paths, drifted = np.ones(len(STRATEGIES)), np.zeros(len(STRATEGIES)), [], None
    for past, ahead in walk_forward(frame, window, refit, progress):
        estimate = estimator.estimate(past, alpha, theta)
        notes += estimate.warnings
        optimised = [np.r_[0, least_risk(estimate.model, measure, eta, zeta)] for measure in ("cocvar", "volatility")]
        targets = np.array([*optimised, *fixed])
        if drifted is not None:
            change = np.abs(targets - drifted).sum(axis=1)
            value, traded = value * (1 - cost * change), traded + change / 2
        prices = np.exp(ahead.to_numpy().cumsum(axis=0))
        held = 1 + (prices - 1) @ targets.T  # whatever is not in a column is cash
        if (ruined := (held <= 0).any(axis=1)).any():
            raise NTSError(
                f"Held without trading, these weights lose everything by {str(ahead.index[ruined][0])[:10]}. "
                "Rebalance more often, or reduce the short positions."
            )
        paths.append(value * held)
        value, drifted = paths[-1][-1], targets * prices[-1] / held[-1][:, None]

    growth = pd.DataFrame(np.vstack([np.ones(len(STRATEGIES)), *paths]), frame.index[window - 1 :], list(STRATEGIES))
    simple, market = growth.pct_change().iloc[1:], frame[benchmark].iloc[window:].to_numpy()
    years = len(simple) / periods_per_year
    table = pd.DataFrame(
        {
            "annual_growth": growth.iloc[-1] ** (1 / years) - 1,
            "volatility": simple.std() * math.sqrt(periods_per_year),
            "max_drawdown": (1 - growth / growth.cummax()).max(),
            "turnover": traded / years,
            "distress_loss": -simple[market <= np.quantile(market, zeta)].mean(),
        }
    )
    return StrategyComparison(growth, table, tuple(dict.fromkeys(notes)))
