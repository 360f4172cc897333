"""Out-of-sample forecasts of CoVaR and CoCVaR, set against what happened."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from nts_core.common import ETA, ZETA, Array, Progress
from nts_core.display import Plottable
from nts_core.errors import NTSError
from nts_core.model.checks import check_progress, checked_returns
from nts_core.model.estimators.ewma import ewma_filter
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights
from nts_core.validation.coverage_tests import breach_tests, verdict
from nts_core.validation.forecasts import Forecaster
from nts_core.validation.walk_forward import check_room

SCORE_DECAY = 0.97
_FORECASTING = 0.9  # its share of the work; the tests are the rest


@dataclass(frozen=True, eq=False)
class Backtest(Plottable):
    """A breach is a period with the benchmark in distress and the portfolio's loss beyond CoVaR.

    Attributes
    ----------
    forecasts
        A row a period: benchmark_var, covar and cocvar as forecast from the periods before it, then
        benchmark_return, portfolio_return, distress and breach. All are log returns over the horizon that starts
        with that period.
    breaches, expected_breaches
        The breaches counted, and those that a right model would have on average.
    loss_ratio
        Realised loss over forecast CoCVaR on the breaches. It should be near 1, and is NaN without a breach.
    tests
        For benchmark_var, covar and covar_given_distress: trials, breaches, expected, coverage_p and independence_p.
    verdict
        What the tests say, in a sentence or two.
    notes
        Warnings about the data or the fits.
    score
        CoVaR's mean quantile loss, in units of the portfolio's trailing volatility. Lower is better. It is taken in
        the periods that filtered historical simulation calls distress, so all models are judged on the same ones.
    scored
        The number of those periods.
    horizon
        The periods that each row spans.
    scores
        The quantile loss in each of the scored periods.
    """

    forecasts: pd.DataFrame
    breaches: int
    expected_breaches: float
    loss_ratio: float
    tests: pd.DataFrame
    verdict: str
    notes: tuple[str, ...]
    score: float = math.nan
    scored: int = 0
    horizon: int = 1
    scores: pd.Series | None = None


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
    horizon: int = 1,
) -> Backtest:
    """Forecast each period from those before it, and test the forecasts against what happened.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The benchmark's column.
    window
        The periods in each fit. Testing starts after the first window.
    refit
        The periods between fits. Volatility, and the adaptive model's correlations, move every period.
    volatility
        The estimator: "adaptive", "ewma", "garch", or None for the paper's model.
    weights
        Fractions by ticker that sum to 1, held constant. None is equal weights.
    method
        "nts"; or a rival on the same estimator's volatility: "gaussian", "historical", or "fhs" for filtered
        historical simulation, which reads its quantiles between the outcomes on record.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    alpha, theta
        Fix either tail parameter instead of estimating it.
    progress
        Called with the share of the work done. Raising from it cancels the work.
    horizon
        The periods that each forecast spans. There is still a row for each starting period, so the rows overlap,
        and the tests allow for that.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.loc["2015":"2022"])
    >>> result = nts.backtest(returns, "SP500", volatility="adaptive")
    >>> len(result.forecasts) == len(returns) - 1000, round(result.expected_breaches, 1)
    (True, 2.5)
    """
    forecaster = Forecaster(volatility, method, eta, zeta, alpha, theta, horizon)
    frame = checked_returns(returns, benchmark)
    return _backtests(forecaster, frame, column_weights(frame, weights)[None], window, refit, progress)[0]


def backtest_portfolios(
    returns: pd.DataFrame,
    benchmark: str,
    portfolios: Mapping[str, Weights],
    window: int = 1000,
    refit: int = 126,
    volatility: str | None = "adaptive",
    *,
    method: str = "nts",
    eta: float = ETA,
    zeta: float = ZETA,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
    horizon: int = 1,
) -> dict[str, Backtest]:
    """Backtest many portfolios on shared fits. Each result is what ``backtest`` gives for that portfolio alone.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The benchmark's column.
    portfolios
        Weights by the portfolio's name: fractions by ticker that sum to 1, or None for equal weights.
    window, refit
        The periods in each fit, and between fits.
    volatility
        The estimator: "adaptive", "ewma", "garch", or None for the paper's model.
    method
        "nts", "gaussian", "historical" or "fhs", as in ``backtest``.
    eta, zeta
        The chance of a loss beyond CoVaR given distress, and the chance of distress. From 0.001 to 0.5.
    alpha, theta
        Fix either tail parameter instead of estimating it.
    progress
        Called with the share of the work done. Raising from it cancels the work.
    horizon
        The periods that each forecast spans.

    Returns
    -------
    dict
        A ``Backtest`` by each portfolio's name.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.loc["2015":"2022"])
    >>> books = {"equal": None, "hedged": {"AAPL": 1, "SP500": -1, nts.CASH: 1}}
    >>> list(nts.backtest_portfolios(returns, "SP500", books))
    ['equal', 'hedged']
    """
    forecaster = Forecaster(volatility, method, eta, zeta, alpha, theta, horizon)
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise NTSError('portfolios must be a dict of at least one portfolio by name, such as {"mine": weights}.')
    frame, weights = checked_returns(returns, benchmark), []
    for name, held in portfolios.items():
        try:
            weights.append(column_weights(frame, held))
        except NTSError as error:
            raise NTSError(f"In the portfolio {name}: {error}") from None
    return dict(zip(portfolios, _backtests(forecaster, frame, np.array(weights), window, refit, progress), strict=True))


def _backtests(
    forecaster: Forecaster, frame: pd.DataFrame, weights: Array, window: int, refit: int, progress: Progress | None
) -> list[Backtest]:
    horizon, eta, zeta = forecaster.horizon, forecaster.eta, forecaster.zeta
    check_room(frame, window, horizon)
    known = frame.iloc[:-horizon]  # a forecast made later than this has no outcome yet
    check_progress(progress)
    report = progress or (lambda _: None)
    found = forecaster.roll(known, weights, window, refit, lambda share: report(_FORECASTING * share))
    values = frame.to_numpy()
    held, dates = values @ weights.T, frame.index[window : len(known) + 1]
    market, outcomes = (sliding_window_view(r[window:], horizon, axis=0).sum(axis=-1) for r in (values[:, 0], held))
    distress = market <= -found.benchmark_var

    referee = Forecaster("ewma", "fhs", eta, zeta, horizon=horizon)
    judged = market <= -referee.roll(known.iloc[:, :2], np.eye(1, 2), window, refit).benchmark_var
    trailing = ewma_filter(held[:window], SCORE_DECAY).forecasts(held[: len(known)])[window:] * math.sqrt(horizon)
    scores = _scores(outcomes[judged], found.covar[judged], trailing[judged], eta)

    results = []
    for outcome, covar, cocvar, losses in zip(outcomes.T, found.covar.T, found.cocvar.T, scores.T, strict=True):
        breach = distress & (outcome < -covar)
        forecast = {"benchmark_var": found.benchmark_var, "covar": covar, "cocvar": cocvar}
        happened = {"benchmark_return": market, "portfolio_return": outcome, "distress": distress, "breach": breach}
        table = pd.DataFrame(forecast | happened, dates)
        tests, due = breach_tests(table, eta, zeta, horizon), len(table) * eta * zeta
        ratio = float(-outcome[breach].sum() / foreseen) if (foreseen := cocvar[breach].sum()) else math.nan
        words = verdict(tests, horizon)
        score = float(losses.sum() / (len(losses) or np.nan))
        scoring = score, len(losses), horizon, pd.Series(losses, dates[judged])
        results.append(Backtest(table, int(breach.sum()), due, ratio, tests, words, found.notes, *scoring))
        report(1 - (1 - _FORECASTING) * (1 - len(results) / len(weights)))
    return results


def _scores(outcomes: Array, covar: Array, volatility: Array, eta: float) -> Array:
    """Each period's quantile loss, whose mean the true quantile minimises."""
    excess = -outcomes - covar
    return ((excess > 0) - eta) * excess / np.where(volatility > 0, volatility, np.nan)
