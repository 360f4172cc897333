"""Other markets that could have produced the same returns, and a portfolio's risk in each.

A draw joins a law of the benchmark, from its likelihood, to a reweighting of the days, which moves each holding's link
to the benchmark and its specific risk. A portfolio is four numbers, so it needs no refit and no correlation matrix.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri

from nts_core.common import Array, Progress
from nts_core.model.estimators import estimator_for
from nts_core.model.estimators.adaptive import decay_for
from nts_core.model.estimators.ewma import ewma_filter
from nts_core.model.exposure import Exposure
from nts_core.model.fitting import Fit
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.integral import TailIntegral
from nts_core.validation.posterior import Law, posterior, stratified

_RIVAL_DECAYS = np.array([0.85, 0.97])
_VOLATILITY_PRIOR = 0.5  # the standard deviation of each correction's coefficient
_SKEW_ERROR = 2.8  # that of a fitted skew, beta sqrt(v), in standard errors of the mean; measured by simulation
_COUPLING_PRIOR = (0.5, 1.0)  # a beta distribution whose median is the adaptive model's coupling, which is not fitted
_LEAST_VOLATILITY_ERROR = 0.15  # in logs: what no rival filter can reveal; set by simulation
_RECENT_DECAY, _RECENT_SHARE = 0.97, 0.95
"""How a model of the next period leans on the latest ones: their daily decay, and their share of the weight."""


class Outcomes(NamedTuple):
    """A portfolio's measures by draw, and its marginal contributions by draw and holding."""

    covar: Array
    cocvar: Array
    mct_covar: Array
    mct_cocvar: Array


@dataclass(frozen=True, eq=False)
class Draws:
    """What all portfolios share. Tables have a row a draw; those by series end in a column of zeros, for cash."""

    laws: list[Law]
    volatility: Array
    """Each draw's volatility of the next period, over the model's."""
    days: Array
    """The weight of each period in each draw. Rows sum to 1."""
    market: Array
    """The benchmark's standardised returns."""
    specific: Array
    """By period and series, what the benchmark leaves of the return, at the model's volatility."""
    mean_shifts: Array
    eta: float
    zeta: float
    couplings: Array
    """Each draw's share of specific risk that runs on the subordinator."""

    @cached_property
    def _integrals(self) -> dict[int, TailIntegral]:
        return {}

    @cached_property
    def _market_variance(self) -> Array:
        return (self.days @ self.market**2)[:, None]

    @cached_property
    def _link_shifts(self) -> Array:
        return (self.days * self.market) @ self.specific / self._market_variance

    def outcomes(self, model: NTSModel, weights: Weights, progress: Progress | None = None) -> Outcomes:
        """``model`` is the fit's own, or that against the benchmark."""
        names, w = model.resolve(weights)
        at, own, fitted = model.names.get_indexer(names), model.loadings(names), model.benchmark_law
        v = model.subordinator.variance
        columns = [(law.mean, law.spread, law.shape.beta, law.shape.subordinator.variance) for law in self.laws]
        mean, spread, beta, clock_variance = np.transpose(columns)[..., None]
        gamma, scale = np.sqrt(1 - clock_variance * beta**2), self.volatility[:, None]

        # A holding is a multiple of the benchmark, its link, plus a skew and a shock of its own.
        link = v * fitted.beta * own.b + fitted.gamma * own.c
        own_skew = (own.b - link * fitted.beta) / fitted.gamma**2 * np.sqrt(np.minimum(v / clock_variance, 1))
        # A skew is the gap between the mean and the ordinary day, so it errs with the mean.
        own_skew = own_skew + self.mean_shifts[:, at] * np.sqrt(1 + _SKEW_ERROR**2 / clock_variance)
        m = own.m + scale * (link * mean + self.mean_shifts[:, at])
        link = spread * (link + self._link_shifts[:, at])
        b = scale * (link * beta + own_skew * gamma**2)
        c = scale * gamma * (link - own_skew * clock_variance * beta)

        exposure, ds = own.reduce(w)
        ratio, log_slope = self._specific_ratio(at, w)
        # The part of specific risk that runs on the clock was as high or as low as the benchmark's was.
        coupling = self.couplings[:, None]
        factor = scale * ratio / np.sqrt(coupling * self._market_variance / spread**2 + 1 - coupling)
        ds = factor * (ds + exposure.s * log_slope)

        tails = []
        for draw, numbers in enumerate(np.column_stack([m @ w, b @ w, c @ w, factor * exposure.s]).tolist()):
            tails.append(self._integral(draw)(Exposure(*numbers)))
            if progress:
                progress((draw + 1) / len(self.laws))
        covar, cocvar, covar_slope, cocvar_slope, _ = map(np.array, zip(*tails, strict=True))
        parts = [np.einsum("dk,kdj->dj", slope, [b, c, ds]) - m for slope in (covar_slope, cocvar_slope)]
        return Outcomes(covar, cocvar, *parts)

    def _specific_ratio(self, at: np.ndarray, w: Array) -> tuple[Array, Array]:
        """A portfolio's specific volatility in each draw over that in the window, and the gradient of its log."""
        left, shifts = self.specific[:, at], self._link_shifts[:, at]
        series = left @ w
        if series @ series <= 1e-24 * len(series):
            return np.ones((len(self.laws), 1)), np.zeros_like(shifts)
        in_window = series @ left / len(series)
        in_draws = (self.days * series) @ left - self._market_variance * shifts * (shifts @ w)[:, None]
        variance = np.maximum(in_draws @ w, 1e-12 * in_window @ w)[:, None]
        return np.sqrt(variance / (in_window @ w)), in_draws / variance - in_window / (in_window @ w)

    def _integral(self, draw: int) -> TailIntegral:
        if draw not in self._integrals:
            self._integrals[draw] = TailIntegral(self.laws[draw].shape, self.couplings[draw], self.eta, self.zeta)
        return self._integrals[draw]


