"""Does optimising help? Least-CoCVaR weights against plainer rules, out of sample."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_number
from nts_core.model.checks import checked_returns
from nts_core.model.estimators import estimator_for
from nts_core.model.weights import Weights
from nts_core.portfolio.feasible_set import FeasibleSet
from nts_core.portfolio.solver import Solver
from nts_core.risk.historical import column_weights
from nts_core.validation.walk import walk_forward

STRATEGIES = ("Least CoCVaR", "Minimum variance", "Equal weights", "Current weights")
_SURVIVORS = (
    "These assets were chosen knowing that they survived, which flatters every strategy's growth and may flatter "
    "some more than others (survivorship bias)."
)


@dataclass(frozen=True, eq=False)
class StrategyComparison:
    """``growth`` is the value of 1 invested, after costs.

    ``table`` has a row a strategy: annual_growth, volatility (annualised), max_drawdown, turnover (bought a year)
    and distress_loss, the mean loss on the benchmark's worst share ``zeta`` of the tested periods.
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
) -> StrategyComparison:
    """Rebalance to each rule at every refit, paying ``cost`` per unit traded, and let the weights drift between.

    The optimised rules are long only and fully invested. The first purchase is free for all.
    """
    check_number("The trading cost", cost, 0, 0.1)
    frame = checked_returns(returns, benchmark)
    fixed = [column_weights(frame, None), column_weights(frame, weights)]
    value, traded, paths, drifted = np.ones(len(STRATEGIES)), np.zeros(len(STRATEGIES)), [], None
    for past, ahead in walk_forward(frame, window, refit, progress):
        feasible = FeasibleSet(estimator_for(volatility).estimate(past).model)
        optimised = [np.r_[0, Solver(feasible, measure, eta, zeta).solve().w] for measure in ("cocvar", "volatility")]
        targets = np.array([*optimised, *fixed])
        if drifted is not None:
            change = np.abs(targets - drifted).sum(axis=1)
            value, traded = value * (1 - cost * change), traded + change / 2
        prices = np.exp(ahead.to_numpy().cumsum(axis=0))
        held = 1 + (prices - 1) @ targets.T  # whatever is not in a column is cash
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
    return StrategyComparison(growth, table, (_SURVIVORS,))
