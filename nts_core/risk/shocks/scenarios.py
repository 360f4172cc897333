"""A shocked market as weighted scenarios. In each, the options' gains are known and all else is normal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from nts_core.common import Array
from nts_core.model.exposure import Loadings
from nts_core.risk.shocks.conditioning import ShockedMarket

_LOG2_DRAWS = 14
_SEED = 22
_NO_VARIANCE = 1e-14  # in squared log return: rounding, in a series that the shock fixes


@dataclass(frozen=True, eq=False)
class Scenarios:
    """In scenario k the series' log returns are normal, with mean ``centre + states[k] @ responses``.

    Their covariance is common_variance[k] cc' + own_variance[k] q. All options share its ``volatility_shock``.
    """

    chances: Array
    centre: Array
    states: Array
    responses: Array
    c: Array
    q: Array
    common_variance: Array
    own_variance: Array
    volatility_shock: Array

    def mean(self, chances: Array) -> Array:
        """Each series' mean log return, were the scenarios this likely."""
        return self.centre + chances @ self.states @ self.responses


def scenarios_of(market: ShockedMarket, underlyings: Sequence[int]) -> Scenarios:
    """The nodes themselves where they are enough, or else fixed draws that settle the series at ``underlyings``."""
    loadings = market.loadings
    states = np.column_stack([market.t - 1, market.common_mean])
    responses = np.array([loadings.b, loadings.c])
    if market.ceiling is None and not underlyings:
        variances = market.common_sd**2, market.own_variance
        still = np.zeros_like(market.t)
        return Scenarios(market.chances, loadings.m, states, responses, loadings.c, loadings.q, *variances, still)

    specific = _specific_responses(loadings, underlyings)
    points = _sobol_points(3 + len(specific))
    node = np.searchsorted(market.chances.cumsum()[:-1], points[:, 0])
    own_variance = market.own_variance[node]
    normals = np.sqrt(own_variance)[:, None] * ndtri(points[:, 3:])
    drawn = np.column_stack([market.t[node] - 1, _common_shock(market, node, points[:, 1]), normals])
    # With the exact means, an option too small to matter leaves the expected loss as it was.
    drawn -= drawn.mean(axis=0)
    drawn[:, :2] += market.chances @ states
    return Scenarios(
        np.full(len(points), 1 / len(points)),
        loadings.m,
        drawn,
        np.vstack([responses, specific]),
        loadings.c,
        loadings.q - specific.T @ specific,
        np.zeros(len(points)),
        own_variance,
        ndtri(points[:, 2]),
    )


def _common_shock(market: ShockedMarket, node: np.ndarray, uniform: Array) -> Array:
    if market.ceiling is None:
        return market.common_mean[node] + market.common_sd[node] * ndtri(uniform)
    return np.sqrt(market.t[node]) * ndtri_exp(np.log(uniform) + log_ndtr(market.ceiling[node]))


def _specific_responses(loadings: Loadings, underlyings: Sequence[int]) -> Array:
    """Every series' response to each independent normal behind the underlyings' specific risk, the largest first."""
    at = np.array(underlyings, dtype=int)
    variances, axes = np.linalg.eigh(loadings.q[np.ix_(at, at)])
    live = variances > _NO_VARIANCE
    return ((axes[:, live] / np.sqrt(variances[live])).T @ loadings.q[at])[::-1]


@lru_cache(maxsize=4)
def _sobol_points(dimensions: int) -> Array:
    from scipy.stats import qmc

    sampler = qmc.Sobol(dimensions, seed=_SEED)
    points = sampler.random_base2(_LOG2_DRAWS) + 0.5 ** (sampler.bits + 1)  # never exactly 0
    points.flags.writeable = False
    return points
