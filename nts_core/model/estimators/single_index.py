"""The adaptive model's filter: the benchmark's volatility, then each series' beta, then its specific volatility.

A series is followed beside the benchmark alone, so no other series can change its figures.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nts_core.common import Array
from nts_core.model.volatility import FLOOR, VolatilityFilter

# The three time scales of volatility: each one's daily decay, its share, and how much more a fall counts in it.
DECAYS = np.array([0.85, 0.96, 0.995])
BLEND = np.array([0.35, 0.35, 0.30])
FALL_BIAS = np.array([0.5, 0.0, 0.0])
# The two time scales of beta.
BETA_DECAYS = np.array([0.97, 0.997])
BETA_BLEND = np.array([0.3, 0.7])
MOVE_CAP = 4.0
"""No move counts for more volatilities than this: a crash in the betas, or a stock's own news in its volatility."""
STALE_PERIODS, STALE_COUNT = 10, 2
"""An unchanged price is stale if the ten periods before it hold two more. A lone one is a true return of zero."""

Mask = NDArray[np.bool_]


class Path(NamedTuple):
    """Row t is forecast from the periods before t, and the extra last row is for the next period."""

    market_volatility: Array
    beta: Array
    specific_volatility: Array
    specific_returns: Array
    """What the forecast beta leaves of each return, or 0 where a price is stale. It has no extra row."""
    state: "State"


class State(NamedTuple):
    """Where a path ended: each weighted mean by its name, and the latest periods' unchanged prices."""

    means: dict[str, Array]
    window_means: dict[str, Array]
    unchanged: Mask


@dataclass(frozen=True, eq=False)
class SingleIndexFilter(VolatilityFilter):
    """The first series is the benchmark."""

    window: int
    """Every mean starts at its average over this many periods."""
    speed: float
    """The power to which the daily decays are raised."""

    def forecasts(self, returns: Array) -> Array:
        path = self.follow(returns)
        return np.hypot(path.beta * path.market_volatility[:, None], path.specific_volatility)

    def follow(self, returns: Array, state: State | None = None) -> Path:
        """The path through ``returns``, which start with the window or else go on from ``state``."""
        returns = np.ascontiguousarray(returns)
        market = returns[:, :1]
        means = _Means(self.window, self.speed, state)
        unchanged = returns == 0
        if state:
            unchanged = np.vstack([state.unchanged, unchanged])
        stale = _stale(unchanged)[len(unchanged) - len(returns) :]
        stale |= stale[:, :1]

        market_variance = _market_variance(market, means)
        beta = _beta(returns, market_variance[:-1], stale, means)
        specific_returns = returns - beta[:-1] * market
        specific_returns[stale] = 0.0
        # In units of the root of the market's volatility, so that half of a jump in that reaches specific risk at once.
        market_volatility = np.sqrt(market_variance)
        specific_variance = _specific_variance(specific_returns**2 / market_volatility[:-1], stale, means)
        specific_variance *= market_volatility
        state = State(means.latest, means.window_means, unchanged[-STALE_PERIODS:])
        return Path(market_volatility[:, 0], beta, np.sqrt(specific_variance), specific_returns, state)


class _Means:
    """Exponentially weighted means that go on from a state, each under its own name."""

    def __init__(self, window: int, speed: float, state: State | None) -> None:
        self._window = window
        self._speed = speed
        self.latest = dict(state.means) if state else {}
        self.window_means = dict(state.window_means) if state else {}

    def window_mean(self, name: str, values: Array, skipped: Mask) -> Array:
        if name not in self.window_means:
            counted = ~skipped[: self._window]
            total = np.einsum("tj,tj->j", values[: self._window], counted)
            self.window_means[name] = total / np.maximum(counted.sum(axis=0), 1)
        return self.window_means[name]

    def run(self, name: str, values: Array, skipped: Mask, daily_decay: float, start: Array) -> Array:
        """The mean before each period and after the last. A skipped value leaves it as it was."""
        decay = daily_decay**self._speed
        key = f"{name} {daily_decay}"
        means = np.empty((len(values) + 1, values.shape[1]))
        means[0] = self.latest.get(key, start)
        np.multiply(values, 1 - decay, out=means[1:])
        skips = np.asarray(skipped.any(axis=1)).tolist()
        for period, (before, after) in enumerate(pairwise(means)):
            after += decay * before
            if skips[period]:
                np.copyto(after, before, where=skipped[period])
        self.latest[key] = means[-1].copy()
        return means


def _stale(unchanged: Mask) -> Mask:
    earlier = np.zeros(unchanged.shape, dtype=np.int8)
    for lag in range(1, STALE_PERIODS + 1):
        earlier[lag:] += unchanged[:-lag]
    return unchanged & (earlier >= STALE_COUNT)


def _market_variance(market: Array, means: _Means) -> Array:
    unchanged = market == 0
    start = means.window_mean("market", market**2, unchanged)
    variance = np.zeros((len(market) + 1, 1))
    for decay, share, bias in zip(DECAYS, BLEND, FALL_BIAS, strict=True):
        news = (1 - bias * np.sign(market)) * market**2
        variance += share * means.run("market", news, unchanged, decay, start)
    return np.maximum(variance, FLOOR**2 * start)


def _beta(returns: Array, market_variance: Array, stale: Mask, means: _Means) -> Array:
    """One weighted regression for all series. It is linear, so a portfolio's beta is the beta of its own history."""
    market = returns[:, :1]
    weighted = market / np.maximum(market_variance, (market / MOVE_CAP) ** 2)
    cross = weighted * returns
    square = np.broadcast_to(weighted * market, returns.shape)
    cross_start = means.window_mean("cross", cross, stale)
    square_start = means.window_mean("square", square, stale) + np.finfo(float).tiny
    beta = np.zeros((len(returns) + 1, returns.shape[1]))
    for decay, share in zip(BETA_DECAYS, BETA_BLEND, strict=True):
        slope = means.run("cross", cross, stale, decay, cross_start)
        slope /= means.run("square", square, stale, decay, square_start)
        slope *= share
        beta += slope
    beta[:, 0] = 1.0
    return beta


def _specific_variance(squares: Array, stale: Mask, means: _Means) -> Array:
    start = means.window_mean("specific", squares, stale)
    usual = means.run("uncapped", squares, stale, DECAYS[1], start)[:-1]
    capped = np.minimum(squares, MOVE_CAP**2 * usual)
    variance = np.zeros((len(squares) + 1, squares.shape[1]))
    for decay, share in zip(DECAYS, BLEND, strict=True):
        part = means.run("specific", capped, stale, decay, start)
        part *= share
        variance += part
    return np.maximum(variance, FLOOR**2 * start, out=variance)
