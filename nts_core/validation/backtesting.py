"""Out-of-sample forecasts of CoVaR and CoCVaR, set against what happened."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_choice
from nts_core.model.checks import checked_returns
from nts_core.model.fitting import estimate
from nts_core.model.market import Loadings
from nts_core.model.volatility import VOLATILITY_MODELS, fit_filter
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights, empirical_tail
from nts_core.risk.integral import check_levels, integral_for
from nts_core.validation.coverage import breach_tests, verdict
from nts_core.validation.walk import walk_forward

METHODS = ("nts", "gaussian", "historical")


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
    check_choice("method", method, METHODS)
    check_choice("volatility", volatility, VOLATILITY_MODELS)
    check_levels(eta, zeta)
    frame = checked_returns(returns, benchmark)
    w, rows = column_weights(frame, weights), []
    notes: list[str] = []
    for past, ahead in walk_forward(frame, window, refit, progress):
        if volatility is None:
            rows += [_forecaster(past, method, eta, zeta, alpha, theta)(w)] * len(ahead)
            continue
        fitted = fit_filter(past, volatility)
        notes += fitted.notes
        scales = fitted.forecasts(np.vstack([past, ahead]))
        forecast = _forecaster(past / scales[:window], method, eta, zeta, alpha, theta)
        for scale in scales[window:-1]:
            var, covar, cocvar = forecast(w * scale)
            rows.append((var * scale[0], covar, cocvar))

    tested = frame.iloc[window:]
    table = pd.DataFrame(rows, tested.index, ["benchmark_var", "covar", "cocvar"])
    table["benchmark_return"], table["portfolio_return"] = tested[benchmark], tested.to_numpy() @ w
    table["distress"] = table["benchmark_return"] <= -table["benchmark_var"]
    table["breach"] = table["distress"] & (table["portfolio_return"] < -table["covar"])
    hits, tests = table[table["breach"]], breach_tests(table, eta, zeta)
    ratio = float(-hits["portfolio_return"].sum() / hits["cocvar"].sum()) if len(hits) else math.nan
    return Backtest(
        table, len(hits), len(table) * eta * zeta, ratio, tests, verdict(tests), tuple(dict.fromkeys(notes))
    )


def _forecaster(
    past: pd.DataFrame, method: str, eta: float, zeta: float, alpha: float | None, theta: float | None
) -> Callable[[Array], tuple[float, float, float]]:
    """A function from weights on the columns to (the benchmark's VaR, CoVaR, CoCVaR)."""
    values = past.to_numpy()
    if method == "historical":
        return lambda w: empirical_tail(values[:, 0], values @ w, eta, zeta)
    mean, sd = values.mean(axis=0), float(values[:, 0].std(ddof=1))
    if method == "gaussian":
        covariance = np.cov(values.T)
        link = covariance[0] / sd
        integral, loadings = (
            integral_for(None, eta, zeta),
            Loadings(mean, 0 * mean, link, covariance - np.outer(link, link)),
        )
    else:
        model = estimate(past, alpha, theta).model
        integral, loadings = integral_for(model.benchmark_law, eta, zeta), model.series_loadings
    var = -float(mean[0] + sd * (integral.distress - integral.beta))
    return lambda w: (var, *integral(loadings.reduce(w)[0])[:2])
