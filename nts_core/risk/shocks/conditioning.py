"""The market given a shock. At each value of the subordinator T it is normal, so it is a mixture over T."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp

from nts_core.common import Array
from nts_core.errors import NTSError, name_some
from nts_core.model.exposure import Loadings
from nts_core.model.market import NTSModel
from nts_core.model.subordinator import Subordinator, log_density_of_log, log_tail_bound

_LOG_T_RANGE = (-250.0, 25.0)  # wide enough for any alpha and theta, and for a move of 100,000 volatilities
_NODES = 256
_NEGLIGIBLE = 45.0  # nodes this far below the likeliest, in logs, are left out
_COPY = 1e-10  # a series with less of its variance to itself adds nothing to the other shocks
_NEAR_COPY = 0.03  # and one with less than this can contradict them
_LEAST_GAP = 8.0  # in volatilities of what the others leave of it


@dataclass(frozen=True, eq=False)
class ShockedMarket:
    """Returns are m + b (T - 1) + c f + sqrt(own_variance) u, where u is normal with covariance q.

    Each array has a value for each node ``t``. The common shock f is normal, unless ``ceiling`` is given: it is then
    sqrt(T) times a standard normal that stays below the ceiling, and only its mean is meant.
    """

    loadings: Loadings
    t: Array
    chances: Array
    own_variance: Array
    common_mean: Array
    common_sd: Array
    ceiling: Array | None = None


def given_moves(model: NTSModel, moves: pd.Series) -> ShockedMarket:
    """The market given that some series have exactly these log returns."""
    series = model.series_loadings
    covariance = series.q + np.outer(series.c, series.c)  # given T = 1
    at = model.names.get_indexer(moves.index)
    surprise = moves.to_numpy() - series.m[at]
    among = covariance[np.ix_(at, at)]
    _check_consistent(among + model.subordinator.variance * np.outer(series.b[at], series.b[at]), surprise, moves.index)
    kept = _independent(among)
    at = at[kept]

    # In units of the shocked series' own covariance, T changes that covariance along one direction only.
    root = np.linalg.cholesky(covariance[np.ix_(at, at)])
    regression = np.linalg.solve(root, covariance[at])
    surprise, skew, direction = np.linalg.solve(root, np.column_stack([surprise[kept], series.b[at], series.c[at]])).T
    revealed = min(float(direction @ direction), 1.0)  # the share of f's variance that the shocks account for
    hidden = 1 - revealed if 1 - revealed > _COPY else 0.0
    axis = direction / math.sqrt(revealed) if revealed else direction

    def spreads(t: Array) -> tuple[Array, Array]:
        across = _own_variance(model, t)
        return across * hidden + t * (1 - hidden), across

    def log_likelihood(t: Array) -> Array:
        along, across = spreads(t)
        left = surprise - np.outer(t - 1, skew)
        on_axis = left @ axis
        off_axis = ((left - np.outer(on_axis, axis)) ** 2).sum(axis=1)
        return -0.5 * (on_axis**2 / along + off_axis / across + np.log(along) + (len(at) - 1) * np.log(across))

    t, chances, _ = _posterior(model.subordinator, log_likelihood)
    along, across = spreads(t)
    common = (series.c - direction @ regression) / math.sqrt(hidden) if hidden else np.zeros_like(series.c)
    loadings = Loadings(
        series.m + surprise @ regression,
        series.b - skew @ regression,
        common,
        covariance - regression.T @ regression - np.outer(common, common),
    )
    common_mean = math.sqrt(hidden) * (t - across) * (direction @ surprise - (t - 1) * (direction @ skew)) / along
    return ShockedMarket(loadings, t, chances, across, common_mean, np.sqrt(across * t / along))


def given_fall(model: NTSModel, log_return: float) -> tuple[ShockedMarket, float]:
    """The market given that the benchmark's log return is at most this, and the chance of that."""
    series = model.series_loadings

    def ceiling(t: Array) -> Array:
        return (log_return - series.m[0] - series.b[0] * (t - 1)) / (series.c[0] * np.sqrt(t))

    t, chances, log_chance = _posterior(model.subordinator, lambda t: log_ndtr(ceiling(t)))
    top = ceiling(t)
    mean = -np.sqrt(t / (2 * math.pi)) * np.exp(-0.5 * top**2 - log_ndtr(top))
    market = ShockedMarket(series, t, chances, _own_variance(model, t), mean, np.zeros_like(t), top)
    return market, min(math.exp(log_chance), 1.0)


def _own_variance(model: NTSModel, t: Array) -> Array:
    return model.coupling * t + (1 - model.coupling)


def _posterior(subordinator: Subordinator, log_likelihood: Callable[[Array], Array]) -> tuple[Array, Array, float]:
    """Nodes of T, their chances given the shock, and the log of the shock's mean likelihood.

    A large shock points to values of T that the usual quadrature leaves out, so the nodes are placed afresh, in logs.
    """
    low, high = _LOG_T_RANGE
    while True:
        x = np.linspace(low, high, _NODES)
        rough = log_tail_bound(subordinator, x) + log_likelihood(np.exp(x))
        live = np.flatnonzero(rough >= rough.max() - _NEGLIGIBLE)
        low = x[max(live[0] - 1, 0)]
        high = x[min(live[-1] + 1, _NODES - 1)]
        if high - low >= 0.8 * (x[-1] - x[0]):
            break
    steepness = max(subordinator.alpha / (2 - subordinator.alpha), 1.0)  # of the density's left edge
    x, step = np.linspace(low, high, max(_NODES, math.ceil(4 * steepness * (high - low))), retstep=True)
    logs = log_density_of_log(subordinator, x) + log_likelihood(np.exp(x))
    total = float(logsumexp(logs))
    chances = np.exp(logs - total)
    return np.exp(x), chances / chances.sum(), total + math.log(step)


def _independent(covariance: Array) -> list[int]:
    """The series that are not combinations of those before them."""
    left, kept = covariance.copy(), []
    for at in range(len(left)):
        if left[at, at] > _COPY * covariance[at, at]:
            kept.append(at)
            left[at:, at:] -= np.outer(left[at:, at], left[at, at:] / left[at, at])
    return kept


def _check_consistent(covariance: Array, surprise: Array, names: pd.Index) -> None:
    """Refuse shocks that pull apart series which move as one. The answer would rest on their noise."""
    sd = np.sqrt(covariance.diagonal())
    scores = surprise / sd
    precision = np.linalg.inv(covariance / np.outer(sd, sd) + _COPY * np.eye(len(sd)))
    unexplained = 1 / precision.diagonal()
    gaps = np.abs(precision @ scores) * np.sqrt(unexplained) * (unexplained < _NEAR_COPY)
    worst = int(gaps.argmax())
    if gaps[worst] <= max(_LEAST_GAP, 2 * np.abs(scores).max()):
        return
    pulls = np.abs(precision[worst])
    involved = names[pulls >= 0.2 * pulls[worst]]
    if len(involved) < 2:
        involved = names
    listed = " and ".join(map(str, involved)) if len(involved) == 2 else name_some(involved)
    raise NTSError(
        f"The shocks to {listed} contradict each other. These series move almost as one, and the shocks pull them "
        "apart. Shock one of them fewer, or give moves that agree."
    )
