"""Made-up markets whose true risk is known, for checking intervals and the cross-validated figure."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import nts_core as nts
from nts_core.common import Array
from nts_core.model.correlation import shock_correlation
from nts_core.model.estimators.single_index import BLEND, DECAYS, FALL_BIAS
from tests.support import random_model

DAYS, _RUN_IN = 1000, 500
Truth = Callable[[Any], nts.TailRisk | nts.HistoricalRisk]
Market = Callable[[int], tuple[pd.DataFrame, Truth]]
"""From a seed, 1,000 days and the true risk of any weights."""


def steady(assets: int, alpha: float = 1.2, theta: float = 0.08) -> Market:
    """Independent days from the paper's model."""
    truth = random_model(0, assets, alpha, theta)
    return lambda seed: (truth.sample(DAYS, seed), partial(nts.tail_risk, truth))


def _calmer_shocks(assets: int) -> nts.NTSModel:
    """What is left of a stock market once its volatility is followed: milder tails, and skew from the benchmark."""
    base, theta = random_model(0, assets), 1.0
    links = (base.covariance / np.outer(base.sigma, base.sigma)).to_numpy()
    beta = -0.25 * links[0]
    rho = pd.DataFrame(shock_correlation(links, beta, 0.5 / theta), base.names, base.names)
    return nts.NTSModel(1.0, theta, 0 * base.mu, base.sigma, pd.Series(beta, base.names), rho, "M", 0.4)


def _paths(shocks: nts.NTSModel, kind: str, count: int, seed: int) -> tuple[Array, Array]:
    """Returns by day, path and series; and the next day's volatility by path and series."""
    sigma = shocks.sigma.to_numpy()
    days = shocks.sample((_RUN_IN + DAYS) * count, seed).to_numpy().reshape(-1, count, len(sigma)) / sigma
    parts, variance = np.ones((*days.shape[1:], len(BLEND))), np.ones(days.shape[1:])
    for day in days:
        day *= np.sqrt(variance)
        if kind == "adaptive":
            parts += (1 - DECAYS) * ((1 - FALL_BIAS * np.sign(day)[..., None]) * day[..., None] ** 2 - parts)
            variance = parts @ BLEND
        else:
            variance = 0.02 + (0.02 + 0.12 * (day < 0)) * day**2 + 0.89 * variance
    return days[_RUN_IN:] * sigma, np.sqrt(variance) * sigma


def clustered(assets: int, kind: str = "garch") -> Market:
    """Each series' volatility follows GJR-GARCH, which the adaptive model does not know, or else that model's rule."""
    shocks = _calmer_shocks(assets)

    def draw(seed: int) -> tuple[pd.DataFrame, Truth]:
        returns, today = _paths(shocks, kind, 1, seed)
        truth = replace(shocks, sigma=pd.Series(today[0], shocks.names))
        return pd.DataFrame(returns[:, 0], columns=shocks.names), partial(nts.tail_risk, truth)

    return draw


def clustered_in_the_long_run(assets: int) -> Market:
    """The GARCH market, with the risk of any one day as the truth, read from two million days."""

    @cache
    def long_run(*weights: tuple[str, float]) -> nts.HistoricalRisk:
        return nts.historical_risk(all_days(), "M", dict(weights))

    @cache
    def all_days() -> pd.DataFrame:
        shocks = _calmer_shocks(assets)
        return pd.DataFrame(_paths(shocks, "garch", 2000, 10**6)[0].reshape(-1, assets + 1), columns=shocks.names)

    market = clustered(assets)
    return lambda seed: (market(seed)[0], lambda weights: long_run(*weights.items()))
