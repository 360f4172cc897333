"""The adaptive model: coherent betas, specific volatility on its own, and the benchmark's tails under a prior."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.model.checks import days_per_period
from nts_core.model.correlation import shock_correlation
from nts_core.model.estimators.base import Estimate, Estimator, Steps, check_fixed_tails, standardise
from nts_core.model.estimators.notes import correlation_notes, skew_notes, tail_notes
from nts_core.model.estimators.single_index import Path, SingleIndexFilter
from nts_core.model.exposure import quadratic_form
from nts_core.model.likelihood import TailPrior, most_probable_tails, prior_for
from nts_core.model.market import NTSModel
from nts_core.model.multi_period import Runs

ALPHA = 1.0
COUPLING = 0.25
"""Its mean over four markets. Fitting it would pool the series, and let one that is not held change the risk."""
SHRINKAGE_PERIODS = 20
"""Specific correlations are shrunk by the square of this over the window's periods, however many series there are."""
_LEAST_SPECIFIC = 1e-10  # a series with less of its variance to itself is a multiple of the benchmark


class Adaptive(Estimator):
    name, main = "Adaptive", True

    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> SingleIndexFilter:
        return SingleIndexFilter(len(frame), _speed(frame))

    def tail_prior(self, frame: pd.DataFrame) -> TailPrior:
        return prior_for(days_per_period(frame))

    def estimate(
        self,
        frame: pd.DataFrame,
        alpha: float | None = None,
        theta: float | None = None,
        progress: Progress | None = None,
    ) -> Estimate:
        check_fixed_tails(alpha, theta)
        found = _AdaptiveEstimate(frame, self.volatility_filter(frame), self.tail_prior(frame), alpha, theta)
        if progress:
            progress(1.0)
        return found


def _speed(frame: pd.DataFrame) -> float:
    """Memory in calendar time would leave too few long periods to average, so it grows as their root."""
    return math.sqrt(days_per_period(frame))


def decay_for(daily: Array | float, frame: pd.DataFrame) -> Array:
    """A daily decay for the frame's periods."""
    return np.power(daily, _speed(frame))


class _AdaptiveEstimate(Estimate):
    """The tails, the scales and the specific correlations are held until the next fit. The filter moves on."""

    def __init__(
        self, frame: pd.DataFrame, fitted: SingleIndexFilter, prior: TailPrior, alpha: float | None, theta: float | None
    ) -> None:
        self._frame = frame
        self._filter = fitted
        self._fixed = alpha, theta
        returns = frame.to_numpy()
        market = returns[:, 0].copy()
        path = fitted.follow(returns)
        self._state = path.state

        # The benchmark's column holds its own shocks, and each other column the series' specific ones.
        has_specific = _mean_square(path.specific_returns) > _LEAST_SPECIFIC * _mean_square(returns)
        shocks = np.zeros_like(path.specific_returns)
        np.divide(path.specific_returns, path.specific_volatility[:-1], out=shocks, where=has_specific)
        shocks[:, 0] = market / path.market_volatility[:-1]
        _, scales, self._shocks = standardise(shocks)
        self._market_scale = scales[0]
        self._specific_scales = scales * has_specific
        systematic, specific = self._loadings(path, slice(-1, None))
        self._today = systematic[-1].copy(), specific[-1].copy()

        sample = self._shocks.T @ self._shocks / (len(frame) - 1)
        self._specific_correlation = (1 - (SHRINKAGE_PERIODS / len(frame)) ** 2) * sample
        np.fill_diagonal(self._specific_correlation, 1.0)

        # Unchanged prices would pile up at one point, where a likelihood can grow without limit.
        self._tails = most_probable_tails(self._shocks[market != 0, 0], prior, alpha or ALPHA, theta)
        self._runs = Runs(market, path.market_volatility[:-1], days_per_period(frame), theta)

    @cached_property
    def model(self) -> NTSModel:  # type: ignore[override]
        return self._model(*self._today)

    @cached_property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        frame, tails = self._frame, self._tails
        skew = tails.beta * math.sqrt(tails.law.subordinator.variance)
        return (
            *tail_notes(tails, *self._fixed, len(frame)),
            *skew_notes(frame.columns[:1], np.array([skew])),
            *correlation_notes(frame, self._correlation(*self._today, unshrunk=True), 0.0),
        )

    @property
    def residuals(self) -> pd.DataFrame:
        """Each period's shocks, mixed by today's betas and volatilities."""
        systematic, specific = self._today
        returns = np.outer(self._shocks[:, 0], systematic) + self._shocks * specific
        return pd.DataFrame(standardise(returns)[2], self._frame.index, self._frame.columns)

    @property
    def beta_unadjusted(self) -> Array:  # type: ignore[override]
        return self.model.beta.to_numpy()

    def _loadings(self, path: Path, steps: slice = slice(None)) -> tuple[Array, Array]:
        """By step and series: the volatility that comes from the benchmark, with beta's sign, and the specific one."""
        market_volatility = self._market_scale * path.market_volatility[steps, None]
        return path.beta[steps] * market_volatility, path.specific_volatility[steps] * self._specific_scales

    def _correlation(self, systematic: Array, specific: Array, unshrunk: bool = False) -> Array:
        sigma = np.hypot(systematic, specific)
        matrix = self._specific_correlation * np.outer(specific / sigma, specific / sigma)
        if unshrunk:
            matrix /= 1 - (SHRINKAGE_PERIODS / len(self._frame)) ** 2
        return matrix + np.outer(systematic / sigma, systematic / sigma)

    def _model(self, systematic: Array, specific: Array) -> NTSModel:
        names, distribution = self._frame.columns, self._tails.law
        sigma = np.hypot(systematic, specific)
        skew = distribution.beta * systematic / sigma  # it comes from the market, so rho is always valid
        rho = shock_correlation(self._correlation(systematic, specific), skew, distribution.subordinator.variance)
        return NTSModel(
            distribution.alpha,
            distribution.theta,
            mu=pd.Series(0.0, names),
            sigma=pd.Series(sigma, names),
            beta=pd.Series(skew, names),
            rho=pd.DataFrame(rho, names, names),
            benchmark=names[0],
            coupling=COUPLING,
            means=pd.Series(self._frame.to_numpy().mean(axis=0), names),
            runs=self._runs,
        )

    def after(self, later: Array) -> NTSModel:
        systematic, specific = self._loadings(self._filter.follow(later, self._state))
        return self._model(systematic[-1], specific[-1])

    def step(self, later: Array, weights: Array, horizon: int = 1) -> Steps:
        systematic, specific = self._loadings(self._filter.follow(later, self._state))
        distribution = self._runs.over(horizon).law(self._tails.law)
        market = systematic @ weights.T
        variance = quadratic_form(self._specific_correlation, specific[:, None] * weights)
        parts = [0 * market, distribution.beta * market, distribution.gamma * market, np.sqrt(variance.clip(0))]
        return Steps(distribution, COUPLING, math.sqrt(horizon) * np.stack(parts, axis=-1))


def _mean_square(values: Array) -> Array:
    return np.einsum("tj,tj->j", values, values) / len(values)