class Sampler:
    """The source of draws around one fit. ``frame`` holds the returns it was fitted to, the benchmark first."""

    def __init__(self, frame: pd.DataFrame, fitted: Fit, block: int, alpha: float | None, theta: float | None) -> None:
        u, model = fitted.residuals.to_numpy(), fitted.model
        self._coupling, self._market = model.coupling, u[:, 0]
        left = u - np.outer(self._market, self._market @ u / (self._market @ self._market))
        self._specific = np.pad(left * model.sigma.to_numpy(), ((0, 0), (0, 1)))
        self._recent, self._today, x = None, (0.0, 0.0), self._market
        if follower := estimator_for(fitted.volatility).volatility_filter(frame.iloc[:, :1]):
            market = frame.iloc[:, :1].to_numpy()
            rivals = [ewma_filter(market, decay) for decay in decay_for(_RIVAL_DECAYS, frame)]
            x, self._today = _volatility_error(x, np.hstack([each.forecasts(market) for each in (follower, *rivals)]))
            fading = decay_for(_RECENT_DECAY, frame) ** np.arange(len(x))
            self._recent = fading / fading.sum()
        # Stale prices would pile up at one point, and pass for a very heavy tail.
        self._posterior = posterior(x[frame.iloc[:, 0].to_numpy() != 0], block, alpha, theta)

    def draw(self, days: Array, rng: np.random.Generator, eta: float, zeta: float) -> Draws:
        """A draw for each row of ``days``, which says how often, or how much, each period counts."""
        count, days = len(days), days / days.sum(axis=1, keepdims=True)
        laws, mean_shifts = self._posterior.draw(count, rng), days @ self._specific
        volatility = np.exp(self._today[0] + self._today[1] * ndtri(stratified(count, rng)))
        if self._recent is not None:  # any stretch of the window might have been the latest
            stretches = np.array([np.roll(self._recent, start) for start in rng.integers(days.shape[1], size=count)])
            days = (1 - _RECENT_SHARE) * days + _RECENT_SHARE * stretches
        couplings = np.ones(count) if self._coupling == 1 else betaincinv(*_COUPLING_PRIOR, stratified(count, rng))
        return Draws(laws, volatility, days, self._market, self._specific, mean_shifts, eta, zeta, couplings)


def block_weights(periods: int, block: int, count: int, rng: np.random.Generator) -> Array:
    """The Bayesian bootstrap of blocks: every period stays in, with a random weight that its block shares."""
    weights = rng.standard_exponential((count, math.ceil(periods / block) + 1))
    blocks = (np.arange(periods) + rng.integers(block, size=(count, 1))) // block
    return np.take_along_axis(weights, blocks, axis=1)


def _volatility_error(x: Array, forecasts: Array) -> tuple[Array, tuple[float, float]]:
    """How far the next period's volatility may be off, judged by how well the filter has done in the window.

    The size of the standardised returns ``x`` is regressed on the log ``forecasts`` of the filter and its rivals, under
    Student's t. A perfect filter leaves nothing to explain. Returns ``x`` without what was explained, and the mean and
    standard deviation of the log correction for the next period.
    """
    freedom = 4.0
    logs = np.log(forecasts)
    features = np.column_stack([np.ones(len(logs)), logs - logs[:-1].mean(axis=0)])
    past, prior = features[:-1], np.diag([0.0, *[_VOLATILITY_PRIOR**-2] * logs.shape[1]])
    information = 2 * freedom / (freedom + 3) * past.T @ past + prior
    coefficients = np.zeros(features.shape[1])
    for _ in range(12):
        squares = (x * np.exp(-past @ coefficients)) ** 2
        scores = (freedom + 1) * squares / (freedom + squares) - 1
        coefficients += np.linalg.solve(information, scores @ past - prior @ coefficients)
    corrections, today = features[:, 1:] @ coefficients[1:], features[-1, 1:]
    spread = math.sqrt(today @ np.linalg.inv(information)[1:, 1:] @ today)
    return x * np.exp(-corrections[:-1]), (float(corrections[-1]), math.hypot(spread, _LEAST_VOLATILITY_ERROR))
