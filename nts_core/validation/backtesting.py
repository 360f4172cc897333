"""Out-of-sample forecasts of CoVaR and CoCVaR, set against what happened."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress
from nts_core.errors import NTSError
from nts_core.model.checks import checked_returns
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights
from nts_core.validation.coverage import breach_tests, verdict
from nts_core.validation.forecasts import Forecaster


@dataclass(frozen=True, eq=False)
class Backtest:
    """A breach is a period with the benchmark in distress and the portfolio's loss beyond CoVaR.

    ``forecasts`` has a row a period: benchmark_var, covar and cocvar as forecast from the periods before it, then
    benchmark_return, portfolio_return, distress and breach. ``tests`` holds the coverage and independence tests.
    ``loss_ratio`` is realised loss over forecast CoCVaR on the breaches, and should be near 1.
    """

    forecasts: pd.DataFrame
    breaches: int
    expected_breaches: float
    loss_ratio: float
    tests: pd.DataFrame
    verdict: str
    notes: tuple[str, ...]


def backtest(
    returns: pd.DataFrame,
    benchmark: str,
    window: int = 1000,
    refit: int = 126,
    volatility: str | None = "ewma",
    *,
    weights: Weights = None,
    method: str = "nts",
    eta: float = ETA,
    zeta: float = ZETA,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Refit on the last ``window`` periods every ``refit`` periods, and forecast each period in between.

    Volatility is updated every period; ``volatility=None`` is the paper's model. ``method`` is "nts", "gaussian" or
    "historical". The weights are held constant.
    """
    frame = checked_returns(returns, benchmark)
    w = column_weights(frame, weights)
    if len(frame) <= window:
        raise NTSError("Too few days")
    found = Forecaster(volatility, method, eta, zeta, alpha, theta).roll(frame, w[None], window, refit, progress)
    tested, notes = frame.iloc[window:], found.notes
    rows = np.column_stack([found.benchmark_var, found.covar, found.cocvar])[:-1]
    table = pd.DataFrame(rows, tested.index, ["benchmark_var", "covar", "cocvar"])
    table["benchmark_return"], table["portfolio_return"] = tested[benchmark], tested.to_numpy() @ w
    table["distress"] = table["benchmark_return"] <= -table["benchmark_var"]
    table["breach"] = table["distress"] & (table["portfolio_return"] < -table["covar"])
    hits, tests = table[table["breach"]], breach_tests(table, eta, zeta)
    ratio = float(-hits["portfolio_return"].sum() / hits["cocvar"].sum()) if len(hits) else math.nan
    return Backtest(
        table, len(hits), len(table) * eta * zeta, ratio, tests, verdict(tests), tuple(dict.fromkeys(notes))
    )
