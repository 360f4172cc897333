"""The adaptive model: volatility on three time scales, a moving link to the benchmark, and tails by likelihood."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.model import correlation
from nts_core.model.checks import days_per_period
from nts_core.model.curve_fit import Tails
from nts_core.model.estimators.base import Estimate, Estimator, Steps, check_fixed_tails, standardise
from nts_core.model.estimators.notes import correlation_notes, skew_notes, tail_notes
from nts_core.model.exposure import quadratic_form
from nts_core.model.likelihood import likeliest_coupling, likeliest_tails
from nts_core.model.market import NTSModel
from nts_core.model.multi_period import Runs
from nts_core.model.volatility import BlendedFilter, VolatilityFilter

# The three time scales of volatility: each one's daily decay, its share, and how much more a fall counts in it.
DECAYS, BLEND, FALL_BIAS = np.array([0.85, 0.96, 0.995]), np.array([0.35, 0.35, 0.30]), np.array([0.5, 0.0, 0.0])
NEWS_CAP = 4.0
"""A stock's own news, such as its earnings, is over in a day. It counts for no more volatilities than this."""
LINK_DECAY, LINK_SHARE, LINK_CLIP = 0.97, 0.7, 4.0
ALPHA = 1.0
_LEAST_SPECIFIC = 1e-10  # a series with less of its variance to itself is a copy of the benchmark


class Adaptive(Estimator):
    name, main = "Adaptive", True

    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> VolatilityFilter:
        return BlendedFilter(decay_for(DECAYS, frame), BLEND, FALL_BIAS, NEWS_CAP, frame.to_numpy().var(axis=0, ddof=1))

    def estimate(
        self,
        frame: pd.DataFrame,
        alpha: float | None = None,
        theta: float | None = None,
        progress: Progress | None = None,
    ) -> Estimate:
        check_fixed_tails(alpha, theta)
        found = _AdaptiveEstimate(frame, self.volatility_filter(frame), alpha, theta)
        if progress:
            progress(1.0)
        return found


def decay_for(daily: Array | float, frame: pd.DataFrame) -> Array:
    """A daily decay for the frame's periods. Memory in calendar time would leave too few periods to average."""
    return np.power(daily, math.sqrt(days_per_period(frame)))


class _Shape(NamedTuple):
    """What is fitted to the returns over their volatility, and then held until the next fit."""

    mean: Array
    sd: Array
    u: Array
    sample: Array
    """The correlations of u."""
    specific: Array
    """The correlations of what the benchmark leaves of u."""
    shrunk: float
    tails: Tails
    coupling: float


def _fit_shape(z: Array, alpha: float | None, theta: float | None) -> _Shape:
    mean, sd, u = standardise(z)
    sample = u.T @ u / (len(u) - 1)
    matrix, shrunk = correlation.shrink_if_singular(sample, len(u))
    link = sample[0]
    own = 1 - link**2 > _LEAST_SPECIFIC
    per_own = own / np.sqrt(np.maximum(1 - link**2, _LEAST_SPECIFIC))
    specific = (matrix - np.outer(link, link)) * np.outer(per_own, per_own)

    # Stale prices would pile up at one point, where a likelihood can grow without limit.
    moved = z[:, 0] != 0
    tails = likeliest_tails(u[moved, 0], alpha or ALPHA, theta)
    left = np.outer(u[:, 0], -link)
    left += u
    left *= per_own
    coupling = likeliest_coupling(tails.law, u[moved, 0], left if moved.all() else left[moved]) if own.any() else 1.0
    return _Shape(mean, sd, u, sample, specific, shrunk, tails, coupling)


