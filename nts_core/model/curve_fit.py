"""Steps 1 and 2 of the fit: least squares between the NTS cdf and a kernel estimate of the cdf."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from nts_core.common import Array
from nts_core.model.distribution import normal_pdf, skew_level
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE, Rule, Subordinator

GRID_POINTS = 512
# Bounds on the skew, beta sqrt(v). The benchmark's leaves room for the stocks under the valid-rho rule.
BENCHMARK_SKEW = 0.95
STOCK_SKEW = 0.97


class Curve(NamedTuple):
    x: Array
    cdf: Array


class Tails(NamedTuple):
    alpha: float
    theta: float
    beta: float
    converged: bool


def kernel_cdf(z: Array) -> Curve:
    """The Gaussian-kernel cdf of a sample on an even grid, with Silverman's bandwidth."""
    sd = float(z.std(ddof=1))
    low, high = np.percentile(z, [25, 75])
    # A series that mostly stands still has no interquartile range.
    width = 0.9 * (min(sd, (high - low) / 1.34) if high - low > 1e-9 * sd else sd) * len(z) ** -0.2
    x = np.linspace(z.min() - 3 * width, z.max() + 3 * width, GRID_POINTS)
    # A point's kernel is 0 or 1 to eleven digits outside a band, so only the band is evaluated.
    cell = x[1] - x[0]
    band = math.ceil(13.4 * width / cell) + 1
    first = np.ceil((z - 6.7 * width - x[0]) / cell).clip(0).astype(int)
    at = first[:, None] + np.arange(band)
    size = GRID_POINTS + band + 1
    inside = np.bincount(at.ravel(), ndtr((x[0] + cell * at - z[:, None]) / width).ravel(), size)
    below = np.bincount(first + band, minlength=size).cumsum()
    return Curve(x, (inside + below)[:GRID_POINTS] / len(z))


def fit_tails(curve: Curve, alpha: float | None = None, theta: float | None = None) -> Tails:
    """Fit alpha, theta and beta to the benchmark, holding those that are given."""
    start = np.array([1.0 if alpha is None else alpha, math.log(0.25 if theta is None else theta), 0.0])
    free = np.array([alpha is None, theta is None, True])
    low = np.array([ALPHA_RANGE[0], math.log(THETA_RANGE[0]), -BENCHMARK_SKEW])
    high = np.array([ALPHA_RANGE[1], math.log(THETA_RANGE[1]), BENCHMARK_SKEW])

    def unpack(values: Array) -> tuple[Subordinator, float]:
        point = start.copy()
        point[free] = values
        clock = Subordinator(float(point[0]), theta or float(np.clip(math.exp(point[1]), *THETA_RANGE)))
        return clock, float(point[2]) / math.sqrt(clock.variance)

    def residuals(values: Array) -> Array:
        clock, beta = unpack(values)
        z, _, weights = _scores(curve.x, clock, beta)
        return ndtr(z) @ weights - curve.cdf

    def jacobian(values: Array) -> Array:
        # A step well above the rough rule's error; SciPy's own is relative and vanishes at zero skew.
        steps = np.where(values + 1e-5 < high[free], 1e-5, -1e-5)
        here = residuals(values)
        return np.column_stack([residuals(values + move) - here for move in np.diag(steps)]) / steps

    result = least_squares(
        residuals, start[free], jacobian, (low[free], high[free]), x_scale="jac", ftol=1e-9, xtol=1e-6, gtol=1e-11
    )
    clock, beta = unpack(result.x)
    return Tails(clock.alpha, clock.theta, beta, bool(result.success))


def fit_beta(curve: Curve, clock: Subordinator) -> tuple[float, bool]:
    """Fit one stock's beta under a given clock; say whether the search settled."""
    v = clock.variance
    limit = STOCK_SKEW / math.sqrt(v)
    beta, low, high = 0.0, -limit, limit
    last: tuple[float, float] | None = None
    for _ in range(60):
        z, nodes, weights = _scores(curve.x, clock, beta)
        gamma = math.sqrt(1 - v * beta**2)
        bell = normal_pdf(z)
        slope = bell @ (weights * (1 - nodes) / (gamma * np.sqrt(nodes))) + (bell * z) @ weights * (v * beta / gamma**2)
        gradient = float(slope @ (ndtr(z) @ weights - curve.cdf))
        low, high = (beta, high) if gradient < 0 else (low, beta)
        # Gauss-Newton alone crawls when the fit is poor, so later steps take the secant's curvature.
        curvature = (gradient - last[1]) / (beta - last[0]) if last else 0.0
        step = -gradient / (curvature if curvature > 0 else float(slope @ slope))
        if abs(step) < 1e-4 * limit or high - low < 1e-6 * limit:
            return min(max(beta + step, low), high), True
        last = beta, gradient
        beta = beta + step if low < beta + step < high else 0.5 * (low + high)
    return beta, False


def _scores(x: Array, clock: Subordinator, beta: float) -> tuple[Array, Array, Array]:
    """Normal scores of x given each node of the clock, with the nodes and their weights."""
    share = clock.variance * beta**2
    nodes, weights = _rule(clock, max(skew_level(clock.alpha, share) - 1, 0))
    return (x[:, None] - beta * (nodes - 1)) / np.sqrt((1 - share) * nodes), nodes, weights


@lru_cache(maxsize=16)
def _rule(clock: Subordinator, level: int) -> Rule:
    return clock.rule(level) if level else clock.rough_rule()
