"""Volatility filters: each period's forecast from the periods before it.

In all of them an unchanged price is no evidence of calm, and leaves the forecast as it was. Decaying through a stale
run would make the next move look huge.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nts_core.common import Array

FLOOR = 0.1
"""No forecast falls below this share of the series' volatility over the fitting window."""


class VolatilityFilter(ABC):
    notes: tuple[str, ...] = ()

    @abstractmethod
    def run(self, returns: Array, state: Array | None = None) -> tuple[Array, Array]:
        """The ``forecasts``, and the state to go on from. With no state it starts at the window's variance."""

    def forecasts(self, returns: Array) -> Array:
        """Row t is the volatility of period t given the periods before it; the extra last row is the next one."""
        return self.run(returns)[0]


@dataclass(frozen=True, eq=False)
class GarchFilter(VolatilityFilter):
    """variance[t + 1] = constant + (shock + leverage [r < 0]) r[t]^2 + memory variance[t]. EWMA is one of these."""

    coefficients: Array  # rows: constant, shock, leverage, memory
    window_variance: Array
    notes: tuple[str, ...] = ()

    def run(self, returns: Array, state: Array | None = None) -> tuple[Array, Array]:
        constant, shock, leverage, memory = self.coefficients
        news, stale = constant + (shock + leverage * (returns < 0)) * returns**2, returns == 0
        news, keep = np.where(stale, 0.0, news), np.where(stale, 1.0, memory)
        variance = np.empty((len(returns) + 1, returns.shape[1]))
        variance[0] = self.window_variance if state is None else state
        for t in range(len(returns)):
            variance[t + 1] = news[t] + keep[t] * variance[t]
        return np.sqrt(np.maximum(variance, FLOOR**2 * self.window_variance)), variance[-1].copy()


@dataclass(frozen=True, eq=False)
class BlendedFilter(VolatilityFilter):
    """A blend of exponentially weighted means of r^2, in each of which a fall counts 1 + bias and a rise 1 - bias.

    A move counts for at most ``news_cap`` volatilities, or twice as many as the first series moved if that is more.
    """

    decays: Array
    blend: Array
    bias: Array
    news_cap: float
    window_variance: Array

    def run(self, returns: Array, state: Array | None = None) -> tuple[Array, Array]:
        returns = np.ascontiguousarray(returns)
        fresh, floor = 1 - self.decays, FLOOR**2 * self.window_variance
        # One matrix product takes (the means, the news, the news if it was a fall) to the next means.
        update = np.column_stack([np.diag(self.decays), fresh * (1 - self.bias), fresh * 2 * self.bias])
        stack = np.empty((len(self.decays) + 2, returns.shape[1]))
        means, news, bad_news = stack[:-2], stack[-2], stack[-1]
        means[:] = self.window_variance if state is None else state
        variances = np.empty((len(returns) + 1, returns.shape[1]))
        for variance, square, fell, moved in zip(variances, returns**2, returns < 0, returns != 0, strict=False):
            np.maximum(self.blend @ means, floor, out=variance)
            np.minimum(square, variance * max(self.news_cap**2, 4 * square[0] / variance[0]), out=news)
            np.multiply(news, fell, out=bad_news)
            np.copyto(means, update @ stack, where=moved)
        variances[-1] = np.maximum(self.blend @ means, floor)
        return np.sqrt(variances, out=variances), means