class _AdaptiveEstimate(Estimate):
    def __init__(self, frame: pd.DataFrame, fitted: VolatilityFilter, alpha: float | None, theta: float | None) -> None:
        self._frame, self._filter, self._fixed = frame, fitted, (alpha, theta)
        returns = frame.to_numpy()
        volatility, self._state = fitted.run(returns)
        self._volatility = volatility[-1].copy()
        self._runs = Runs(returns[:, 0].copy(), volatility[:-1, 0].copy(), theta)
        self._shape = shape = _fit_shape(returns / volatility[:-1], alpha, theta)
        self._decay = decay = float(decay_for(LINK_DECAY, frame))
        # The link's moments at the window's end, in one sum: each period fades by the number that counted after it.
        u, counted = shape.u.clip(-LINK_CLIP, LINK_CLIP), _both_moved(returns)
        so_far = counted.cumsum(axis=0, dtype=np.int32)
        fading = ((1 - decay) * decay ** np.arange(len(u) + 1))[so_far[-1] - so_far] * counted
        market_square = u[:, 0] ** 2 @ fading
        fading *= u
        start = np.array([shape.sample[0], *np.ones((2, len(shape.sd)))])
        self._moments = decay ** so_far[-1] * start + [
            u[:, 0] @ fading,
            np.einsum("tj,tj->j", u, fading),
            market_square,
        ]
        """For each series, weighted means of its u times the benchmark's, of its u squared and of the benchmark's."""

    @cached_property
    def model(self) -> NTSModel:  # type: ignore[override]
        return self._model(self._volatility, self._moments)

    @cached_property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        shape, frame = self._shape, self._frame
        skew = shape.tails.beta * math.sqrt(shape.tails.law.subordinator.variance)
        return (
            *tail_notes(shape.tails, *self._fixed, len(frame)),
            *skew_notes(frame.columns[:1], np.array([skew])),
            *correlation_notes(frame, shape.sample, shape.shrunk),
        )

    @property
    def residuals(self) -> pd.DataFrame:
        return pd.DataFrame(self._shape.u, self._frame.index, self._frame.columns)

    @property
    def beta_unadjusted(self) -> Array:  # type: ignore[override]
        return self.model.beta.to_numpy()

    def _walk(self, later: Array) -> tuple[Array, Array]:
        """The volatility and the link's moments, before each later period and after the last."""
        volatility, shape = self._filter.run(later, self._state)[0], self._shape
        u = ((later / volatility[:-1] - shape.mean) / shape.sd).clip(-LINK_CLIP, LINK_CLIP)
        market, fresh = np.broadcast_to(u[:, :1], u.shape), (1 - self._decay) * _both_moved(later)[:, None]
        moments = np.concatenate([self._moments[None], fresh * np.stack([u * market, u * u, market**2], axis=1)])
        for (before, after), keep in zip(pairwise(moments), 1 - fresh, strict=True):
            after += keep * before
        return volatility, moments

    def _model(self, volatility: Array, moments: Array) -> NTSModel:
        shape = self._shape
        names, law, link = self._frame.columns, shape.tails.law, _link(shape, moments)
        own, beta = np.sqrt(1 - link**2), law.beta * link
        matrix = np.outer(link, link) + shape.specific * np.outer(own, own)
        rho = pd.DataFrame(correlation.shock_correlation(matrix, beta, law.subordinator.variance), names, names)
        sigma, means = volatility * shape.sd, self._frame.to_numpy().mean(axis=0)
        mu, sigma, beta, means = (pd.Series(part, names) for part in (0.0, sigma, beta, means))
        return NTSModel(
            law.alpha, law.theta, mu, sigma, beta, rho, names[0], shape.coupling, means=means, runs=self._runs
        )

    def after(self, later: Array) -> NTSModel:
        volatility, moments = self._walk(later)
        return self._model(volatility[-1], moments[-1])

    def step(self, later: Array, weights: Array, horizon: int = 1) -> Steps:
        volatility, moments = self._walk(later)
        shape, law = self._shape, self._runs.over(horizon).law(self._shape.tails.law)
        sigma, link = volatility * shape.sd, _link(shape, moments)
        market = (sigma * link) @ weights.T
        own = np.sqrt(quadratic_form(shape.specific, (sigma * np.sqrt(1 - link**2))[:, None] * weights).clip(0))
        root = math.sqrt(horizon)
        return Steps(
            law, shape.coupling, root * np.stack([0 * own, law.beta * market, law.gamma * market, own], axis=-1)
        )


def _both_moved(returns: Array) -> np.ndarray:
    """A stale price on either side is no evidence that a series has parted from the benchmark."""
    return (returns != 0) & (returns[:, :1] != 0)


def _link(shape: _Shape, moments: Array) -> Array:
    """Each series' correlation with the benchmark: mostly that of late, and partly the window's."""
    cross, square, market_square = np.moveaxis(moments, -2, 0)
    recent = cross / np.sqrt(square * market_square)
    link = (LINK_SHARE * recent + (1 - LINK_SHARE) * shape.sample[0]).clip(-1, 1)
    return np.where(shape.specific.diagonal() > 0, link, np.sign(shape.sample[0]))
