"""Made-up markets whose true risk is known, for checking intervals and the fair figure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

import nts_core as nts
from nts_core.model.correlation import shock_correlation
from nts_core.model.estimators.adaptive import BLEND, DECAYS, FALL_BIAS
from tests.support import random_model

DAYS, _RUN_IN = 1000, 500
Market = Callable[[int], tuple[pd.DataFrame, nts.NTSModel]]
"""From a seed, 1,000 days and the true model of the next."""


def steady(assets: int, alpha: float = 1.2, theta: float = 0.08) -> Market:
    """Independent days from the paper's model."""
    truth = random_model(0, assets, alpha, theta)
    return lambda seed: (truth.sample(DAYS, seed), truth)


def _calmer_shocks(assets: int) -> nts.NTSModel:
    """What is left of a stock market once its volatility is followed: milder tails, and skew from the benchmark."""
    base, theta = random_model(0, assets), 1.0
    links = (base.covariance / np.outer(base.sigma, base.sigma)).to_numpy()
    beta = -0.25 * links[0]
    rho = pd.DataFrame(shock_correlation(links, beta, 0.5 / theta), base.names, base.names)
    return nts.NTSModel(1.0, theta, 0 * base.mu, base.sigma, pd.Series(beta, base.names), rho, "M", 0.4)


def clustered(assets: int, kind: str = "garch") -> Market:
    """Each series' volatility follows GJR-GARCH, which no estimator but GARCH knows, or else the adaptive recursion."""
    shocks = _calmer_shocks(assets)

    def draw(seed: int) -> tuple[pd.DataFrame, nts.NTSModel]:
        days = shocks.sample(_RUN_IN + DAYS, seed).to_numpy() / shocks.sigma.to_numpy()
        parts = np.ones((len(BLEND) if kind == "adaptive" else 1, assets + 1))
        for day in days:
            day *= np.sqrt(BLEND @ parts if kind == "adaptive" else parts[0])
            if kind == "adaptive":
                parts += (1 - DECAYS)[:, None] * ((1 - np.outer(FALL_BIAS, np.sign(day))) * day**2 - parts)
            else:
                parts = 0.02 + (0.02 + 0.12 * (day < 0)) * day**2 + 0.89 * parts
        today = np.sqrt(BLEND @ parts if kind == "adaptive" else parts[0])
        returns = pd.DataFrame(days[_RUN_IN:], columns=shocks.names) * shocks.sigma
        return returns, replace(shocks, sigma=shocks.sigma * today)

    return draw
