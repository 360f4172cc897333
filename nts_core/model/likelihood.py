"""The benchmark's tails, from its likelihood and a prior. A calm window holds no crash, so it cannot tell alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import k1e

from nts_core.common import Array
from nts_core.model.curve_fit import BENCHMARK_SKEW, Tails
from nts_core.model.distribution import StandardNTS
from nts_core.model.subordinator import THETA_RANGE, Subordinator


class TailPrior(NamedTuple):
    """Normal priors on log theta, as it would be at alpha = 1, and on the skew beta sqrt(v)."""

    theta: float
    log_theta_sd: float
    skew: float
    skew_sd: float

    def of_subordinator(self, subordinator: Subordinator) -> float:
        """The log density, up to a constant. At another alpha it is that of the theta with the same variance."""
        theta = subordinator.theta / (2 - subordinator.alpha)
        return -0.5 * (math.log(theta / self.theta) / self.log_theta_sd) ** 2

    def of_skew(self, skew: float) -> float:
        return -0.5 * ((skew - self.skew) / self.skew_sd) ** 2


# The centres are those of 24 stock indices and funds.
ONE_DAY = TailPrior(theta=1.0, log_theta_sd=0.3, skew=-0.2, skew_sd=0.05)
WEEK_OR_MORE = TailPrior(theta=0.67, log_theta_sd=0.3, skew=-0.42, skew_sd=0.08)
_WEEK = 5


def prior_for(days: float) -> TailPrior:
    """The prior for a return over this many trading days. It passes from a day's to a week's in the log of the span."""
    share = min(max(math.log(days) / math.log(_WEEK), 0.0), 1.0)
    return TailPrior(*((1 - share) * day + share * week for day, week in zip(ONE_DAY, WEEK_OR_MORE, strict=True)))


def log_density(law: StandardNTS, u: Array) -> Array:
    """At alpha = 1 the law is normal inverse Gaussian, whose closed form is several times quicker than the sum."""
    if law.alpha != 1 or law.steady:
        return np.log(law.pdf(u) + 1e-300)
    shape, gamma = 2 * law.theta, law.gamma
    x, tilt = (u + law.beta) / gamma, law.beta / gamma
    steep, radius = math.sqrt(shape + tilt**2), np.sqrt(shape + x * x)
    constant = shape + math.log(steep * math.sqrt(shape) / (math.pi * gamma))
    return constant + tilt * x - steep * radius + np.log(k1e(steep * radius) / radius)


def most_probable_tails(
    u: Array, prior: TailPrior, alpha: float, theta: float | None = None, weight: float = 1.0
) -> Tails:
    """The posterior mode of beta, and of theta unless it is given. Each standardised return counts for ``weight``."""

    def distribution_at(point: Array) -> StandardNTS:
        subordinator = Subordinator(alpha, theta or float(np.clip(math.exp(point[1]), *THETA_RANGE)))
        return StandardNTS(alpha, subordinator.theta, float(point[0]) / math.sqrt(subordinator.variance))

    def cost(point: Array) -> float:
        distribution = distribution_at(point)
        log_posterior = weight * log_density(distribution, u).sum() + prior.of_skew(point[0])
        if not theta:
            log_posterior += prior.of_subordinator(distribution.subordinator)
        return -log_posterior / size

    size = weight * len(u) + 100  # keeps the curvature near 1, which the search's first step assumes
    free = 1 if theta else 2
    start = [prior.skew, math.log((2 - alpha) * prior.theta)][:free]
    bounds = [(-BENCHMARK_SKEW, BENCHMARK_SKEW), tuple(np.log(THETA_RANGE))][:free]
    result = minimize(cost, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-11, "eps": 1e-7})
    found = distribution_at(result.x)
    return Tails(found.alpha, found.theta, found.beta, bool(result.success))
