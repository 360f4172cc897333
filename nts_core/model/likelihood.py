"""The benchmark's tails and the coupling, by maximum likelihood."""

import math

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import k1e

from nts_core.common import Array
from nts_core.model.curve_fit import BENCHMARK_SKEW, Tails
from nts_core.model.distribution import StandardNTS, skew_level
from nts_core.model.subordinator import THETA_RANGE, Subordinator

_MOST_NEWS = 5.0  # one stock's takeover says nothing of the market's clock


def log_density(law: StandardNTS, u: Array) -> Array:
    """At alpha = 1 the law is normal inverse Gaussian, whose closed form is several times quicker than the sum."""
    if law.alpha != 1 or law.steady:
        return np.log(law.pdf(u) + 1e-300)
    shape, gamma = 2 * law.theta, law.gamma
    x, tilt = (u + law.beta) / gamma, law.beta / gamma
    steep, radius = math.sqrt(shape + tilt**2), np.sqrt(shape + x * x)
    constant = shape + math.log(steep * math.sqrt(shape) / (math.pi * gamma))
    return constant + tilt * x - steep * radius + np.log(k1e(steep * radius) / radius)


def likeliest_tails(u: Array, alpha: float, theta: float | None = None, weights: Array | None = None) -> Tails:
    """The beta, and the theta unless it is given, under which standardised returns are likeliest."""

    def law_at(point: Array) -> StandardNTS:
        clock = Subordinator(alpha, theta or float(np.clip(math.exp(point[1]), *THETA_RANGE)))
        return StandardNTS(alpha, clock.theta, float(point[0]) / math.sqrt(clock.variance))

    free = 1 if theta else 2
    start = [-0.1, math.log(2 - alpha) - 0.5][:free]  # the skew beta sqrt(v), and log theta
    bounds = [(-BENCHMARK_SKEW, BENCHMARK_SKEW), tuple(np.log(THETA_RANGE))][:free]
    result = minimize(
        lambda point: -np.average(log_density(law_at(point), u), weights=weights),
        start,
        method="SLSQP",
        bounds=bounds,
        options={"ftol": 1e-11, "eps": 1e-7},
    )
    law = law_at(result.x)
    return Tails(law.alpha, law.theta, law.beta, bool(result.success))


def expected_clock(law: StandardNTS, u: Array) -> Array:
    """E[T] given each of the benchmark's standardised returns."""
    nodes, weights = law.subordinator.rule(skew_level(law.alpha, 1 - law.gamma**2))
    exponent = -0.5 * (u[:, None] - law.beta * (nodes - 1)) ** 2 / (law.gamma**2 * nodes)
    chances = np.exp(exponent - exponent.max(axis=1, keepdims=True)) * (weights / np.sqrt(nodes))
    return chances @ nodes / chances.sum(axis=1)


def likeliest_coupling(law: StandardNTS, u: Array, specific: Array) -> float:
    """How far the assets' standardised ``specific`` returns grow with the clock that the benchmark's ``u`` reveal."""
    capped = specific.clip(-_MOST_NEWS, _MOST_NEWS)
    size, clock = np.einsum("tj,tj->t", capped, capped), expected_clock(law, u)
    size, clock = size / size.mean(), clock / clock.mean()

    def cost(coupling: float) -> float:
        variance = coupling * clock + 1 - coupling
        return float(np.mean(np.log(variance) + size / variance))

    return float(minimize_scalar(cost, bounds=(0, 1), method="bounded", options={"xatol": 1e-6}).x)
