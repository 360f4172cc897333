"""Steps 1 and 2 of the fit: least squares between the NTS cdf and a kernel estimate of the cdf."""

import math
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from nts_core.common import Array
from nts_core.model.distribution import StandardNTS, normal_pdf, skew_level
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE, Rule, Subordinator

GRID_POINTS = 512
# Bounds on the skew, beta sqrt(v). The benchmark's leaves room for the stocks under the valid-rho rule.
BENCHMARK_SKEW = 0.95
STOCK_SKEW = 0.97
_SATURATED = 6.7  # beyond this the normal cdf is 0 or 1 to eleven digits
_THINNING = 5


class Curve(NamedTuple):
    x: Array
    cdf: Array


class Tails(NamedTuple):
    alpha: float
    theta: float
    beta: float
    converged: bool

    @property
    def law(self) -> StandardNTS:
        return StandardNTS(self.alpha, self.theta, self.beta)


def kernel_cdf(z: Array) -> Curve:
    """The Gaussian-kernel cdf of a sample on an even grid, with Silverman's bandwidth."""
    z = np.sort(z)
    sd = float(z.std(ddof=1))
    low, high = np.interp([0.25 * (len(z) - 1), 0.75 * (len(z) - 1)], np.arange(len(z)), z)  # the quartiles
    # A series that mostly stands still has no interquartile range.
    width = 0.9 * (min(sd, (high - low) / 1.34) if high - low > 1e-9 * sd else sd) * len(z) ** -0.2
    x = np.linspace(z[0] - 3 * width, z[-1] + 3 * width, GRID_POINTS)
    cell, points = (x[1] - x[0]) / width, (z - x[0]) / width  # both in bandwidths
    nearest = np.rint(points / cell).astype(int)
    # Each point counts as a step at its nearest grid point, and is corrected only within the band around that.
    reach = math.ceil(_SATURATED / cell)
    band = np.arange(-reach, reach + 1)
    offsets = nearest * cell - points
    correction: np.ndarray
    if cell > 1:  # a wild outlier has made the grid coarse, and the band narrow
        terms = ndtr(cell * band + offsets[:, None]) - (band >= 0)
        correction = np.bincount((nearest[:, None] + band + reach).ravel(), terms.ravel(), GRID_POINTS + 2 * reach)
    else:
        correction = _expanded_kernels(nearest, offsets, cell * band)
    steps = np.bincount(nearest, minlength=GRID_POINTS).cumsum()
    return Curve(x, (steps + correction[reach : reach + GRID_POINTS]) / len(z))


def _expanded_kernels(nearest: np.ndarray, offsets: Array, band: Array) -> Array:
    """The sum over points of ndtr(band + offset) less a step, by Taylor's series in the offsets.

    The points of a cell then act only through the powers of their offsets, and each power is one convolution.
    """
    total: np.ndarray = np.convolve(np.bincount(nearest, minlength=GRID_POINTS), ndtr(band) - (band >= 0))
    powers, derivative, before = offsets, normal_pdf(band), 0 * band
    largest, bound = float(np.abs(offsets).max()), 1.0
    for order in count(1):
        # Cramér's inequality keeps this term below largest^order / sqrt(order order!).
        if (bound := bound * largest / math.sqrt(order)) < 1e-10:
            break
        total += np.convolve(np.bincount(nearest, powers, GRID_POINTS), derivative)
        powers = powers * offsets / (order + 1)
        derivative, before = -band * derivative - (order - 1) * before, derivative  # Hermite's recurrence
    return total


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
        return weights @ ndtr(z) - curve.cdf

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
    # A search on a few of the points comes so near that one step on all of them usually ends it.
    beta, curvature, _ = _search_beta(Curve(curve.x[::_THINNING], curve.cdf[::_THINNING]), clock, 0.0, 0.0)
    beta, _, settled = _search_beta(curve, clock, beta, _THINNING * curvature)
    return beta, settled


def _search_beta(curve: Curve, clock: Subordinator, beta: float, curvature: float) -> tuple[float, float, bool]:
    """Newton's method within a bracket, from ``beta`` and a guess at the curvature (0 for none). Returns both."""
    v = clock.variance
    limit = STOCK_SKEW / math.sqrt(v)
    low, high = -limit, limit
    last: tuple[float, float] | None = None
    for _ in range(60):
        z, nodes, weights = _scores(curve.x, clock, beta)
        gamma = math.sqrt(1 - v * beta**2)
        live = np.abs(z) < _SATURATED
        cdf, bell, near = (z > 0).astype(float), np.zeros_like(z), z[live]
        cdf[live], bell[live] = ndtr(near), normal_pdf(near)
        slope = (weights * (1 - nodes) / (gamma * np.sqrt(nodes))) @ bell + weights @ (bell * z) * (v * beta / gamma**2)
        gradient = float(slope @ (weights @ cdf - curve.cdf))
        low, high = (beta, high) if gradient < 0 else (low, beta)
        # Gauss-Newton alone crawls when the fit is poor, so later steps take the secant's curvature.
        if last:
            curvature = (gradient - last[1]) / (beta - last[0])
        if curvature <= 0:
            curvature = float(slope @ slope) + 1e-300
        step = -gradient / curvature
        if abs(step) < 1e-4 * limit or high - low < 1e-6 * limit:
            return min(max(beta + step, low), high), curvature, True
        last = beta, gradient
        beta = beta + step if low < beta + step < high else 0.5 * (low + high)
    return beta, curvature, False


def _scores(x: Array, clock: Subordinator, beta: float) -> tuple[Array, Array, Array]:
    """Normal scores of x, a row for each node of the clock, with the nodes and their weights."""
    share = clock.variance * beta**2
    nodes, weights = _rule(clock, max(skew_level(clock.alpha, share) - 1, 0))
    return (x - beta * (nodes[:, None] - 1)) * ((1 - share) * nodes[:, None]) ** -0.5, nodes, weights


@lru_cache(maxsize=16)
def _rule(clock: Subordinator, level: int) -> Rule:
    return clock.rule(level) if level else clock.rough_rule()
